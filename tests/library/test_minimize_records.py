"""Attributes, measured initial points and recommended metrics in `minimize`, and the fields that it refuses."""

import inspect

import numpy as np
import pytest

import swarmeda
from tests.library.functions import BOX, bowl, training


def run(f=bowl, **arguments):
    return swarmeda.minimize(f, BOX, **{"evaluations": 6, "algorithm": "pso", "seed": 1} | arguments)


@pytest.mark.parametrize("metrics", [None, [{"name": "value", "direction": "minimize"}]])
def test_a_result_may_have_attributes(metrics):
    result = run(lambda x: {"value": bowl(x), "attributes": {"at": x, "code": np.int64(7)}}, metrics=metrics)
    assert [row.attributes for row in result.history] == [{"at": row.x, "code": 7} for row in result.history]
    assert result.to_dataframe()["attributes.code"].tolist() == [7] * 6


def test_a_number_named_attributes_is_still_a_metric():
    assert run(lambda x: {"value": 1, "attributes": 3}).metrics == {"attributes": 3}


@pytest.mark.parametrize(("attributes", "cause"), [({"log": "x" * 20_000}, "limit"), ({"f": bowl}, "JSON")])
def test_wrong_attributes_are_named(attributes, cause):
    with pytest.raises(TypeError, match=f"attributes .*{cause}"):
        run(lambda x: {"value": 1, "attributes": attributes})


def test_measured_initial_points_are_facts(caplog):
    initial = [{"x": [9, 0], "value": -1}, {"x": [0, 0], "value": -1, "excluded": True}, {"x": [1, 2], "value": -1}]
    result = run(initial=initial)
    assert (result.x.tolist(), [row.id for row in result.front], result.evaluations) == ([1, 2], [2], 6)
    frame = result.to_dataframe()[["added", "outside", "excluded"]]
    assert frame[:4].to_numpy().tolist() == [[1, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 0]]
    [warning] = result.warnings
    assert "initial point 0" in warning
    assert caplog.messages == [warning]
    again = run(initial=result.history)
    assert [(row.x, row.outside, row.excluded) for row in again.history[:9]] == [
        (row.x, row.outside, row.excluded) for row in result.history
    ]


def test_the_recommendation_has_metrics():
    metrics = [{"name": "cost", "direction": "minimize"}, {"name": "width", "max": 9}]
    result = run(lambda x: {"cost": bowl(x), "width": x[0]}, metrics=metrics)
    assert result.recommended.metrics == result.metrics != {}


def test_learning_curves_are_kept():
    for row in run(training, evaluations=12, early_stop=True).history:
        assert [step for step, _ in row.reports] == list(range(1, (row.stopped_at_step or 27) + 1))
        assert row.reports[-1][1] == row.value


def test_each_field_of_a_job_is_taken_or_refused_with_the_reason():
    for name in swarmeda.JobSpec.model_fields.keys() - inspect.signature(swarmeda.minimize).parameters.keys():
        with pytest.raises(swarmeda.SpecError, match=f"does not take `{name}`: "):
            run(**{name: None})
    with pytest.raises(TypeError, match="did you mean 'evaluations'"):
        run(evaluation=3)
