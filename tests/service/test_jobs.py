import json

import pytest

import swarmeda
from swarmeda.spec.answers import JobInfo
from tests.rig import benchmark, external, sphere, until

ENDLESS = 100_000_000


def test_a_benchmark_job_runs_and_everything_agrees(api):
    response = api.post("/v1/jobs", json=benchmark(205, name="first", trace="evaluations"))
    assert response.status_code == 201
    assert response.headers["location"] == f"/v1/jobs/{response.json()['id']}"
    job = api.wait(response.json()["id"])
    JobInfo.model_validate(job)
    assert (job["name"], job["stop_reason"], job["evaluations"], job["generation"]) == ("first", "evaluations", 205, 21)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]

    rows, trace = api.rows(job["id"]), api.rows(job["id"], "trace")
    assert [row["id"] for row in rows] == list(range(205))
    best = min(rows, key=lambda row: row["value"])
    assert job["best"] == {
        "x": best["x"],
        "value": best["value"],
        "feasible": True,
        "evaluation": best["id"],
        "metrics": {},
    }
    assert (trace[-1]["generation"], trace[-1]["evaluations"], trace[-1]["best"]) == (21, 205, best["value"])
    assert rows[-1]["generation"] == 21
    assert api.call("GET", f"/v1/jobs/{job['id']}/best") == {
        "best": job["best"],
        "evaluations": 205,
        "status": "finished",
    }


def test_defaults_are_filled_in_and_the_reported_spec_repeats_the_run(api):
    first = api.wait(api.create({"objective": {"type": "benchmark", "name": "rastrigin", "dimensions": 1}}))
    assert first["spec"]["stop"]["evaluations"] == 1000
    assert isinstance(first["spec"]["seed"], int)
    assert api.history(api.wait(api.create(first["spec"]))["id"]) == api.history(first["id"])


@pytest.mark.parametrize("algorithm", ["auto", "edpso", "pseda"])
def test_minimize_a_callback_and_ask_tell_give_the_same_points(api, callback, algorithm):
    local = []
    swarmeda.minimize(
        lambda x: local.append(x.tolist()) or sphere(local[-1]),
        [(-5, 5)] * 2,
        algorithm=algorithm,
        evaluations=90,
        seed=1,
    )
    called = api.create(callback().spec(90, {"batch_size": 3, "concurrency": 4}, algorithm=algorithm))
    asked = api.create(external(90, algorithm=algorithm))
    api.drive(asked, count=7)
    api.wait(called)
    assert [row["x"] for row in api.rows(asked)] == local
    assert api.history(called) == api.history(asked)


def test_a_small_job_gets_by_a_huge_one_which_shows_progress_and_can_be_cancelled(api):
    huge = api.create(benchmark(ENDLESS))
    until(lambda: api.job(huge)["best"])
    api.wait(api.create(benchmark()))
    assert api.job(huge)["status"] == "running"
    cancelled = api.act(huge, "cancel")
    assert cancelled["status"] == "cancelled"
    api.wait(api.create(benchmark()))  # the one worker has been free since
    assert api.job(huge) == cancelled
    assert api.call("GET", f"/v1/jobs/{huge}/trace?points=2")["items"][-1]["best"] == cancelled["best"]["value"]


def test_a_finished_job_resumes_with_a_larger_budget_as_if_it_had_never_stopped(api):
    job = api.wait(api.create(benchmark(95, trace="evaluations")))["id"]
    refused = api.post(f"/v1/jobs/{job}/resume")
    assert (refused.status_code, refused.json()["errors"][0]["pointer"]) == (422, "#/stop/evaluations")
    assert api.post(f"/v1/jobs/{job}/resume", json={"stop": {"evaluations": 50}}).status_code == 422
    assert api.act(job, "resume", stop={"evaluations": 300})["spec"]["stop"]["evaluations"] == 300
    api.wait(job)
    assert api.history(job) == api.history(api.wait(api.create(benchmark(300, trace="evaluations")))["id"])


def test_cancelled_and_resumed_gives_the_same_points(api):
    job = api.create(external())
    assert api.post(f"/v1/jobs/{job}/resume").status_code == 409
    api.tell(job, api.ask(job, 4))
    api.act(job, "cancel")
    assert api.act(job, "ask") == {"trials": [], "status": "cancelled"}
    assert api.act(job, "resume")["status"] == "running"
    assert api.history(api.drive(job)["id"]) == api.history(api.drive(api.create(external()))["id"])


@pytest.mark.parametrize("stop", [{"target": 30}, {"patience": 25}, {"seconds": 0.2}])
@pytest.mark.parametrize("spec", [benchmark, external])
def test_each_stop_condition_ends_a_job(api, spec, stop):
    job = api.create(spec(stop={"evaluations": 1_000_000, **stop}))
    if spec is external and "seconds" not in stop:  # time runs out with no client, too
        api.drive(job)
    assert [api.wait(job)["stop_reason"]] == list(stop)


def test_jobs_are_listed_newest_first_in_pages_and_by_status(api):
    ids = [api.create(external()) for _ in range(5)][::-1]
    api.act(ids[3], "cancel")
    first = api.call("GET", "/v1/jobs?limit=3&status=&cursor=")
    second = api.call("GET", "/v1/jobs", params={"limit": 2, "cursor": first["next_cursor"]})
    assert [job["id"] for job in first["items"] + second["items"]] == ids
    assert api.call("GET", "/v1/jobs?status=cancelled&limit=1")["items"][0]["id"] == ids[3]
    running = api.call("GET", "/v1/jobs?status=running&limit=4")["items"]
    assert [job["id"] for job in running] == [job for job in ids if job != ids[3]]


def test_waiting_gives_the_job_as_it_is_when_the_time_is_up(api):
    assert api.call("GET", f"/v1/jobs/{api.create(external())}?wait=0.1")["status"] == "running"


def test_nothing_of_a_deleted_job_remains(api, service):
    key = {"Idempotency-Key": "to be deleted"}
    space = {"n": {"type": "int", "low": 0, "high": 99}}
    asked = api.call("POST", "/v1/jobs", json=external(space=space, stop={"seconds": 999}), headers=key)["id"]
    api.tell(asked, api.call("POST", f"/v1/jobs/{asked}/ask", json={"count": 10}, headers=key)["trials"], len)
    running = api.create(benchmark(ENDLESS))
    until(lambda: api.job(running)["evaluations"])
    for job in (asked, running):
        assert api.delete(f"/v1/jobs/{job}").status_code == 204
        assert api.get(f"/v1/jobs/{job}").status_code == api.delete(f"/v1/jobs/{job}").status_code == 404
    api.wait(api.create(benchmark()))  # by now the slice that was under way has tried to commit

    redis = service.store.redis
    readers = {b"string": redis.get, b"zset": lambda name: redis.zrange(name, 0, -1)}
    everything = repr([(name, readers.get(redis.type(name), str)(name)) for name in redis.scan_iter(count=1000)])
    assert asked not in everything and running not in everything


def test_the_catalogues_are_paged_and_describe_their_parameters(api):
    algorithms = {entry["name"]: entry for entry in api.call("GET", "/v1/algorithms")["items"]}
    assert "population" in algorithms["edpso"]["parameters"]["properties"]
    assert [name for name, entry in algorithms.items() if entry["default"]] == ["auto"]
    first = api.call("GET", "/v1/benchmarks?limit=3")
    rest = api.call("GET", "/v1/benchmarks", params={"cursor": first["next_cursor"]})
    assert first["items"] + rest["items"] == api.call("GET", "/v1/benchmarks")["items"]
    assert rest["next_cursor"] is None


def test_the_docs_load_nothing_from_elsewhere_and_their_examples_are_valid(api):
    assert "//" not in api.get("/docs").text.replace("<!DOCTYPE", "")
    body = api.call("GET", "/openapi.json")["paths"]["/v1/jobs"]["post"]["requestBody"]
    examples = [each["value"] for each in body["content"]["application/json"]["examples"].values()]
    assert len(examples) == 3
    for example in examples:
        swarmeda.spec.job.JobSpec.model_validate_json(json.dumps(example))
