"""Stores that are restricted, full, damaged or far away."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import connect
from swarmeda.store.inspection import durability_warnings, unsupported_reason
from swarmeda.store.scheduler import Scheduler
from tests.docs.pages import blocks
from tests.rig import Relay, benchmark, external, until


@pytest.fixture
def store(rig):
    return rig.store()


@pytest.fixture
def connected(rig):
    def open_connection(url):
        connection = connect(url)
        rig.callback(connection.connection_pool.close)
        return connection

    return open_connection


def as_user(store, *rules):
    """Makes the user that the manual describes, changed by `rules`."""
    [line] = [block.text for block in blocks("docs/guides/operations.md") if block.text.startswith("ACL SETUSER")]
    store.redis.execute_command(*line.split(), *rules)
    store.url = f"redis://swarmeda:PASSWORD@127.0.0.1:{store.port}/0"
    return store


@pytest.mark.parametrize("channels", [True, False])
def test_the_documented_user_may_do_all_and_one_with_no_channels_makes_one_job(rig, store, channels):
    service = rig.up(as_user(store, *([] if channels else ["resetchannels"])))
    api, key = service.api, {"Idempotency-Key": "one"}
    [job] = {api.call("POST", "/v1/jobs", json=benchmark(), headers=key)["id"] for _ in range(3)}
    assert [each["id"] for each in api.call("GET", "/v1/jobs")["items"]] == [api.wait(job)["id"]]
    assert api.get("/metrics").is_success and api.delete(f"/v1/jobs/{job}").is_success
    assert (keys.CHANGES in service.process.log) != channels
    assert not channels or rig.run("backup", rig.path("backup"), redis_url=store.url).returncode == 0


def test_a_user_who_lacks_a_command_is_refused_at_the_start(rig, store):
    done = rig.run("serve", "--port", 0, redis_url=as_user(store, "-zadd", "-rpush").url)
    assert done.returncode == 1 and b"may not use RPUSH, ZADD" in done.stderr
    assert not store.redis.keys()


@pytest.mark.parametrize("obstacle", ["command", "key", "type", "memory"])
def test_a_commit_whose_last_command_would_fail_writes_nothing(store, connected, obstacle):
    if obstacle == "command" and store.redis.info()["redis_version"].startswith("6."):
        pytest.skip("scripts cannot ask for permissions before Redis 7")
    connection = connected(as_user(store, *["-zadd"] * (obstacle == "command")).url)
    last = "foreign" if obstacle == "key" else "swarmeda:last"
    if obstacle == "type":
        store.redis.set(last, "text")
    store.redis.config_set("maxmemory", int(obstacle == "memory"))
    commit, before = Commit(), store.redis.keys()
    commit.add("HSET", "swarmeda:first", "field", 1)
    commit.add("ZADD", last, 0, "member")
    with pytest.raises(redis.ResponseError):
        commit.apply(connection)
    assert store.redis.keys() == before


def test_a_total_that_is_no_number_stops_no_commit(store, connected):
    store.redis.hset(keys.COUNTERS, "total", "text")
    commit = Commit()
    commit.add("HINCRBYFLOAT", keys.COUNTERS, "total", 1)
    commit.add("SET", "swarmeda:last", 1)
    assert commit.apply(connected(store.url)) and store.redis.get("swarmeda:last")


def test_a_claim_is_taken_over_at_its_second_lapse_but_never_by_the_process_that_holds_it(store, connected):
    scheduler = Scheduler(connected(store.url), recovery_seconds=1000)

    def claim_once_due(held=()):
        store.redis.zadd(keys.scheduler("callbacks"), {"job": 0})
        return scheduler.claim("callbacks", held)

    store.redis.hset(keys.job("job"), "stamp", "first")
    first = claim_once_due()
    assert [claim_once_due(), claim_once_due({first.token})] == [None, None]
    scheduler.renew(first)
    assert claim_once_due() is None
    assert claim_once_due().recovered and not first.recovered


def test_a_script_declares_every_key_that_it_touches(rig, store):
    api, declared, touched = rig.up(store).api, set(), set()
    with store.redis.monitor() as monitor:
        for job in (api.wait(api.create(benchmark()))["id"], api.drive(api.create(external()))["id"]):
            api.delete(f"/v1/jobs/{job}")
        store.redis.echo("the end")
        while b"the end" not in (line := monitor.connection.read_response(disable_decoding=True)):
            source, name, *words = line.decode().removesuffix('"').replace('] "', '" "', 1).split('" "')
            if name in ("EVAL", "EVALSHA"):
                declared = set(words[2 : 2 + int(words[1])])
            elif source.endswith("lua") and name != "PUBLISH":
                touched.add(name)
                assert set(words if name == "UNLINK" else words[:1]) <= declared, line
    assert touched >= {"HSET", "ZADD", "HINCRBY", "UNLINK"}


def test_at_its_memory_limit_it_is_ready_says_so_and_every_read_works(rig, store):
    api = rig.serve(store).api
    job = api.create(external())
    api.tell(job, api.ask(job, 10))
    assert "swarmeda_store_full 0.0" in api.get("/metrics").text
    store.redis.hset(keys.job(job), "stamp", "another process's")  # so that the job must be loaded
    store.redis.config_set("maxmemory", 1)
    assert api.get("/readyz").status_code == 200 and "swarmeda_store_full 1.0" in api.get("/metrics").text
    for part in ("", "/best", "/trace", "/evaluations", "/trials", "/front"):
        api.call("GET", f"/v1/jobs/{job}{part}")
    assert api.post(f"/v1/jobs/{job}/ask").status_code == 507
    assert api.delete(f"/v1/jobs/{job}").status_code == 204


def test_a_checkpoint_that_takes_longer_than_the_timeout_to_send_goes_through(rig, store, connected):
    link = rig.enter_context(Relay(store.port, bytes_per_second=100e6 / 8))
    connection, commit, checkpoint = connected(f"{link.url}?socket_timeout=1"), Commit(), os.urandom(25 * 2**20)
    commit.add("SET", "swarmeda:small", "")
    assert commit.apply(connection)  # which loads the script
    commit.add("HSET", keys.job("large"), "snapshot", checkpoint)
    assert commit.apply(connection) and store.redis.hget(keys.job("large"), "snapshot") == checkpoint


@pytest.mark.parametrize(
    ("settings", "causes"),
    [
        ({}, []),
        ({"appendonly": "no"}, ["appendonly yes"]),
        ({"maxmemory-policy": "allkeys-lru"}, ["evicts data when it is full (allkeys-lru)"]),
    ],
)
def test_the_documented_user_is_warned_of_a_store_that_can_lose_jobs(store, connected, settings, causes):
    for name, value in settings.items():
        store.redis.config_set(name, value)
    warnings = durability_warnings(connected(as_user(store).url))
    assert len(warnings) == len(causes) and all(cause in text for cause, text in zip(causes, warnings, strict=True))


def test_a_server_logs_what_the_store_has_evicted_and_that_it_does_not_sync(rig):
    store = rig.store("appendfsync everysec", "maxmemory-policy allkeys-random")
    store.redis.set("swarmeda:any", "")
    for limit in (1, 0):
        store.redis.config_set("maxmemory", limit)
        until(lambda: not store.redis.exists("swarmeda:any"))
    log = rig.serve(store).process.log
    assert "has already evicted 1 keys" in log and "appendfsync always" in log


def test_a_cluster_and_a_sentinel_are_refused_by_name(rig, connected):
    cluster = rig.store("cluster-enabled yes")
    done = rig.run("serve", "--port", 0, redis_url=cluster.url)
    assert done.returncode == 1 and b"is a Redis Cluster" in done.stderr
    assert "Redis Cluster" in unsupported_reason(connected(cluster.url.replace("/0", "/1")))
    assert "redis+sentinel://" in unsupported_reason(connected(rig.store(sentinel=True).url))


def test_thirty_connections_are_enough_for_many_callback_jobs_and_clients_at_once(rig, callback):
    store = rig.store("maxclients 30")
    api, together = rig.up(store, callback_jobs=32).api, threading.Barrier(32, timeout=60)
    server = callback(lambda request: [together.wait(), request.values()][1])
    specs = [server.spec(2) for _ in range(32)] + [benchmark()] * 8
    with ThreadPoolExecutor(len(specs)) as clients:
        list(clients.map(lambda spec: api.wait(api.create(spec)), specs))
    assert store.redis.info()["rejected_connections"] == 0


def test_threads_that_wait_for_a_connection_fail_with_the_first_when_the_store_hangs(store, connected):
    connection = connected(f"{store.url}?max_connections=1&socket_timeout=0.5")
    connection.ping()
    store.popen.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor(8) as threads:
        errors = [str(each.exception()) for each in [threads.submit(connection.ping) for _ in range(8)]]
    store.popen.send_signal(signal.SIGCONT)
    assert "the store does not answer" in errors
    assert connection.ping()
