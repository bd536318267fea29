"""Named metrics, through ask/tell, callbacks, `initial` and exports."""

import csv
import io

import pytest

from swarmeda.spec.metrics import MAX_METRICS
from swarmeda.spec.outcomes import MAX_FURTHER_NUMBERS
from tests.rig import external

METRICS = [
    {"name": "stress", "max": 250},
    {"name": "range", "direction": "maximize", "min": 200},
    {"name": "balance", "equals": 0, "tolerance": 0.1},
    {"name": "price"},
]
GOOD = {"stress": 250, "range": 300, "balance": -0.1}


def told(api, *results, **fields):
    job = api.create(external(**({"metrics": METRICS} | fields)))
    trials = api.ask(job, len(results))
    api.act(job, "tell", results=[{"id": trial["id"]} | result for trial, result in zip(trials, results, strict=True)])
    return job


def refusal(response):
    assert response.status_code == 422, response.text
    return response.json()["detail"]


def test_the_first_objective_is_the_value_and_every_limit_counts(api):
    broken = [{"stress": 251, "range": 900}, {"range": 199}, {"balance": 0.11, "range": 900}, {"balance": -0.11}]
    job = told(api, *({"metrics": GOOD | each} for each in broken), {"metrics": GOOD | {"colour": 7}, "notes": "dry"})
    rows, best = api.rows(job), api.job(job)["best"]
    assert [row["feasible"] for row in rows] == [False, False, False, False, True]
    assert [row["value"] for row in rows] == [900, 199, 900, 300, 300]
    assert (best["evaluation"], best["value"], best["feasible"]) == (4, 300, True)
    assert best["metrics"] == rows[4]["metrics"] == GOOD | {"price": None, "colour": 7}
    assert rows[4]["notes"] == "dry"
    assert rows[4]["asked_at"] <= rows[4]["told_at"]
    assert api.job(job)["recommended"] == {"x": best["x"], "value": 300, "uncertainty": 0, "metrics": best["metrics"]}


def test_target_and_goal_apply_to_the_first_objective(api):
    results = [{"metrics": GOOD | {"range": 900, "stress": 999}}, {"metrics": GOOD}, {"metrics": GOOD | {"range": 400}}]
    job = api.job(told(api, *results, goal=300, stop={"target": 400}))
    assert (job["stop_reason"], job["goal_evaluations"]) == ("target", 2)


def test_a_null_fails_the_evaluation_and_its_other_numbers_are_kept(api):
    job = told(
        api,
        {"metrics": GOOD | {"stress": None}},
        {"metrics": GOOD | {"price": None}},
        {"metrics": {"stress": 400, "range": 5}, "error": "buckled"},
    )
    unmeasured, unpriced, buckled = api.rows(job)
    assert (unmeasured["value"], unmeasured["error"]) == (None, "stress was not measured")
    assert unmeasured["metrics"]["range"] == 300
    assert (unpriced["value"], unpriced["feasible"]) == (300, True)
    assert (buckled["value"], buckled["error"]) == (None, "buckled")
    assert buckled["metrics"] == {"stress": 400, "range": 5, "balance": None, "price": None}
    assert api.job(job)["failed_evaluations"] == 2


def test_with_nothing_feasible_the_job_names_what_stands_in_the_way(api):
    results = [{"metrics": GOOD | {"stress": stress}} for stress in (400, 260, 300)]
    job = told(api, *results)
    assert api.job(job)["unmet"] == [{"name": "stress", "met_share": 0, "closest": 260}]
    api.act(job, "tell", results=[{"id": api.ask(job)[0]["id"], "metrics": GOOD}])
    assert api.job(job)["unmet"] == []

    short = told(api, {"value": 1, "constraints": [-1, 3]}, metrics=None, constraints=2)
    assert api.job(short)["unmet"] == [{"name": "constraints.1", "met_share": 0, "closest": 3}]


def test_further_numbers_are_recorded_beside_a_plain_value_and_exported(api):
    job = told(api, {"value": 2, "metrics": {"seconds": 0.5}}, {"value": 1, "metrics": {"memory": 3}}, metrics=None)
    assert api.job(job)["best"]["metrics"] == {"memory": 3}
    rows = list(csv.DictReader(io.StringIO(api.get(f"/v1/jobs/{job}/evaluations?format=csv").text)))
    assert [(row["metrics.seconds"], row["metrics.memory"]) for row in rows] == [("0.5", ""), ("", "3.0")]


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        ({"metrics": {"Stres": 1, "range": 1, "balance": 0}}, "'Stres' was sent: did you mean 'stress'?"),
        ({"metrics": {"stress": 1, "range": 1}}, "metrics.balance: is missing"),
        ({"value": 3}, "is missing"),
        ({"value": 3, "metrics": GOOD}, "differs from the metric 'range'"),
        ({"metrics": GOOD, "constraints": [1]}, "send each by name"),
        ({"metrics": GOOD | {"stress": "high"}}, "metrics.stress"),
        ({"metrics": GOOD | {f"n{n}": 1 for n in range(MAX_FURTHER_NUMBERS + 1)}}, "the limit is 100"),
    ],
)
def test_a_bad_result_is_refused_with_its_cause_and_nothing_is_recorded(api, result, cause):
    job = api.create(external(metrics=METRICS))
    api.ask(job, 2)
    results = [{"id": 0, "metrics": GOOD}, {"id": 1} | result]
    assert cause in refusal(api.post(f"/v1/jobs/{job}/tell", json={"results": results}))
    assert api.job(job)["evaluations"] == 0


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"metrics": METRICS, "direction": "minimize"}, "direction: does not go with metrics"),
        ({"metrics": METRICS, "constraints": 0}, "constraints: does not go with metrics"),
        ({"metrics": [{"name": "a", "max": 1}]}, "has no objective"),
        ({"metrics": [METRICS[1], METRICS[1]]}, "is listed twice"),
        ({"metrics": [METRICS[1] | {"max": 100}]}, "is above max"),
        ({"metrics": [METRICS[1] | {"equals": 1}]}, "does not go with min or max"),
        ({"metrics": [METRICS[1] | {"tolerance": 1}]}, "goes only with equals"),
        ({"metrics": [{"name": f"n{n}"} for n in range(MAX_METRICS + 1)]}, "1000"),
        ({"metrics": [{"name": f"n{n}", "direction": "minimize"} for n in range(11)]}, "the limit is 10"),
        ({"metrics": METRICS, "initial": [{"x": [0, 0], "metrics": {"rang": 1}}]}, "did you mean 'range'?"),
        ({"require": ["x0 + <= 1"]}, "require.0"),
        ({"require": ["x0 + y <= 1"]}, "'y'"),
        ({"require": ["__import__('os').getpid() > 0"]}, "require.0"),
        ({"require": ["x0 + x1 >= 11"]}, "no point"),
        ({"require": ["x0 * x1 == 1"]}, "linear"),
        ({"require": ["x0 <= 1"] * 101}, "100"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(api, fields, cause):
    assert cause in refusal(api.post("/v1/jobs", json=external(**fields))).replace("[", ".").replace("]", "")


def test_a_callback_answers_with_metrics_and_keeps_the_rules(api, callback):
    def measure(x):
        return {"stress": 100 * x[0], "range": 300 + x[0], "balance": 0}

    server = callback(
        lambda request: {"results": [{"id": t["id"], "metrics": measure(t["x"])} for t in request.json["trials"]]}
    )
    job = api.wait(api.create(server.spec(30, metrics=METRICS, require=["x0 + x1 == 1"])))
    rows = api.rows(job["id"])
    assert all(sum(row["x"]) == pytest.approx(1) for row in rows)
    assert job["best"]["value"] == max(300 + row["x"][0] for row in rows if row["x"][0] <= 2.5)


def test_exported_rows_are_initial_points_as_they_come(api):
    earlier = told(api, {"metrics": GOOD | {"price": 3}, "notes": "first"}, {"error": "crashed"})
    job = api.job(api.create(external(metrics=METRICS, initial=api.rows(earlier))))
    assert (job["best"]["metrics"], job["evaluations"]) == (GOOD | {"price": 3}, 0)
    assert not [trial for trial in api.ask(job["id"], 10) if trial["x"] in [row["x"] for row in api.rows(earlier)]]
