import json

import pytest

from tests.rig import benchmark, external


def problem(response, status=422):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()


def objective(**fields):
    return benchmark(objective={"type": "benchmark", "name": "sphere"} | fields)


@pytest.mark.parametrize(
    ("spec", "pointer", "cure"),
    [
        ({}, "#/objective", "required"),
        ([], "#", "must be an object"),
        (objective(name="rastrign"), "#/objective/name", "'rastrigin'"),
        (objective(name="rosenbrock", dimensions=1), "#/objective/dimensions", "at least 2"),
        (objective(dimensions=50_000), "#/objective/dimensions", "SWARMEDA_MAX_DIMENSIONS"),
        (objective(dimensions=5000, rotate=True), "#/objective/dimensions", "do not rotate"),
        (benchmark(stop={"evalutions": 5}), "#/stop/evalutions", "'evaluations'"),
        (benchmark(stop={"evaluations": 0}), "#/stop/evaluations", "stop.evaluations: must be at least 1"),
        (benchmark(stop={"target": float("nan")}), "#/stop/target", "finite"),
        (benchmark(10**10, trace="evaluations"), "#/stop/evaluations", '"trace": "generations"'),
        (benchmark(algorithm="edspo"), "#/algorithm", "'edpso'"),
        (benchmark(algorithm={"population": 20}), "#/algorithm/population", "remove it"),
        (benchmark(seed=-1), "#/seed", "seed: must be at least 0"),
        (external(bounds=[]), "#/bounds", "bounds: must have at least 1 item"),
        (
            objective(dimensions=1000) | {"algorithm": {"name": "pso", "population": 9000}},
            "#/algorithm",
            "population ×",
        ),
        (external(bounds=[[0, 1]] * 10_000, algorithm={"name": "pso", "population": 400}), "#/algorithm", "lower"),
        (external(bounds=[[0, 1], [2, 1]]), "#/bounds/1", "swap"),
        (external(bounds=[0, 1]), "#/bounds/0", "[low, high]"),
        (external(bounds=[[0, 1, 2]]), "#/bounds/0", "[low, high]"),
        (external(bounds=[[0, float("nan")]]), "#/bounds/0/1", "finite"),
        (external(bounds=[[-1e308, 1e308]]), "#/bounds/0", "overflows"),
        (external(bounds=[[0, 1]] * 10_001), "#/bounds", "SWARMEDA_MAX_DIMENSIONS"),
        (external(space={"a/b": {"type": "flaot"}}), "#/space/a~1b/type", "'float'"),
        (external(initial=[{"x": [0, 6]}]), "#/initial/0/x", "outside the bounds"),
        (external(objective={"type": "callback", "url": "ftp://127.0.0.1"}), "#/objective/url", "http"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_bad_spec_is_told_the_field_and_the_cure_and_stores_nothing(api, spec, pointer, cure):
    newest = [job["id"] for job in api.call("GET", "/v1/jobs?limit=1")["items"]]
    answer = problem(api.post("/v1/jobs", content=json.dumps(spec)))
    assert answer["errors"][0]["pointer"] == pointer
    assert cure in answer["detail"]
    assert [job["id"] for job in api.call("GET", "/v1/jobs?limit=1")["items"]] == newest


def test_the_default_limits_admit_the_default_job_in_a_thousand_dimensions(api):
    job = api.create({"objective": {"type": "external"}, "bounds": [[0, 1]] * 1000})
    assert len(api.ask(job, 1)[0]["x"]) == 1000


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b'{"seed": 1,}', "line 1"),
        (b'{"seed": 1, "seed": 2}', "'seed' twice"),
        ('{"name": "Размер"}'.encode("cp1251"), "UTF-8"),
        (b'{"name": "\\ud800"}', "surrogate"),
        (b'{"seed": ' + b"9" * 5000 + b"}", "digits"),
        (b"[" * 33 + b"]" * 33, "nested"),
        (b"[" * 100_000, "nested"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_body_that_cannot_be_read_is_told_why(api, body, cause):
    assert cause in problem(api.post("/v1/jobs", content=body))["detail"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_spec_is_the_same_job_however_it_is_saved_or_spelled(api, encoding):
    name = "Größe " + "[" * 40
    clean = api.job(api.create(external(10_000, name=name, algorithm="gbest_eda", direction="maximize")))
    for evaluations in (1e4, "10000"):
        sloppy = external(evaluations, name=name, algorithm="Gbest-EDA", direction="maximise")
        body = json.dumps(sloppy, indent=1, ensure_ascii=False).replace("\n", "\r\n").encode(encoding)
        as_curl_sends_it = {"Content-Type": "application/x-www-form-urlencoded"}
        assert api.call("POST", "/v1/jobs", content=body, headers=as_curl_sends_it)["spec"] == clean["spec"]


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ("?status=done", "#/status"),
        ("?limit=0", "#/limit"),
        ("?cursor=nonsense", "#/cursor"),
        ("?stauts=running", "#/stauts"),
        ("/{job}?wait=61", "#/wait"),
        ("/{job}?wait=nan", "#/wait"),
        ("/{job}/best?wait=5", "#/wait"),
        ("/{job}/events?since=3", "#/since"),
        ("/{job}/trace?format=xml", "#/format"),
        ("/{job}/evaluations?cursor=-1", "#/cursor"),
    ],
)
def test_a_bad_query_names_its_parameter(api, query, pointer):
    answer = problem(api.get("/v1/jobs" + query.format(job=api.create(external()))))
    assert answer["errors"][0]["pointer"] == pointer


def test_a_delete_with_a_query_deletes_nothing(api):
    job = api.create(external())
    problem(api.delete(f"/v1/jobs/{job}?dry_run=1"))
    assert api.job(job)["status"] == "running"


def test_unknown_jobs_routes_and_methods_are_problems(api):
    job = api.wait(api.create(benchmark()))["id"]
    for path in ("/v1/jobs/" + "0" * 24, f"/v1/jobs/{job}:trace", "/v1/jobs/%00/events", "/v2"):
        problem(api.get(path), 404)
    problem(api.post(f"/v1/jobs/{job}:trace/ask"), 404)
    problem(api.put("/v1/jobs"), 405)
