"""Penalty values, spikes, outliers and noisy constraints. `bench.wild_values` measures the same more closely."""

import numpy as np
import pytest

import swarmeda
from swarmeda.models.analysis import fit
from swarmeda.space import Space, float_axis


def bowl(x):
    return float(((x - [-1.1, -0.7, 1.3]) ** 2).sum())


@pytest.mark.parametrize(
    ("fails", "penalty", "direction"),
    [
        (lambda x, rng: x[0] + x[1] > 0 or x[2] < 0, 1e10, "minimize"),
        (lambda x, rng: x[0] + x[1] > 0 or x[2] < 0, -999.0, "maximize"),
        (lambda x, rng: rng.random() < 0.2, 1e6, "minimize"),
    ],
    ids=["in a region", "maximized", "by chance"],
)
def test_a_penalty_value_does_not_hide_the_optimum(fails, penalty, direction):
    def error(seed):
        rng, sign = np.random.default_rng(seed), 1 if direction == "minimize" else -1
        result = swarmeda.minimize(
            lambda x: penalty if fails(x, rng) else sign * bowl(x),
            [(-3, 4)] * 3,
            evaluations=45,
            direction=direction,
            seed=seed,
        )
        return bowl(result.x)

    assert np.median([error(seed) for seed in range(5)]) < 0.01  # a model that believes the penalties ends near 1


def test_a_lucky_result_in_a_noisy_corner_is_not_recommended():
    def distance(x):
        return (x[0] - 0.25) ** 2 + (x[1] - 0.6) ** 2

    def error(seed):
        rng = np.random.default_rng(seed)
        result = swarmeda.minimize(
            lambda x: distance(x) + (0.01 + 0.6 * x[0] ** 2) * rng.normal(),
            [(0, 1)] * 2,
            evaluations=70,
            noisy=True,
            seed=seed,
        )
        return distance(result.recommended.x)

    assert np.median([error(seed) for seed in range(5)]) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_one_wild_replicate_does_not_make_a_poor_setting_the_recommended_one(seed):
    rng = np.random.default_rng(seed)
    settings = [[a, b] for a in (0, 1 / 3, 2 / 3, 1) for b in (0, 0.5, 1)]

    def true(x):
        return 10 * ((x[0] - 1 / 3) ** 2 + (x[1] - 0.5) ** 2)

    rows = [{"x": x, "value": true(x) + 0.1 * rng.normal()} for x in settings for _ in range(4)]
    rows[-1]["value"] = -20.0
    result = swarmeda.minimize(true, [(0, 1)] * 2, initial=rows, noisy=True, evaluations=1, seed=seed)
    assert result.value == -20
    assert true(result.recommended.x) < 0.5  # the second best setting has 1.1


def test_the_recommended_point_keeps_a_noisy_constraint_and_gives_its_metrics():
    def recommended(seed):
        rng = np.random.default_rng(seed)
        return swarmeda.minimize(
            lambda x: {"yield": 50 * x["a"] + rng.normal(), "impurity": 10 * x["a"] + 1.5 * rng.normal()},
            space={"a": {"type": "float", "low": 0, "high": 1}},
            metrics=[{"name": "yield", "direction": "maximize"}, {"name": "impurity", "max": 5}],
            evaluations=40,
            noisy=True,
            seed=seed,
        ).recommended

    found = [recommended(seed) for seed in range(5)]
    impurities = np.array([10 * each.x["a"] for each in found])
    assert 3 < np.median(impurities) <= 5.2  # the best result has about 7
    assert np.median(abs(impurities - [each.metrics["impurity"] for each in found])) < 1


@pytest.mark.parametrize("seed", range(3))
def test_slices_stay_within_reason_beside_huge_values(seed):
    params = np.random.default_rng(seed).uniform(0.01, 1, (40, 2))
    values = 0.425 + (params[:, 0] - 0.5) ** 2 + 1e-3 / params[:, 1] ** 4
    order = values.argsort()
    model = fit(Space([float_axis(0.01, 1)] * 2), params[order], values[order], sign=1)
    for index in range(2):
        _, means, *_ = model.slice(index)
        assert 0 < min(means) < 0.6
