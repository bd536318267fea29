"""Plug-in algorithms on a real service, whose processes may or may not have them."""

import os

import swarmeda
from tests.experiments import calls
from tests.rig import benchmark, external, sphere

SMOOTH = {"name": "smooth_eda", "population": 8}


def with_packages(monkeypatch, packages, start):
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(packages), prepend=os.pathsep)
        return start()


def test_jobs_and_experiments_beside_faulty_plugins(rig, monkeypatch, packages, callback):
    api = with_packages(monkeypatch, packages, rig.up).api
    listed = {entry["name"]: entry for entry in api.call("GET", "/v1/algorithms")["items"]}
    assert listed["smooth_eda"]["description"].startswith("Moves a normal") and "unimportable" not in listed
    assert listed["smooth_eda"]["parameters"]["properties"]["rate"]["maximum"] == 1
    assert listed["auto"]["max_objectives"] > listed["smooth_eda"]["max_objectives"] == 1
    refusal = api.post("/v1/jobs", json=external(algorithm="unimportable"))
    assert refusal.status_code == 422 and "absent_library" in refusal.text

    for fault, words, results in (("start", "no licence", 0), ("tell", "inertia", 8), ("later state", "self.seen", 4)):
        algorithm = {"name": "faulty", "fault": fault}
        ended = api.drive(api.create(external(algorithm=algorithm)))
        assert (ended["status"], ended["evaluations"]) == ("failed", results) and words in ended["error"]
        assert words in api.wait(job := api.create(benchmark(algorithm=algorithm)), "failed")["error"]
        assert api.post(f"/v1/jobs/{job}/resume").status_code < 500

    objective = {"type": "callback", "url": callback().url}
    best = api.wait(api.create(external(algorithm=SMOOTH) | {"objective": objective}))["best"]
    assert best["value"] == swarmeda.minimize(sphere, [(-5, 5)] * 2, algorithm=SMOOTH, evaluations=40, seed=1).value
    ended = calls.wait(api, calls.create(api, algorithms=[SMOOTH, "edpso"]))
    assert [(cell["algorithm"], cell["runs"]) for cell in ended["results"]] == [("smooth_eda", 3), ("edpso", 3)] * 2


def test_a_missing_plugin_is_named_and_its_job_goes_on_exactly_once_it_is_back(rig, monkeypatch, packages):
    store = rig.store()
    first = with_packages(monkeypatch, packages, lambda: rig.serve(store))
    job, on_worker = first.api.create(external(algorithm=SMOOTH)), first.api.create(benchmark(algorithm=SMOOTH))
    first.api.tell(job, first.api.ask(job, 8))
    trials = first.api.ask(job, 8, wait=30)
    first.process.kill()

    without = rig.up(store)
    without.api.tell(job, trials)
    for each in (job, on_worker):
        assert "'smooth_eda' is not installed" in without.api.wait(each, "failed")["error"]
    assert {each["id"] for each in without.api.call("GET", "/v1/jobs")["items"]} == {job, on_worker}
    assert len(without.api.rows(job)) == 16
    for path in ("trace", "evaluations?format=csv", "export"):
        assert without.api.get(f"/v1/jobs/{job}/{path}").is_success
    without.api.wait(without.api.create(benchmark()))
    without.process.kill()

    api = with_packages(monkeypatch, packages, lambda: rig.serve(store)).api
    api.act(job, "resume")
    api.drive(job)
    alone = swarmeda.minimize(sphere, [(-5, 5)] * 2, algorithm=SMOOTH, evaluations=40, seed=1)
    assert [row["x"] for row in api.rows(job)] == [list(row.x) for row in alone.history]
