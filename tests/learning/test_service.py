"""`learn_from` on a server: who may use which job, and what the new job keeps."""

import io
import json

import pytest

import swarmeda
from swarmeda.store import keys
from swarmeda.store.backup.file import JOB, FileReader, FileWriter, Summary, encode
from swarmeda.store.backup.restore import restore
from swarmeda.store.backup.save import save
from tests.learning.helpers import SPACE, bowl, misleading, related, rows, weights
from tests.operations.test_archive import Place
from tests.rig import Rig, benchmark, external, until


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("learning")) as rig:
        yield Place(rig)


def earlier_job(api, f, **fields):
    return api.create(external(space=SPACE, initial=rows(f), **fields))


def learner(*earlier, evaluations=10, **fields):
    return external(evaluations, **{"space": SPACE, "algorithm": "auto", "learn_from": list(earlier)} | fields)


def evaluate(api, job, count):
    for _ in range(count):
        api.tell(job, api.ask(job, wait=30), bowl)


def points(api, job):
    return [row["x"] for row in api.rows(job)]


def in_library(*earlier):
    result = swarmeda.minimize(bowl, space=SPACE, learn_from=earlier, evaluations=10, seed=1)
    return [row.x for row in result.history], weights(result.learned)


def test_ids_rows_and_callbacks_give_the_points_of_minimize_and_no_earlier_value(api, callback):
    good, bad = earlier_job(api, related), earlier_job(api, misleading)
    spec = learner(good, rows(misleading), stop={"evaluations": 10, "target": -1}, goal=-1)
    checked, created = (api.call("POST", path, json=spec) for path in ("/v1/jobs/check", "/v1/jobs"))
    first = [{"job": good, "results": 40, "weight": 0.5}, {"job": None, "results": 40, "weight": 0.5}]
    assert checked["learned"] == created["learned"] == first and created["spec"]["learn_from"] == spec["learn_from"]
    assert (created["status"], created["best"], created["recommended"]) == ("running", None, None)
    server = callback(lambda request: request.values(bowl))
    called = api.create(learner(good, bad) | {"objective": {"type": "callback", "url": server.url}})
    api.call("PATCH", f"/v1/jobs/{good}/evaluations/0", json={"value": -1e9})
    api.delete(f"/v1/jobs/{bad}")
    ended, expected = api.drive(created["id"], bowl), in_library(rows(related), rows(misleading))
    assert (points(api, ended["id"]), weights(ended["learned"])) == expected
    assert (weights(api.wait(called)["learned"]), points(api, called)) == expected[::-1]
    assert (ended["stop_reason"], ended["goal_evaluations"], ended["added_evaluations"]) == ("evaluations", None, 0)
    assert ended["best"]["value"] == ended["recommended"]["value"] == min(map(bowl, points(api, ended["id"])))


def test_what_was_learnt_survives_the_archive_a_backup_and_an_export(place, rig):
    job = place.api.create(learner(earlier := earlier_job(place.api, related), rows(misleading)))
    place.api.delete(f"/v1/jobs/{earlier}")
    evaluate(place.api, job, 4)
    place.api.act(job, "cancel")
    until(lambda: place.archive() or place.is_archived(job))  # a job stays in the store until its last fit has ended
    learned = place.api.job(job)["learned"]
    exported = place.api.get(f"/v1/jobs/{job}/export").content
    save(place.store.redis, backup := io.BytesIO())
    restore((store := rig.store()).redis, FileReader(backup))
    assert store.redis.hget(keys.job(job), "earlier").count(b'"a":') == 80
    api = place.api
    imported = api.call("POST", "/v1/jobs/import", content=exported)
    assert imported["learned"] == learned
    for each in (job, imported["id"]):
        api.act(each, "resume")
        good, bad = weights(api.drive(each, bowl)["learned"])
        assert good > 0.5 > bad and api.job(each)["best"]["value"] < 1
    assert points(api, job) == in_library(rows(related), rows(misleading))[0]


def test_it_goes_on_in_a_changed_space(api):
    narrow = {name: SPACE[name] | {"high": 0} for name in "ab"}
    job = api.create(learner(rows(related), space=narrow, evaluations=12))
    for _ in range(2):
        api.tell(job, api.ask(job, wait=30), lambda x: bowl(x | {"c": 0}))
    api.call("PATCH", f"/v1/jobs/{job}", json={"space": SPACE | {"c": SPACE["c"] | {"was": 0}}})
    ended = api.drive(job, bowl)
    assert ended["best"]["value"] < 1 and ended["learned"][0]["weight"] > 0.5


def test_long_lists_stay_out_of_reads_and_little_of_them_is_kept(place):
    api = place.api
    created = api.call("POST", "/v1/jobs", json=learner(rows(related, 5000)))
    assert created["spec"]["learn_from"] == [{"rows": 5000}] and created["learned"][0]["results"] == 200
    assert len(json.dumps(api.job(created["id"]))) < 2500
    assert sum(map(len, place.redis.hvals(keys.job(created["id"])))) < 30_000
    assert "only stands for 5,000 rows" in api.post("/v1/jobs", json=created["spec"]).json()["detail"]


def test_a_job_of_another_owner_and_a_scoped_key_reach_nothing(rig):
    service = rig.serve(rig.store(), api_keys="ada:key-of-ada,bob:key-of-bob")
    ada, bob = service.api, rig.api(service.url, "key-of-bob")
    job = ada.create(learner(secret := earlier_job(ada, related)))
    for path in ("/v1/jobs", "/v1/jobs/check"):
        hidden, absent = (bob.post(path, json=learner(each)).text.replace(each, "") for each in (secret, "0" * 24))
        assert hidden == absent and "#/learn_from/0" in hidden and "there is no job" in hidden
    scoped = rig.api(
        service.url, ada.call("POST", "/v1/keys", json={"name": "rig", "access": "write", "jobs": [job]})["key"]
    )
    assert scoped.post("/v1/jobs", json=learner(secret)).status_code == 403
    for api, results in ((ada, 40), (scoped, 0)):
        imported = bob.call("POST", "/v1/jobs/import", content=api.get(f"/v1/jobs/{job}/export").content)
        assert imported["learned"][0]["results"] == results and bob.ask(imported["id"], wait=30)


@pytest.mark.parametrize(
    ("entry", "pointer", "text"),
    [
        (rows(lambda x: 1, 3, "pq"), "0", "no parameter in common with this job: it has the parameters ['p', 'q']"),
        ([{"x": {"a": "warm"}, "value": 1}], "0", "no parameter in common with this job: parameter a: must be"),
        ([{"x": {"a": 1}}], "0/0", "has no result"),
        ([{"x": {"a": 1}, "value": "low"}], "0/0/value", "must be a number"),
        ({"x": {"a": 1}, "value": 1}, "0", "is a single row"),
        (7, "0", "must be a job's id, or a list of rows"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_cause(api, entry, pointer, text):
    [refused] = api.post("/v1/jobs", json=learner(entry)).json()["errors"]
    assert refused["pointer"] == f"#/learn_from/{pointer}" and text in refused["detail"]
    assert api.call("POST", "/v1/jobs/check", json=learner(entry))["errors"] == [refused]


def test_earlier_jobs_of_every_kind(api):
    other = api.create(external(space={"p": SPACE["a"]}))
    assert "no parameter in common" in api.post("/v1/jobs", json=learner(other)).json()["detail"]
    assert "does not go with a benchmark" in api.post("/v1/jobs", json=benchmark(learn_from=[other])).json()["detail"]
    empty = api.call("POST", "/v1/jobs", json=learner(api.create(external(space=SPACE))))
    assert weights(empty["learned"]) == [0] and "is not used" in empty["warnings"][0] and api.ask(empty["id"], wait=30)
    only_its_best = api.wait(api.create(benchmark()))
    job = api.create(external(bounds=[[-6, 6]] * 5, algorithm="auto", learn_from=[only_its_best["id"]]))
    assert api.ask(job, wait=30)[0]["x"] == pytest.approx(only_its_best["best"]["x"])
    maximized = earlier_job(api, lambda x: -related(x), direction="maximize")
    assert bowl(api.ask(api.create(learner(maximized)), wait=30)[0]["x"]) < 5


def test_an_import_with_a_damaged_sample_is_refused(api):
    exported = api.get(f"/v1/jobs/{api.create(learner(rows(related, 2)))}/export").content
    for damaged in (b"[]", b"{", b'[{"job": null, "x": [{"a": 1}], "numbers": {"value": []}}]'):
        writer = FileWriter(file := io.BytesIO(), JOB)
        for command in FileReader(io.BytesIO(exported), JOB).commands():
            writer.write(encode((*command[:3], damaged) if command[2] == b"earlier" else command))
        writer.finish(Summary(jobs=1))
        assert "sample of earlier jobs" in api.post("/v1/jobs/import", content=file.getvalue()).json()["detail"]
