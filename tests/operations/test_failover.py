"""Real Sentinels and replicas, on loopback."""

import pytest

from swarmeda.store.connection import connect
from swarmeda.store.sentinels import Sentinels
from tests.rig import Relay, ReplicatedStore, benchmark, external, free_port, until


def repeated(api, path, body, key):
    """As a careful client does it."""

    def attempt():
        response = api.post(path, json=body, headers={"Idempotency-Key": key})
        assert response.is_success or response.status_code == 503, response.text
        return response.is_success and response.json()

    return until(attempt)


def test_the_api_and_the_workers_follow_a_failover_and_nothing_acknowledged_is_lost(rig):
    store = ReplicatedStore(rig)
    api = rig.up(store, replicas=1).api
    job = api.create(external(10))
    trials = api.ask(job, 10)
    api.tell(job, trials[:5])

    # With the replica away, neither a write nor its repeat is acknowledged, though the primary has it.
    old, heir = store.primary, store.replica
    heir.kill()
    result = {"results": [{"id": 5, "value": 1}]}
    writes = {"/v1/jobs": benchmark(), f"/v1/jobs/{job}/tell": result}
    for path, body in [*writes.items()] * 2:
        response = api.post(path, json=body, headers={"Idempotency-Key": "once"})
        assert response.status_code == 503 and "SWARMEDA_REPLICAS" in response.text
    assert api.job(job)["evaluations"] == 6

    heir.start()
    store.settle()
    store.sentinels[0].kill()  # the first that the URL names
    old.kill()
    store.await_failover(old)
    old.start()
    created, told = (repeated(api, path, body, "once") for path, body in writes.items())
    assert told["accepted"] == 1 and len(api.call("GET", "/v1/jobs")["items"]) == 2
    api.wait(created["id"])
    api.wait(repeated(api, "/v1/jobs", benchmark(), "later")["id"])
    assert [row["id"] for row in api.rows(job)] == list(range(6))


def test_the_api_leaves_a_demoted_primary_and_is_not_ready_until_its_name_leads_to_the_new_one(rig):
    old = rig.store()
    new, name = rig.store(f"replicaof 127.0.0.1 {old.port}"), rig.enter_context(Relay(old.port))
    service = rig.up(name)
    job = service.api.create(external())
    until(lambda: new.redis.exists(f"swarmeda:job:{job}"))
    new.redis.replicaof("no", "one")
    old.redis.replicaof("127.0.0.1", new.port)
    for response in (service.api.get("/readyz"), service.api.post(f"/v1/jobs/{job}/ask")):
        assert response.status_code == 503

    name.target = new.port
    service.wait_for()
    assert service.api.ask(job)
    service.api.wait(service.api.create(benchmark()))


def test_sentinels_and_servers_have_passwords_of_their_own(rig):
    server = rig.store()
    sentinel = rig.store(
        f"sentinel monitor a.b 127.0.0.1 {server.port} 1", "sentinel auth-pass a.b p@ss", sentinel=True
    )
    server.redis.config_set("requirepass", "p@ss")
    sentinel.redis.execute_command("ACL", "SETUSER", "default", "resetpass", ">other")
    hosts = f"127.0.0.1:{free_port()},127.0.0.1:{sentinel.port}"
    connection = connect(f"redis+sentinel://:p%40ss@{hosts}/a.b/3?sentinel_password=other")
    assert connection.client_info()["db"] == 3
    connection.connection_pool.close()
    refused = rig.run("backup", "-", redis_url=f"redis+sentinel://{hosts}/a.b?sentinel_password=mistyped").stderr
    assert b"check `sentinel_password`" in refused and b"mistyped" not in refused


@pytest.mark.parametrize("rest", ["host:26379", "host:port/main", ",/main", "host/main/first"])
def test_a_bad_sentinel_url_is_refused(rest):
    with pytest.raises(ValueError):
        Sentinels(f"redis+sentinel://{rest}")
