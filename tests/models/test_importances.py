import numpy as np
import pytest

import swarmeda
from swarmeda.models import analysis
from tests.searching import job

ISHIGAMI_TOTALS = np.array([0.5576, 0.4424, 0.2437])
UNIT = {"type": "float", "low": 0, "high": 1}
CONDITIONAL = {
    "fixed": {"type": "float", "low": 2, "high": 2},
    "kind": {"type": "categorical", "choices": ["a", "b", "c"]},
    "strong": UNIT | {"when": {"kind": ["a"]}},
    "weak": UNIT,
    "idle": {"type": "int", "low": 1, "high": 9},
}


def ishigami(x):
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def conditional(x):
    return np.nan if x["weak"] > 0.9 else 10 * x.get("strong", 0.5) + x["weak"]


def fitted(f, count=80, **fields):
    """To random points, best first."""
    space = job("auto", count, **fields).search_space
    settings = space.decode(space.problem(1).uniform(np.random.default_rng(1), count))
    values = np.array([f(x) for x in space.show(settings)], float)
    order = values.argsort()
    return analysis.fit(space, settings[order], values[order])


@pytest.mark.parametrize(("algorithm", "evaluations"), [("auto", 1000), ("pso", 1000)])
def test_ishigamis_parameters_are_in_the_order_of_their_total_indices(algorithm, evaluations):
    points, bounds = [], [[-np.pi, np.pi]] * 3

    def f(x):
        points.append(np.array(x))
        return ishigami(x)

    swarmeda.minimize(f, bounds, algorithm=algorithm, evaluations=evaluations, seed=1)
    settings = np.array(points)
    shares = analysis.fit(job("auto", 1, bounds=bounds).search_space, settings, ishigami(settings.T)).importances()
    assert shares[0] > shares[1] > shares[2]
    np.testing.assert_allclose(shares, ISHIGAMI_TOTALS / ISHIGAMI_TOTALS.sum(), atol=0.08)


def test_constants_conditions_and_failures():
    model = fitted(conditional, space=CONDITIONAL)
    shares = dict(zip(model.space.labels, model.importances(), strict=True))
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["fixed"] == 0
    assert min(shares["strong"], shares["kind"]) > 10 * shares["weak"] > 100 * shares["idle"]
    assert model.fit > 0.95


@pytest.mark.parametrize(("f", "count"), [(lambda x: 3.0, 30), (lambda x: np.nan, 30), (sum, 7)])
def test_there_is_no_model_of_results_that_are_too_few_or_all_alike(f, count):
    assert fitted(f, count, bounds=[[0, 1]] * 2) is None


def test_pure_noise_has_a_poor_fit():
    rng = np.random.default_rng(0)
    assert fitted(lambda x: rng.normal(), bounds=[[0, 1]] * 3).fit < 0.2


@pytest.mark.parametrize("factor", [1e-290, 1e290])
def test_the_scale_is_no_matter(factor):
    shares = fitted(lambda x: factor * (2 * x[0] + x[1]), 30, bounds=[[0, 1]] * 2).importances()
    np.testing.assert_allclose(shares, [0.8, 0.2], atol=0.04)


def test_of_very_many_parameters_it_finds_the_few_that_matter():
    shares = fitted(lambda x: 2 * x[70] + 6 * (x[5] - 0.5) ** 2, 100, bounds=[[0, 1]] * 100).importances()
    assert shares[[5, 70]].sum() > 0.9


def test_slices_and_contours_pass_through_the_best_point_at_which_their_parameters_exist():
    model = fitted(lambda x: conditional(x) + 20 * (x["kind"] == "a"), space=CONDITIONAL)
    strong, weak, kind = (model.space.labels.index(name) for name in ("strong", "weak", "kind"))
    at, means, deviations = model.slice(strong)
    np.testing.assert_allclose(means - means[0], 10 * np.array(at), atol=0.3)
    assert means[0] > 19
    assert (deviations < 0.5).all()
    assert model.slice(kind)[0] == ["a", "b", "c"]
    xs, ys, means = model.contour(weak, strong)
    np.testing.assert_allclose(means, 20 + np.array(xs) + 10 * np.array(ys)[:, None], atol=0.4)
