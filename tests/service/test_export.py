"""A job as a file, and a new job from that file."""

import io
import json
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda.spec.answers import JobInfo
from swarmeda.store.backup.file import JOB, BackupError, FileReader, FileWriter, Summary, encode
from swarmeda.store.transfer.importing import Destination, stage_import
from tests.formats.dump import load_store
from tests.rig import benchmark, external, sphere

SPACE = {
    "rate": {"type": "float", "low": 1e-3, "high": 1, "log": True},
    "kind": {"type": "categorical", "choices": ["a", "b", "c"]},
    "depth": {"type": "int", "low": 1, "high": 9, "when": {"kind": "a"}},
}
OF_THE_COPY = dict.fromkeys(("id", "created_at", "seconds", "version", "revision", "experiment", "notification"))


def export(api, job):
    answer = api.get(f"/v1/jobs/{job}/export")
    assert answer.is_success, answer.text
    return answer.content


def copy_of(api, job, source=None):
    return api.call("POST", "/v1/jobs/import", content=export(source or api, job))["id"]


def shown(api, job):
    waiting = [
        trial | {"expires_at": None, "version": None}
        for trial in api.get(f"/v1/jobs/{job}/trials").json().get("items", ())
    ]
    front = api.call("GET", f"/v1/jobs/{job}/front")
    return api.job(job) | OF_THE_COPY, api.rows(job), waiting, front


def rewritten(data, change):
    """With a valid digest, as someone who edits the file on purpose would make it."""
    writer = FileWriter(file := io.BytesIO(), JOB)
    for command in FileReader(io.BytesIO(data), JOB).commands():
        writer.write(encode(change(list(command))))
    writer.finish(Summary(jobs=1))
    return file.getvalue()


def with_field(data, part, **fields):
    def change(command):
        if command[0] == b"HSET":
            at = command.index(part.encode()) + 1
            command[at] = json.dumps(json.loads(command[at]) | fields).encode()
        return command

    return rewritten(data, change)


@pytest.fixture(scope="module")
def lab_job(service):
    """With a result of every kind, and trials that wait."""
    api, known = service.api, {"x": {"rate": 0.5, "kind": "b"}, "value": 3, "constraints": [-1]}
    job = api.create(
        external(30, space=SPACE, constraints=1, initial=[known], name="lab", notes="n", labels={"a": "b"})
    )
    for count in (10, 4):
        results = [
            {"id": trial["id"], "value": trial["x"]["rate"], "constraints": [0.01 - trial["x"]["rate"]]}
            for trial in api.ask(job, count)
        ]
        api.act(job, "tell", results=[{"id": results[0]["id"], "error": "spilt"}, *results[2 * (count == 4) + 1 :]])
    api.act(job, "trials", trials=[known | {"x": {"rate": 7, "kind": "c"}, "metrics": {"mass": 2}}])
    api.call("PATCH", f"/v1/jobs/{job}/evaluations/3", json={"value": 0.002, "attributes": {"sample": [1]}})
    api.call("PATCH", f"/v1/jobs/{job}/evaluations/4", json={"excluded": True})
    api.call("PATCH", f"/v1/jobs/{job}/trials/12", json={"notes": "in the oven"})
    return job


def test_a_copy_shows_the_same_and_goes_on_without_repeats(api, lab_job):
    copy = copy_of(api, lab_job)
    assert shown(api, copy) == shown(api, lab_job) and api.rows(copy, "trace") == api.rows(lab_job, "trace")
    while (answer := api.act(copy, "ask", count=10, wait=5))["status"] == "running":
        api.act(copy, "tell", results=[{"id": each["id"], "value": 1, "constraints": [0]} for each in answer["trials"]])
    rows = api.rows(copy)
    assert [row["id"] for row in rows] == list(range(32)) and rows[12]["notes"] == "in the oven"
    assert len({json.dumps(row["x"]) for row in rows}) == 32 and api.job(lab_job)["status"] == "running"


@pytest.mark.parametrize(
    "spec",
    [
        benchmark(200, goal=1e6),
        benchmark(200, algorithm="auto", trace="evaluations"),
        benchmark(200, algorithm="pareto_swarm") | {"objective": {"type": "benchmark", "name": "zdt1"}},
    ],
)
def test_an_ended_job_stays_ended_and_can_be_resumed(api, spec):
    job = api.wait(api.create(spec))["id"]
    copy = copy_of(api, job)
    before, after = shown(api, job), shown(api, copy)
    assert after[1:] == before[1:] and after[0] | {"generation": None} == before[0] | {"generation": None}
    api.act(copy, "resume", stop={"evaluations": 300})
    assert api.wait(copy)["evaluations"] == 300
    trace = api.rows(copy, "trace")
    assert [row["generation"] for row in trace] == list(range(1, len(trace) + 1))


def test_secrets_stay_behind_and_a_callback_waits_for_them(api, callback):
    server, secret = callback(lambda request: request.values()), "whsec_c2VzYW1lLXNlc2FtZS1zZXNhbWUtc2VzYW1l"
    spec = server.spec(10**6, {"headers": {"Authorization": "open-sesame"}, "secret": secret})
    job = api.create(spec | {"notify": {"url": server.url, "secret": secret, "events": ["ended"]}})
    api.call("GET", f"/v1/jobs/{job}?wait=0.5")
    data = export(api, job)
    api.delete(f"/v1/jobs/{job}")
    assert b"sesame" not in data and secret[6:].encode() not in data and b"local" not in data
    copy = api.call("POST", "/v1/jobs/import", content=data)
    assert copy["status"] == "cancelled" and len(copy["warnings"]) == 2
    api.call("PATCH", f"/v1/jobs/{copy['id']}", json={"objective": {"headers": {"Authorization": "new"}}})
    api.act(copy["id"], "resume", stop={"evaluations": copy["evaluations"] + 30})
    assert api.wait(copy["id"])["evaluations"] == len(api.rows(copy["id"])) == copy["evaluations"] + 30


@pytest.mark.parametrize("version", [1, 2])
def test_jobs_of_older_releases_are_exported_whole(api, rig, version):
    expected = load_store((store := rig.store()).redis, "http://127.0.0.1:1/unused", version)
    source = rig.serve(store).api
    for then in (each["job"] for each in expected["jobs"]):
        copy = api.call("POST", "/v1/jobs/import", content=export(source, then["id"]))
        if then["spec"]["objective"]["type"] == "external":
            assert api.rows(copy["id"]) == source.rows(then["id"])
        now = source.job(then["id"])
        assert (copy["evaluations"], copy["best"]) == (now["evaluations"], now["best"])
        api.delete(f"/v1/jobs/{copy['id']}")


def test_a_bad_file_is_refused_with_the_cause_and_leaves_nothing(service, api, lab_job):
    data, huge = export(api, lab_job), {"name": "pso", "population": 2_000_000}

    def without_results(command):
        return command[:2] + command[4:] if command[1] == b":evaluations" else command

    def with_a_fourth_choice(command):
        if command[1] == b":evaluations":
            command[3] = command[3][:62] + struct.pack("<d", 3) + command[3][70:]
        return command

    newest = api.call("GET", "/v1/jobs?limit=1")["items"]
    for content, status, cause in [
        (data[:-1], 422, "cut short"),
        (data[: len(data) // 2], 422, "cut short"),
        (b"", 422, "not a swarmeda job"),
        (json.dumps(external()).encode(), 422, "not a swarmeda job"),
        (b"swarmeda backup 1\n" + data, 422, "a swarmeda backup"),
        (data.replace(b"job 1", b"job 2", 1), 422, "upgrade swarmeda"),
        (data + bytes(16 * 2**20), 413, "SWARMEDA_MAX_BODY_BYTES"),
        (with_field(data, "spec", algorithm=huge), 422, "population"),
        (with_field(data, "spec", bounds=[[0, 1]] * 10_001), 422, "SWARMEDA_MAX_DIMENSIONS"),
        (with_field(data, "spec", stop={"evaluations": 3}), 422, "budget"),
        (with_field(data, "standing", status="paused"), 422, "status"),
        (rewritten(data, without_results), 422, "missing"),
        (rewritten(data, with_a_fourth_choice), 422, "table of results"),
    ]:
        answer = api.post("/v1/jobs/import", content=content)
        assert (answer.status_code, cause in answer.text) == (status, True), (cause, answer.text)
    assert [job["id"] for job in api.call("GET", "/v1/jobs?limit=1")["items"]] == [newest[0]["id"]]


def test_a_repeated_import_makes_one_job(api):
    data = export(api, api.create(external()))
    first, again = (api.call("POST", "/v1/jobs/import", content=data, headers={"Idempotency-Key": "k"}) for _ in "12")
    assert first == again and api.drive(first["id"], sphere)["evaluations"] == 40


def test_any_edit_of_the_contents_is_refused_or_gives_a_valid_job(api, lab_job):
    data = export(api, lab_job)
    spec_json = json.dumps(api.job(lab_job)["spec"]).encode()
    pieces = [struct.pack("<d", number) for number in (np.nan, np.inf, -1, 0.5, 1e18, 1e300)] + [
        b"null",
        b"9",
        b"[",
        b"-",
    ]
    outcomes = set()

    @settings(max_examples=150, deadline=None, derandomize=True)
    @given(st.sampled_from([b"", b":trace", b":evaluations"]), st.integers(0, 500), st.sampled_from(pieces))
    def check(part, place, piece):
        def change(command):
            if command[1] == part:
                word = command[-1]
                at = (6 + 8 * place if len(piece) == 8 else 7 * place) % (len(word) - 8)
                command[-1] = word[:at] + piece + word[at + len(piece) :]
            return command

        try:
            _, answer, _ = stage_import(rewritten(data, change), spec_json, Destination("ada", 1e9, False, None, 2**30))
            JobInfo.model_validate_json(answer)
            outcomes.add("accepted")
        except BackupError:
            outcomes.add("refused")

    check()
    assert outcomes == {"accepted", "refused"}
