"""Series as results: telling, reading, correcting and moving them."""

import numpy as np
import pytest

from swarmeda.spec.series import MAX_SERIES_LENGTH
from tests.rig import external

TIMES = np.arange(4.0)
FLOW = {"name": "flow", "match": [3.0, 2.0, None, 1.0], "sigma": 0.5, "at": TIMES.tolist()}


def line(x, times=TIMES):
    return (x[0] + x[1] * times).tolist()


def tell_lines(api, job, count, times=TIMES):
    for _ in range(count):
        [trial] = api.ask(job)
        api.act(job, "tell", results=[{"id": trial["id"], "metrics": {"flow": line(trial["x"], times)}}])


def with_series(api, job):
    return api.call("GET", f"/v1/jobs/{job}/evaluations", params={"series": True})["items"]


def test_the_value_is_the_sum_of_squared_scaled_residuals(api):
    job = api.create(external(metrics=[FLOW, {"name": "level", "match": [1.0]}, {"name": "cost", "max": 5}]))
    [trial] = api.ask(job)
    api.act(job, "tell", results=[{"id": trial["id"], "metrics": {"flow": [4, 2, None, 0], "level": [3], "cost": 1}}])
    best, lists = api.job(job)["best"], {"flow": [4, 2, None, 0], "level": [3]}
    assert (best["value"], best["metrics"], best["series"]) == (12, {"flow": 8, "level": 4, "cost": 1}, lists)
    assert [row["series"] for row in with_series(api, job)] == [lists]
    assert "series" not in api.rows(job)[0]


def test_a_gap_at_an_observation_fails_the_evaluation_and_keeps_the_list(api):
    job = api.create(external(metrics=[FLOW]))
    [trial] = api.ask(job)
    api.act(job, "tell", results=[{"id": trial["id"], "metrics": {"flow": [3, None, 1, 1]}}])
    [row] = with_series(api, job)
    assert (row["value"], row["series"], api.job(job)["failed_evaluations"]) == (None, {"flow": [3, None, 1, 1]}, 1)
    assert "index 1" in row["error"]


@pytest.mark.parametrize(
    ("metrics", "cause"),
    [
        ({"flow": [1, 2, 3]}, "has 3 numbers, and its `match` has 4"),
        ({"flow": 2.0}, "must be a list of 4"),
        ({"flwo": [1, 2, 3, 4]}, 'did you mean "flow"'),
        ({"flow": [1, "much", 3, 4]}, "much"),
    ],
)
def test_a_wrong_series_is_refused_with_its_cause(api, metrics, cause):
    job = api.create(external(metrics=[FLOW]))
    [trial] = api.ask(job)
    answer = api.post(f"/v1/jobs/{job}/tell", json={"results": [{"id": trial["id"], "metrics": metrics}]})
    assert (answer.status_code, api.rows(job)) == (422, [])
    assert cause in answer.json()["detail"].replace("'", '"')


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sigma": 0}, "must be above 0"),
        ({"sigma": [1, 1, 1, 0]}, "must be above 0"),
        ({"at": [1, 2]}, "has 2 numbers"),
        ({"match": {"file": "data.csv", "column": "flow"}}, "never reads"),
        ({"match": [0] * (MAX_SERIES_LENGTH + 1)}, f"{MAX_SERIES_LENGTH:,}"),
    ],
)
def test_wrong_observations_are_refused_with_their_cause(api, change, cause):
    answer = api.post("/v1/jobs", json=external(metrics=[FLOW | change]))
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_a_corrected_series_changes_the_best_and_keeps_the_old_one(api):
    job = api.create(external(metrics=[FLOW]))
    tell_lines(api, job, 5)
    old = with_series(api, job)[2]["series"]
    api.call("PATCH", f"/v1/jobs/{job}/evaluations/2", json={"metrics": {"flow": [3, 2, 9, 1]}})
    best, row = api.job(job)["best"], with_series(api, job)[2]
    assert (best["evaluation"], best["value"], best["series"]) == (2, 0, {"flow": [3, 2, 9, 1]})
    assert (row["series"], row["before"][0]["series"]) == (best["series"], old)
    api.call("PATCH", f"/v1/jobs/{job}/evaluations/2", json={"notes": "measured again"})
    assert with_series(api, job)[2]["series"] == best["series"]


def test_series_pass_through_an_export_and_through_initial_from(api):
    job = api.create(external(metrics=[FLOW]))
    tell_lines(api, job, 6)
    rows = with_series(api, job)
    copy = api.call("POST", "/v1/jobs/import", content=api.get(f"/v1/jobs/{job}/export").content)["id"]
    assert (with_series(api, copy), api.job(copy)["best"]) == (rows, api.job(job)["best"])
    tell_lines(api, copy, 2)
    heir = api.create(external(metrics=[FLOW | {"sigma": 1}], initial_from=[job]))
    assert [row["value"] for row in with_series(api, heir)] == pytest.approx([row["value"] / 4 for row in rows])


def test_a_series_of_100_000_numbers_is_kept_exactly(api):
    times = np.linspace(0, 1, 100_000)
    job = api.create(external(metrics=[{"name": "flow", "match": line([1, 2], times)}]))
    tell_lines(api, job, 1, times)
    [trial] = api.ask(job)
    answer = api.act(job, "tell", results=[{"id": trial["id"], "metrics": {"flow": line(trial["x"], times)}}])
    assert (answer["best"]["series"], len(api.job(job)["best"]["series"]["flow"])) == (None, 100_000)
    assert all(row["series"] == {"flow": line(row["x"], times)} for row in with_series(api, job))
