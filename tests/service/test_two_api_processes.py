"""Races between clients, through two API processes on one store."""

import contextlib
import itertools
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.rig import Rig, external, until


@pytest.fixture(scope="module")
def apis(service, tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("second")) as rig:
        yield [service.api, rig.serve(service.store).api]


def race(apis, path, body, key):
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda api: api.post(path, json=body, headers={"Idempotency-Key": key}), apis * 4))
    assert answers[0].is_success, answers[0].text
    assert len({(each.status_code, each.headers.get("location"), each.content) for each in answers}) == 1
    return answers[0].json()


def test_repeats_that_race_all_get_the_first_answer_on_every_post(apis):
    api, spec = apis[0], external(name="raced", seed=None)
    job = race(apis, "/v1/jobs", spec, "a")["id"]
    assert [each["name"] for each in api.call("GET", "/v1/jobs")["items"]].count("raced") == 1
    path = f"/v1/jobs/{job}"
    assert len(race(apis, f"{path}/ask", {"count": 2}, "b")["trials"]) == 2
    assert len(race(apis, f"{path}/extend", {"ids": [0]}, "c")["trials"]) == 1
    told = race(apis, f"{path}/tell", {"results": [{"id": 0, "value": 1}], "ask": {}}, "d")
    assert (told["accepted"], told["trials"][0]["id"], api.ask(job)[0]["id"]) == (1, 2, 3)
    race(apis, f"{path}/cancel", {}, "e")
    race(apis, f"{path}/resume", {}, "f")
    assert race(apis, f"{path}/cancel", {}, "e")["status"] == "cancelled"
    assert api.job(job)["status"] == "running"
    assert race(apis, "/v1/jobs", dict(reversed(spec.items())), "a")["evaluations"] == 0


def test_a_key_with_another_body_is_refused_and_a_refused_request_does_not_use_its_key_up(api):
    key = {"Idempotency-Key": "reused"}
    assert api.post("/v1/jobs", json={}, headers=key).status_code == 422
    job = api.call("POST", "/v1/jobs", json=external(), headers=key)["id"]
    api.call("POST", f"/v1/jobs/{job}/ask", json={}, headers=key)
    for path, body in (("/v1/jobs", external(seed=2)), (f"/v1/jobs/{job}/ask", {"count": 2})):
        response = api.post(path, json=body, headers=key)
        assert (response.status_code, "Idempotency-Key" in response.json()["detail"]) == (422, True)


def test_a_repeat_of_a_tell_whose_ask_still_waits_gets_the_same_answer(apis):
    job = apis[0].create(external())
    apis[0].ask(job, 10)
    body = {"results": [{"id": trial, "value": trial} for trial in range(9)], "ask": {"wait": 60}}
    with ThreadPoolExecutor() as threads:
        racing = threads.submit(race, apis, f"/v1/jobs/{job}/tell", body, "waits")
        until(lambda: apis[0].job(job)["evaluations"] == 9)
        apis[0].act(job, "tell", results=[{"id": 9, "value": 9}])
    assert (racing.result()["accepted"], racing.result()["trials"][0]["id"], apis[1].ask(job)[0]["id"]) == (9, 10, 11)


def test_a_process_never_answers_from_its_own_stale_copy_of_a_job(apis):
    busy, other = apis
    job, ids = busy.create(external(algorithm={"name": "pso", "population": 20})), itertools.count()

    def after_a_run_of_asks():
        assert [busy.ask(job)[0]["id"] for _ in range(3)] == [next(ids) for _ in range(3)]
        return other

    trials = after_a_run_of_asks().ask(job)
    assert (trials[0]["id"], busy.tell(job, trials)["accepted"]) == (next(ids), 1)
    after_a_run_of_asks().act(job, "tell", results=[{"id": 0, "value": 1}])
    assert busy.act(job, "tell", results=[{"id": 0, "value": 2}])["duplicates"] == 1
    after_a_run_of_asks().act(job, "tell", results=[{"id": 1, "value": -1}])
    assert busy.tell(job, [])["best"]["value"] == -1
    after_a_run_of_asks().delete(f"/v1/jobs/{job}")
    assert busy.post(f"/v1/jobs/{job}/ask").status_code == 404


@pytest.mark.parametrize("update", ["sync", "async"])
def test_64_clients_never_share_a_lease_and_get_no_error(apis, rig, update):
    spec = external(320, algorithm={"name": "pso", "population": 80, "update": update})
    job = apis[0].create(spec)

    def client(api):
        held = []
        while (answer := api.act(job, "ask", wait=30))["status"] == "running":
            held += [trial["id"] for trial in answer["trials"]]
            assert api.tell(job, answer["trials"])["duplicates"] == 0
        return held

    with ThreadPoolExecutor(64) as threads:
        held = list(threads.map(client, [rig.api(api.base_url) for api in apis * 32]))
    assert sorted(itertools.chain(*held)) == [row["id"] for row in apis[1].rows(job)] == list(range(320))
    if update == "sync":
        assert apis[0].history(job) == apis[0].history(apis[0].drive(apis[0].create(spec))["id"])


def test_500_event_streams_stay_open_and_all_hear_the_end_from_the_other_process(apis):
    job, url = apis[0].create(external()), apis[1].base_url
    with contextlib.ExitStack() as stack:
        streams = []
        for _ in range(500):
            with socket.create_connection((url.host, url.port), timeout=60) as connection:
                connection.sendall(f"GET /v1/jobs/{job}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
                streams.append(stack.enter_context(connection.makefile("rb")))
        assert all(b"event: progress\n" in stream for stream in streams)
        assert apis[1].drive(apis[1].create(external()))["status"] == "finished"
        apis[0].act(job, "cancel")
        assert all(b"event: done\n" in stream for stream in streams)
