"""Keys with an access level and a scope."""

import io
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from swarmeda.config.settings import SettingsError, load_settings
from swarmeda.store import keys
from swarmeda.store.backup.file import FileReader
from swarmeda.store.backup.restore import restore
from swarmeda.store.backup.save import save
from swarmeda_service.api.access import RULES
from tests.rig import Rig, external, until

KEYS = "ada:key-of-ada,bob:key-of-bob"
LEVELS = ["read", "evaluate", "write", "manage"]
EXPERIMENT = {"algorithms": ["pso"], "objectives": ["sphere"], "runs": 1, "stop": {"evaluations": 20}}


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    """Two API processes on one store. Keys are made through the first, and used on the second."""
    with Rig(tmp_path_factory.mktemp("keys")) as rig:
        store = rig.store()
        yield rig.serve(store, api_keys=KEYS), rig.serve(store, api_keys=KEYS)


@pytest.fixture
def ada(team):
    return team[0].api


@pytest.fixture
def make_key(team, ada, rig):
    def make(access, name="rig", **fields):
        made = ada.call("POST", "/v1/keys", json={"name": name, "access": access} | fields)
        api = rig.api(team[1].url, made["key"])
        api.made = made
        return api

    return make


def least_level(method, path):
    """As the manual says it, and not as the server's table does."""
    if path.startswith("/v1/keys"):
        return "manage"
    if re.search(r"/(ask|tell|extend|report|sheet|sheet/preview|trials/\{trial\})$", path):
        return "evaluate"
    return "read" if method == "GET" else "write"


def operations(api):
    paths = api.call("GET", "/openapi.json")["paths"]
    return [(method.upper(), path) for path in paths for method in paths[path] if path not in ("/healthz", "/readyz")]


def status_of(api, method, path, job, experiment):
    """Requests are invalid or harmless, so that the job stays as it is."""
    url = path.format(job_id=job, experiment_id=experiment, trial=0, key_id="0" * 24) + "?" + "unknown=1"
    with api.stream(method, url) as response:
        return response.status_code


def test_every_route_has_a_decision_for_every_kind_of_key(ada, make_key):
    assert set(operations(ada)) == set(RULES)
    job, other = ada.create(external()), ada.create(external())
    experiment = ada.call("POST", "/v1/experiments", json=EXPERIMENT)["id"]
    for level in LEVELS:
        whole = ada if level == "manage" else make_key(level)
        scoped = None if level == "manage" else make_key(level, jobs=[job])
        for method, path in operations(ada):
            is_allowed = LEVELS.index(level) >= LEVELS.index(least_level(method, path))
            status = status_of(whole, method, path, job, experiment)
            assert status in ((200, 422) if is_allowed else (403,)), (level, method, path)
            if scoped is None:
                continue
            if "{job_id}" in path:
                assert status_of(scoped, method, path, other, experiment) == 404, (level, method, path)
            elif "{experiment_id}" in path:
                status = 404
            elif method == "POST" or path == "/metrics":
                status = 403
            assert status_of(scoped, method, path, job, experiment) == status, (level, method, path)


def test_a_scoped_key_reaches_no_other_job_by_any_path(ada, make_key):
    same = {"Idempotency-Key": "same"}
    spec = external(name="shared words", labels={"team": "cells"})
    other, job = ada.call("POST", "/v1/jobs", json=spec, headers=same)["id"], ada.create(spec)
    experiment = ada.call("POST", "/v1/experiments", json=EXPERIMENT)["id"]
    scoped = make_key("write", jobs=[job])
    for query in ({}, {"q": "shared"}, {"label": "team=cells"}, {"status": "running"}, {"runs": False}, {"limit": 1}):
        page = scoped.call("GET", "/v1/jobs", params=query)
        assert ([each["id"] for each in page["items"]], page["next_cursor"]) == ([job], None)
    assert scoped.call("GET", "/v1/experiments")["items"] == []
    assert scoped.get("/v1/jobs", params={"experiment": experiment}).status_code == 404
    assert scoped.post("/v1/jobs", json=spec, headers=same).status_code == 403
    assert scoped.post("/v1/jobs", json=external(initial_from=[other])).status_code == 403
    for path in (f"{job}/../{other}", f"{job}%2F..%2F{other}", f"{other}/events", f"{other}%0A"):
        assert scoped.get(f"/v1/jobs/{path}").status_code in (403, 404)
    hidden, absent = (scoped.get(f"/v1/jobs/{each}").text.replace(each, "") for each in (other, "0" * 24))
    assert hidden == absent
    asked = [api.call("POST", f"/v1/jobs/{job}/ask", headers=same)["trials"][0]["id"] for api in (ada, scoped, scoped)]
    assert asked == [0, 1, 1]


def test_a_key_is_shown_once_listed_with_its_use_and_kept_from_other_owners(team, ada, make_key, rig):
    job = ada.create(external())
    key = make_key("Evaluate", "rig 2", jobs=[job], expires_at="2999-01-31")

    def listed():
        return ada.call("GET", "/v1/keys?limit=1")["items"][0]

    assert listed() | {"key": key.made["key"]} == key.made and key.made["last_used_at"] is None
    assert key.made["expires_at"].startswith("2999-01-31T00:00:00")
    me = {"owner": "ada", "name": "rig 2", "access": "evaluate", "jobs": [job], "manages_keys": False}
    assert key.call("GET", "/v1/me") == me
    assert ada.call("GET", "/v1/me") == me | {"name": "ada", "access": "write", "jobs": None, "manages_keys": True}
    until(lambda: listed()["last_used_at"])

    bob = rig.api(team[0].url, "key-of-bob")
    assert bob.call("GET", "/v1/keys")["items"] == []
    assert bob.delete(f"/v1/keys/{key.made['id']}").status_code == 404
    for fields, pointer in (
        ({"jobs": [job]}, "jobs/0"),
        ({"jobs": []}, "jobs"),
        ({"expires_at": "2001-01-01"}, "expires_at"),
    ):
        answer = bob.post("/v1/keys", json={"name": "x", "access": "read"} | fields)
        assert answer.json()["errors"][0]["pointer"] == f"#/{pointer}"
    first, again = (
        bob.post("/v1/keys", json={"name": "x", "access": "read"}, headers={"Idempotency-Key": "k"}) for _ in "12"
    )
    assert again.status_code == 409 and first.json()["id"] in again.text
    assert len(bob.call("GET", "/v1/keys")["items"]) == 1
    stored = b"".join(path.read_bytes() for path in team[0].store.folder.glob("appendonlydir/*")).decode("latin-1")
    for secret in (first.json()["key"], key.made["key"]):
        assert first.json()["id"] in stored and secret not in stored + team[0].process.log + team[1].process.log


@pytest.mark.parametrize("end", ["revoked", "expired"])
def test_the_end_of_a_key_ends_its_streams_and_polls_in_another_process(ada, make_key, end):
    job = ada.create(external())
    ada.ask(job, 10)  # so that the next ask waits
    soon = datetime.fromtimestamp(time.time() + 3, UTC).isoformat()
    key, spared = make_key("evaluate", expires_at=soon if end == "expired" else None), make_key("read")
    with ThreadPoolExecutor() as threads, key.stream("GET", f"/v1/jobs/{job}/events") as events:
        polls = [
            threads.submit(key.get, f"/v1/jobs/{job}?wait=60"),
            threads.submit(key.post, f"/v1/jobs/{job}/ask", json={"wait": 60}),
        ]
        going_on = threads.submit(spared.get, f"/v1/jobs/{job}?wait=60")
        time.sleep(0.2)
        if end == "revoked":
            assert ada.delete(f"/v1/keys/{key.made['id']}").status_code == 204
        assert [poll.result().status_code for poll in polls] == [401, 401]
        assert b"event: progress" in events.read()
        assert key.get("/v1/me").status_code == 401 and not going_on.done()
        ada.act(job, "cancel")
    assert going_on.result().status_code == 200


def test_a_key_can_be_revoked_in_a_full_store(team, ada, make_key):
    key = make_key("read")
    team[0].store.redis.config_set("maxmemory", 1)
    try:
        assert key.get("/v1/jobs").is_success
        assert ada.delete(f"/v1/keys/{key.made['id']}").status_code == 204
        until(lambda: key.get("/v1/me").status_code == 401)
    finally:
        team[0].store.redis.config_set("maxmemory", 0)


def test_checking_a_key_does_not_ask_the_store(team, make_key):
    key, redis = make_key("read"), team[0].store.redis

    def commands():
        return redis.info("stats")["total_commands_processed"]

    key.get("/v1/me")
    before, start = commands(), time.monotonic()
    assert all(key.get("/v1/me").is_success for _ in range(200))
    assert commands() - before < 20 + 5 * (time.monotonic() - start)  # each process looks twice a second


def test_the_log_and_the_results_say_who_did_what(team, make_key):
    key = make_key("write", "Grace")
    job = key.create(external())
    key.tell(job, key.ask(job))
    row = key.call("PATCH", f"/v1/jobs/{job}/evaluations/0", json={"value": 1234.5})
    assert (row["told_by"], row["before"][0]["corrected_by"]) == ("Grace", "Grace")
    assert key.patch(f"/v1/jobs/{job}", json={"unknown": 1}).status_code == 422
    key.delete(f"/v1/jobs/{job}")
    lines = [json.loads(line) for line in team[1].process.log.splitlines() if job in line and '"by"' in line]
    assert [line["message"] for line in lines] == ["job created", "evaluation corrected", "job deleted"]
    assert {(line["owner"], line["by"], line["by_key"]) for line in lines} == {("ada", "Grace", key.made["id"])}
    assert (lines[1]["trial"], lines[1]["fields"]) == ("0", ["value"])


def test_keys_are_in_a_backup_and_stop_working_without_their_owner(team, make_key, rig):
    of_ada = make_key("read").made
    of_bob = rig.api(team[0].url, "key-of-bob").call("POST", "/v1/keys", json={"name": "x", "access": "read"})
    save(team[0].store.redis, file := io.BytesIO())
    restore((target := rig.store()).redis, FileReader(file))
    assert target.redis.hexists(keys.API_KEYS, of_bob["id"])
    url = rig.serve(target, api_keys="ada:a-new-key").url
    assert [rig.api(url, made["key"]).get("/v1/me").status_code for made in (of_ada, of_bob)] == [200, 401]


def test_a_server_without_keys_makes_none(api):
    assert api.post("/v1/keys", json={"name": "x", "access": "read"}).status_code == 403
    assert api.call("GET", "/v1/me")["name"] is None


@pytest.mark.parametrize("suffix", ["read", "evaluate", "WRITE", "read-only", "ro", "read:0123"])
def test_an_access_level_in_the_settings_is_refused(suffix):
    with pytest.raises(SettingsError, match="entry 2 ends in an access level") as refusal:
        load_settings(api_keys=f"b:other,a:SECRET:{suffix}")
    assert "SECRET" not in str(refusal.value)
    assert load_settings(api_keys="a:with:colon").owners == {"with:colon": "a"}
