"""Versions, excluded rows, notes, attributes and measured points."""

import numpy as np
import pytest

from tests.rig import external, sphere

OVEN = {"heat": {"type": "float", "low": 20, "high": 100, "step": 5}, "bar": {"type": "float", "low": 0, "high": 10}}
SHARES = {name: {"type": "float", "low": 0, "high": 100} for name in "abc"}
TWO = [{"name": "yield", "direction": "maximize"}, {"name": "cost", "max": 5}]


def patch(api, job, path="", version=None, **body):
    headers = {} if version is None else {"If-Match": f'"{version}"'}
    return api.patch(f"/v1/jobs/{job}{path}", json=body, headers=headers)


def waiting(api, job):
    return api.call("GET", f"/v1/jobs/{job}/trials")["items"]


def test_a_stale_version_of_an_evaluation_is_refused_and_other_metrics_stay(api):
    job = api.create(external(metrics=TWO))
    [trial] = api.ask(job)
    api.act(job, "tell", results=[{"id": trial["id"], "metrics": {"yield": 1, "cost": 2}}])
    assert patch(api, job, "/evaluations/0", 1, metrics={"yield": 7}).json()["version"] == 2
    before = api.rows(job)
    stale = patch(api, job, "/evaluations/0", 1, metrics={"cost": 3})
    assert (stale.status_code, api.rows(job)) == (412, before)
    assert "version 2" in stale.json()["detail"]
    assert patch(api, job, "/evaluations/0", 2, metrics={"cost": 3}).json()["metrics"] == {"yield": 7, "cost": 3}
    assert patch(api, job, "/evaluations/0", 3, metrics={"cost": 3}).json()["version"] == 3, "nothing was changed"
    assert "If-Match" in patch(api, job, "/evaluations/0", "three", notes="x").json()["detail"]


def test_a_jobs_version_rises_with_edits_and_not_with_progress(api):
    job = api.create(external(labels={"team": "cells", "run": "1"}))
    api.tell(job, api.ask(job, 10))
    edited = patch(api, job, version=1, notes="mine", labels={"run": None, "oven": "B"}).json()
    assert (edited["version"], edited["labels"]) == (2, {"team": "cells", "oven": "B"})
    assert patch(api, job, version=1, notes="theirs", stop={"evaluations": 99}).status_code == 412
    assert api.job(job) == edited
    assert patch(api, job, version=2, notes="mine").json()["version"] == 2


@pytest.mark.parametrize("algorithm", ["auto", "pso"])
def test_an_excluded_row_stays_and_counts_for_nothing_until_it_is_taken_back(api, algorithm):
    job = api.create(external(30, algorithm=algorithm))
    api.tell(job, api.ask(job, 4))
    honest = api.job(job)["best"]
    [mistake] = api.act(job, "trials", trials=[{"x": [4, 4], "value": -99}])["ids"]
    assert patch(api, job, f"/evaluations/{mistake}", excluded=True).json()["excluded"]
    assert (api.job(job)["best"], api.job(job)["recommended"]["x"]) == (honest, honest["x"])
    assert api.rows(job)[mistake]["value"] == -99
    assert patch(api, job, "/evaluations/0", excluded=True).is_success
    assert (api.job(job)["evaluations"], api.job(job)["failed_evaluations"]) == (4, 0)
    row = patch(api, job, f"/evaluations/{mistake}", excluded=False).json()
    assert ([each["excluded"] for each in row["before"]], api.job(job)["best"]["value"]) == ([False, True], -99)


def test_excluded_and_outside_rows_are_not_on_the_front(api):
    job = api.create(external(algorithm="auto", metrics=[TWO[0], {"name": "cost", "direction": "minimize"}]))
    results = [([0, 0], 1, 1), ([1, 0], 2, 2), ([2, 0], 9, 0), ([6, 0], 10, 0)]
    api.act(job, "trials", trials=[{"x": x, "metrics": {"yield": a, "cost": b}} for x, a, b in results])
    patch(api, job, "/evaluations/2", excluded=True)
    assert sorted(row["id"] for row in api.call("GET", f"/v1/jobs/{job}/front")["items"]) == [0, 1]


def test_the_point_of_an_excluded_row_can_be_suggested_again(api):
    job = api.create(external(9, algorithm="auto", space={"n": {"type": "int", "low": 1, "high": 3}}))
    api.act(job, "trials", trials=[{"x": {"n": 2}, "value": 1}])
    patch(api, job, "/evaluations/0", excluded=True)
    assert api.drive(job, lambda x: x["n"])["stop_reason"] == "exhausted"
    assert sorted(row["x"]["n"] for row in api.rows(job)[1:]) == [1, 2, 3]


def test_notes_attributes_and_reports_of_a_waiting_trial_pass_to_its_evaluation(api):
    job = api.create(external())
    [added] = api.act(job, "trials", trials=[{"x": [1, 2], "notes": "try it", "attributes": {"by": "hand"}}])["ids"]
    given = {trial["id"]: trial for trial in api.ask(job, 2)}
    assert (given[added]["notes"], given[added]["attributes"]) == ("try it", {"by": "hand"})
    shown = patch(api, job, f"/trials/{added}", 1, attributes={"sample": {"code": "B-17"}, "by": None}).json()
    assert (shown["notes"], shown["attributes"], shown["version"]) == ("try it", {"sample": {"code": "B-17"}}, 2)
    assert patch(api, job, f"/trials/{added}", 1, notes="late").status_code == 412
    for step in (1, 2, 3, 2):  # it was started again
        api.act(job, "report", id=added, step=step, value=1 / step)
    assert waiting(api, job)[0]["reports"] == [[1, 1], [2, 0.5]]
    api.act(job, "tell", results=[{"id": added, "value": 1, "notes": "cloudy", "attributes": {"sample": {"kg": 2}}}])
    [row] = api.rows(job)
    assert (row["notes"], row["attributes"]) == ("try it\ncloudy", {"sample": {"code": "B-17", "kg": 2}})
    corrected = patch(api, job, "/evaluations/0", value=2, attributes={"sample": {"kg": None}}).json()
    assert (corrected["attributes"], corrected["reports"]) == ({"sample": {"code": "B-17"}}, row["reports"])
    assert corrected["before"][0]["attributes"] == row["attributes"]
    assert [patch(api, job, f"/trials/{trial}", notes="x").status_code for trial in (added, 99)] == [409, 404]


def test_a_note_leaves_a_failure_as_it_is(api):
    job = api.create(external(metrics=TWO))
    api.ask(job)
    api.act(job, "tell", results=[{"id": 0, "error": "N/A", "metrics": {"yield": 1, "cost": 1}}])
    row = patch(api, job, "/evaluations/0", notes="seen", attributes={"a": 1}).json()
    assert (row["error"], row["value"]) == ("N/A", None)


def test_oversized_attributes_and_an_unknown_choice_change_nothing(api):
    job = api.create(external(space={"oil": {"type": "categorical", "choices": ["olive", "rape"]}} | OVEN))
    first, _ = api.ask(job, 2)
    api.act(job, "tell", results=[{"id": 0, "value": 1, "attributes": {"log": "x" * 10_000}}])
    before = api.rows(job), waiting(api, job)
    large, palm = {"log": "x" * 17_000}, first["x"] | {"oil": "palm"}
    refusals = [
        ("16,384", api.post(f"/v1/jobs/{job}/tell", json={"results": [{"id": 1, "value": 1, "attributes": large}]})),
        ("16,384", patch(api, job, "/trials/1", notes="kept out", attributes=large)),
        ("16,384", patch(api, job, "/evaluations/0", value=5, attributes={"more": "x" * 10_000})),
        ("64 bits", patch(api, job, "/evaluations/0", attributes={"n": 2**70})),
        ("palm", patch(api, job, "/evaluations/0", x=palm)),
        ("palm", api.post(f"/v1/jobs/{job}/trials", json={"trials": [{"x": palm, "value": 1}]})),
    ]
    for cause, refusal in refusals:
        assert (refusal.status_code, cause in refusal.json()["detail"]) == (422, True), refusal.text
    assert (api.rows(job), waiting(api, job)) == before


@pytest.mark.parametrize("algorithm", ["auto", "edpso", "cma"])
def test_measured_points_are_recorded_as_given(api, algorithm):
    between, beyond = {"heat": 82, "bar": 3}, {"heat": 50, "bar": 12}
    initial = [{"x": between, "value": 2}, {"x": beyond, "value": -5}]
    created = api.call("POST", "/v1/jobs", json=external(12, algorithm=algorithm, space=OVEN, initial=initial))
    job, [warning] = created["id"], created["warnings"]
    assert ("initial point 1" in warning, "bar" in warning, created["best"]["x"]) == (True, True, between)
    assert [(row["id"], row["x"], row["added"], row["outside"]) for row in api.rows(job)] == [
        (0, between, True, False),
        (1, beyond, True, True),
    ]
    assert "evaluation 2" in api.act(job, "trials", trials=initial[1:])["warnings"][0]
    assert api.post(f"/v1/jobs/{job}/trials", json={"trials": [{"x": beyond}]}).status_code == 422
    done = api.drive(job, lambda x: 3 + x["bar"])
    assert (done["evaluations"], done["added_evaluations"], done["best"]["value"]) == (12, 3, 2)
    assert "bar" in patch(api, job, "/evaluations/0", x={"bar": 11}).json()["warnings"][0]
    assert api.job(job)["best"]["value"] >= 3
    assert not patch(api, job, "/evaluations/1", x={"bar": 10}).json()["outside"]
    assert api.job(job)["best"]["value"] == -5


def test_shares_that_nearly_add_up_count_like_any_other(api):
    job = api.create(external(space=SHARES, require=["a + b + c == 100"]))
    trials = [{"x": dict.fromkeys("abc", share), "value": share} for share in (33.3, 30)]
    assert len(api.act(job, "trials", trials=trials)["warnings"]) == 1
    assert api.job(job)["best"]["x"] == trials[0]["x"]


def test_initial_results_reach_the_noise_model(api):
    rng = np.random.default_rng(1)
    initial = [{"x": x, "value": sphere(x) + rng.normal()} for x in rng.uniform(-2, 2, (60, 2)).tolist()]
    created = api.call("POST", "/v1/jobs", json=external(algorithm="auto", noisy=True, initial=initial))
    assert created["recommended"]["uncertainty"] > 0
    assert created["recommended"]["value"] > created["best"]["value"]
    assert api.call("GET", f"/v1/jobs/{created['id']}/importances")["results"] == 60


def test_results_are_carried_to_a_job_with_shifted_steps_but_not_the_excluded(api):
    earlier = api.drive(api.create(external(10, space=OVEN)), lambda x: x["heat"])["id"]
    patch(api, earlier, "/evaluations/3", excluded=True)
    shifted = OVEN | {"heat": OVEN["heat"] | {"low": 17, "high": 102}}
    job = api.create(external(space=shifted, initial_from=[earlier]))
    assert [row["x"] for row in api.rows(job)] == [row["x"] for row in api.rows(earlier) if row["id"] != 3]
