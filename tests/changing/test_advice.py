"""A job says when its best presses on a bound, and when the results that it started from no longer hold."""

import numpy as np
import pytest

import swarmeda
from tests.changing.helpers import change, evaluate
from tests.rig import external

UNIT = {"type": "float", "low": 0, "high": 1}


def bowl(*optimum, level=0.0):
    return lambda x: level + float(np.sum((np.array(x) - optimum) ** 2))


def test_a_job_proposes_a_wider_bound_and_stops_once_it_is_wide_enough(api):
    def f(x):
        return (x["a"] - 1.25) ** 2 + (x["b"] - 0.4) ** 2

    job = api.create(external(200, space={"a": UNIT, "b": UNIT}, algorithm="cma"))
    [advice] = api.drive(job, f)["advice"]
    assert (advice["kind"], advice["parameter"], advice["side"], advice["proposed"]) == ("bound", "a", "high", 1.5)
    assert "upper bound of parameter a" in advice["text"]
    assert change(api, job, space={"a": {"high": advice["proposed"]}})["advice"] == []
    api.act(job, "resume", stop={"evaluations": 350})
    ended = api.drive(job, f)
    assert (ended["advice"], ended["best"]["x"]["a"]) == ([], pytest.approx(1.25, abs=0.05))


@pytest.mark.parametrize(
    ("parameter", "side", "proposed"),
    [
        ({"type": "float", "low": 1e-4, "high": 1, "log": True}, "low", 1e-6),
        ({"type": "float", "low": 0.2, "high": 9}, "low", 0.1),
        ({"type": "float", "low": 0.7, "high": 1.2, "step": 0.1}, "low", 0.5),
        ({"type": "int", "low": 1, "high": 8}, "high", 11),
        ({"type": "int", "low": 0, "high": 10, "step": 3}, "high", 13),
        (UNIT | {"size": 2}, "high", 1.5),
    ],
)
def test_the_proposed_bound_suits_the_parameter(parameter, side, proposed):
    def f(x):
        return np.log(np.mean(x["a"]) + 1e-9) * (1 if side == "low" else -1) + (x["b"] - 0.4) ** 2

    result = swarmeda.minimize(f, space={"a": parameter, "b": UNIT}, algorithm="cma", evaluations=400, seed=1)
    assert [(each.parameter, each.side, each.proposed) for each in result.advice] == [("a", side, proposed)]
    assert "presses on" in repr(result)


def test_a_best_that_only_lies_at_a_bound_or_near_one_gets_no_advice():
    at_bound = [{"x": [0.3, 1], "value": -1}]  # the second parameter has no effect
    unused = swarmeda.minimize(
        lambda x: (x[0] - 0.3) ** 2, [(0, 1)] * 2, initial=at_bound, algorithm="pso", evaluations=200, seed=1
    )
    assert (unused.x[1], unused.advice) == (1, [])
    assert swarmeda.minimize(bowl(0.99, 0.5), [(0, 1)] * 2, algorithm="cma", evaluations=400, seed=1).advice == []


def test_a_job_says_when_its_earlier_results_disagree(api):
    fields = {"bounds": [[0, 1]] * 2, "algorithm": "cma"}
    earlier = api.drive(api.create(external(100, **fields)), bowl(0.3, 0.6))["id"]
    for f, kinds in ((bowl(0.3, 0.6), []), (bowl(0.4, 0.5, level=1), ["learn_from"])):
        job = api.create(external(100, initial_from=[earlier], seed=2, **fields))
        evaluate(api, job, 30, f)
        advice = api.job(job)["advice"]
        assert [each["kind"] for each in advice] == kinds
    assert "`initial_from`" in advice[0]["text"]
    assert "`learn_from`" in advice[0]["text"]
