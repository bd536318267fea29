"""What `auto` does with a few dozen evaluations, where its model chooses every point."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import swarmeda
from swarmeda.models.gp import MAX_RESULTS, GaussianProcess
from swarmeda.search import Search
from tests.searching import MIXED, bowl, job, reloaded, run

UNIT = {"type": "float", "low": 0, "high": 1}
FLOATS = dict.fromkeys("abc", UNIT)
KINDS = {"kind": {"type": "categorical", "choices": [0, 1, 2]}}
SEEDS = (1, 2, 3)


def distance(x):
    return (x["a"] - 0.25) ** 2 + 2 * (x["b"] - 0.7) ** 2 + (x["a"] + x["c"] - 1.05) ** 2


def test_a_person_can_tell_every_trial_from_the_others():
    def f(x):
        return (x[0] * x[1] - 1) ** 2 + (x[1] + x[2] - 1) ** 2 + (x[0] - x[2]) ** 2

    result = swarmeda.minimize(f, [(-2, 3)] * 3, evaluations=30, seed=1)
    assert pdist([row.x for row in result.history], "chebyshev").min() > 0.01
    assert result.value < 0.32  # the least is 0.3094


def test_an_idle_parameter_does_not_help():
    def regret(space, seed):
        rng = np.random.default_rng(seed)
        result = swarmeda.minimize(lambda x: distance(x) + rng.normal(0, 1e-3), space=space, evaluations=50, seed=seed)
        return distance(result.x)

    spaces = FLOATS, FLOATS | {"idle": {"type": "bool"}}
    without, beside = (np.mean([regret(space, seed) for seed in SEEDS]) for space in spaces)
    assert without < 2 * beside
    assert without < 1e-3


def test_it_learns_from_all_initial_points():
    cold = job("auto", 8, **MIXED)
    space, f = cold.search_space, bowl(cold)
    known = space.decode(cold.problem().uniform(np.random.default_rng(0), 60))
    initial = [{"x": x, "value": value} for x, value in zip(space.show(known), f(known), strict=True)]
    assert run(job("auto", 8, initial=initial, **MIXED)).values.min() < f(known).min() / 3


def test_it_keeps_away_from_a_region_that_fails():
    def f(x):
        return distance(x) if distance(x) < 0.2 else None  # four points in five fail

    results = [swarmeda.minimize(f, space=FLOATS, evaluations=30, seed=seed) for seed in SEEDS]
    assert np.mean([row.value is None for result in results for row in result.history[12:]]) < 0.35
    assert np.median([result.value for result in results]) < 2e-3


def test_failures_by_chance_do_not_drive_it_away():
    rng = np.random.default_rng(1)
    result = swarmeda.minimize(
        lambda x: distance(x) if rng.random() > 0.25 else None, space=FLOATS, evaluations=40, seed=1
    )
    assert result.value < 1e-3


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_it_finds_an_optimum_on_a_constraint_of_any_scale(scale):
    def f(x):
        return x["a"] + x["b"] + (x["kind"] != 2), [scale * (0.16 - x["a"] * x["b"])]

    result = swarmeda.minimize(f, space={"a": UNIT, "b": UNIT} | KINDS, constraints=1, evaluations=30, seed=1)
    assert result.feasible
    assert result.value < 0.81


def test_it_meets_an_equality_in_a_mixed_space():
    def f(x):
        return {"loss": distance(x) + (x["kind"] != 1), "total": np.exp(x["a"] + x["b"] + x["c"] - 1)}

    metrics = [{"name": "loss", "direction": "minimize"}, {"name": "total", "equals": 1, "tolerance": 1e-4}]
    result = swarmeda.minimize(f, space=FLOATS | KINDS, metrics=metrics, evaluations=30, seed=1)
    assert result.feasible
    assert result.value < 0.38  # the least is 0.375


def test_conditions_and_rules():
    space = KINDS | {"a": UNIT, "b": UNIT, "c": UNIT | {"when": {"kind": [2]}}}
    result = swarmeda.minimize(
        lambda x: distance({"c": 0.3} | x), space=space, require=["a + b == 0.95"], evaluations=30, seed=1
    )
    assert all(row.x["a"] + row.x["b"] == pytest.approx(0.95) for row in result.history)
    assert result.value < 1e-3


def test_points_that_are_out_send_the_next_ones_elsewhere():
    result = run(job("auto", 40, space=FLOATS, parallelism=8))
    assert np.median(pdist(result.points[8:16])) > 0.1
    assert result.values.min() < 1e-3


def test_trials_that_were_stopped_early_mark_poor_places_and_are_no_failures():
    def training(x):
        for step in range(1, 10):
            yield distance(x) + 1 / step - 1 / 9

    result = swarmeda.minimize(training, space=FLOATS, early_stop=True, evaluations=40, seed=1)
    assert sum(row.stopped_at_step is not None for row in result.history) > 5
    assert result.value < 5e-3


def test_it_goes_on_alike_after_a_restart():
    spec = job("auto", 30, constraints=1, parallelism=3, **MIXED)

    def f(x):
        values = bowl(spec)(x)
        return np.where(values < 1, values, np.nan), 0.1 - values[:, None]

    np.testing.assert_array_equal(run(spec, f).points, run(spec, f, between=reloaded).points)


def test_its_models_stop_growing(monkeypatch):
    sizes, build = [], GaussianProcess.__init__
    monkeypatch.setattr(
        GaussianProcess, "__init__", lambda own, units, *rest: sizes.append(len(units)) or build(own, units, *rest)
    )
    points = np.random.default_rng(0).random((1000, 2))
    initial = [
        {"x": x.tolist(), "value": x @ x, "constraints": (x[0] - np.linspace(0.5, 0.9, 30)).tolist()} for x in points
    ]
    Search(job("auto", 10, bounds=[[0, 1]] * 2, constraints=30, initial=initial)).next_batch()
    assert sizes == [MAX_RESULTS] * 9  # the value, and eight for the constraints
