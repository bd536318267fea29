import numpy as np
import pytest

from tests.models.test_importances import ishigami
from tests.rig import benchmark, external

SPACE = {
    "idle": {"type": "float", "low": 0, "high": 1},
    "kind": {"type": "categorical", "choices": ["a", [64, 64], "c"]},
    "fixed": {"type": "int", "low": 3, "high": 3},
    "main": {"type": "float", "low": 0, "high": 1},
}
METRICS = [{"name": "cost", "direction": "maximize"}, {"name": "load", "max": 0.5}]


def get(api, job, view, **query):
    return api.call("GET", f"/v1/jobs/{job}/{view}", params=query)


def order(answer):
    return [item["parameter"] for item in answer["items"]]


def measure(x):
    return {"cost": 10 * x["main"] + 2 * (x["kind"] == "a"), "load": x["main"], "further": x["idle"]}


@pytest.fixture(scope="module")
def job(service):
    job = service.api.create(external(40, space=SPACE, metrics=METRICS))
    while trials := service.api.ask(job, 10):
        results = [{"id": trial["id"], "metrics": measure(trial["x"])} for trial in trials[1:]]
        service.api.act(job, "tell", results=[*results, {"id": trials[0]["id"], "error": "crashed"}])
    return job


def test_ishigamis_order_from_a_job_that_has_long_since_converged(api):
    job = api.create(external(3000, bounds=[[-np.pi, np.pi]] * 3, algorithm={"name": "pso", "population": 50}))
    api.drive(job, lambda x: float(ishigami(x)))
    answer = get(api, job, "importances")
    assert order(answer) == ["0", "1", "2"]
    assert sum(item["importance"] for item in answer["items"]) == pytest.approx(1)
    assert answer["fit"] > 0.8
    assert answer["results"] <= 1001


def test_any_metric_can_be_asked_about(api, job):
    answer = get(api, job, "importances")
    assert (order(answer), answer["results"]) == (["main", "kind", "idle", "fixed"], 36)
    assert order(get(api, job, "importances", metric="load"))[0] == "main"
    assert order(get(api, job, "importances", metric="further"))[0] == "idle"


def test_slices_and_contours_pass_through_the_best_feasible_point(api, job):
    best = api.job(job)["best"]["x"]
    slices = {item["parameter"]: item for item in get(api, job, "slices")["items"]}
    assert list(slices) == ["idle", "kind", "main"]
    assert slices["kind"]["at"] == SPACE["kind"]["choices"]
    assert slices["idle"]["mean"] == pytest.approx([measure(best)["cost"]] * 41, abs=0.1)
    grid = get(api, job, "contour", x="main", y="kind")
    truth = [[measure(best | {"main": x, "kind": y})["cost"] for x in grid["x"]] for y in grid["y"]]
    np.testing.assert_allclose(grid["mean"], truth, atol=0.5)


def test_the_model_follows_a_correction(api):
    job = api.create(external(20))
    api.drive(job, lambda x: x[0])
    assert get(api, job, "importances")["fit"] > 0.99
    api.call("PATCH", f"/v1/jobs/{job}/evaluations/3", json={"value": 40})
    assert get(api, job, "importances")["fit"] < 0.9


def test_with_too_few_results_the_lists_are_empty(api):
    job = api.create(external())
    for told in (0, 5):
        if told:
            api.tell(job, api.ask(job, told))
        assert get(api, job, "importances") == get(api, job, "slices") == {"items": [], "fit": None, "results": 0}
        assert get(api, job, "contour", x=0, y=1)["mean"] == []


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("importances?metric=lod", "did you mean 'load'"),
        ("contour?x=mian&y=kind", "did you mean 'main'"),
        ("contour?x=main&y=main", "the same as x"),
        ("contour?x=main", "y"),
    ],
)
def test_a_wrong_name_is_refused(api, job, path, words):
    response = api.get(f"/v1/jobs/{job}/{path}")
    assert response.status_code == 422
    assert words in response.json()["detail"]


def test_a_job_that_keeps_no_evaluations_says_so(api):
    response = api.get(f"/v1/jobs/{api.create(benchmark())}/importances")
    assert response.status_code == 409
    assert '"trace": "evaluations"' in response.json()["detail"]
