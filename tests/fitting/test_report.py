"""The report of a fit: its errors are the textbook's, and its warnings are true."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import swarmeda
from tests.fitting.cases import CASES, SIGMA, SPACE, TIMES, TRUTH, decay, number, observe, rounded

DATA = observe(decay, TRUTH)


def fit_of(f=decay, data=DATA, space=SPACE, metric=None, evaluations=60, seed=1, **options):
    metrics = [{"name": "y", "match": data, **(metric or {})}]
    return swarmeda.minimize(f, space=space, metrics=metrics, evaluations=evaluations, seed=seed, **options).fit


def errors_of(fit):
    return [each.standard_error for each in fit.parameters]


def only_warning(fit):
    assert len(fit.warnings) == 1, fit.warnings
    return fit.warnings[0]


@pytest.mark.parametrize(
    ("digits", "sigma", "space"),
    [(17, None, SPACE), (5, None, SPACE), (17, 0.03, SPACE), (6, None, SPACE | {"k": number(1e-3, 1e3, log=True)})],
)
def test_the_errors_and_correlations_are_those_of_scipy(digits, sigma, space):
    fit = fit_of(rounded(decay, digits), space=space, metric={"sigma": sigma}, evaluations=80)
    known = {"sigma": np.full(25, sigma), "absolute_sigma": True} if sigma else {}
    values, covariance = curve_fit(lambda t, a, c, k: a * np.exp(-k * t) + c, TIMES, DATA, [3, 0, 1], **known)
    errors = np.sqrt(covariance.diagonal())
    assert [each.value for each in fit.parameters] == pytest.approx(values, abs=errors.min() / 5)
    assert errors_of(fit) == pytest.approx(errors, rel=0.02)
    assert np.array(fit.correlations) == pytest.approx(covariance / np.outer(errors, errors), abs=0.02)
    assert (fit.warnings, fit.converged, fit.degrees_of_freedom) == ([], True, 22)
    low, high = fit.parameters[0].interval
    assert (high - low) / 2 == pytest.approx(errors[0] * (1.96 if sigma else 2.074), rel=0.02)


def test_intervals_hold_the_truth_where_two_metrics_scatter_differently():
    """`bench.fit_errors coverage` is the full measurement."""
    held, rng = [], np.random.default_rng(0)
    for seed in range(12):
        data = {"near": 1 + 0.01 * rng.normal(size=20), "far": 2 + rng.normal(size=20)}
        metrics = [{"name": name, "match": each} for name, each in data.items()]
        lines = lambda x: {"near": [x[0]] * 20, "far": [x[0] + x[1]] * 20}  # noqa: E731
        fit = swarmeda.minimize(lines, [(-5, 5)] * 2, metrics=metrics, evaluations=20, seed=seed).fit
        held += [each.interval[0] < 1 < each.interval[1] for each in fit.parameters]
        assert errors_of(fit)[0] == pytest.approx(data["near"].std(ddof=1) / 20**0.5, rel=0.01)
        assert any("Give each its `sigma`" in warning for warning in fit.warnings)
    assert np.mean(held) > 0.7


@pytest.mark.parametrize("digits", [17, 6])
def test_only_the_product_of_two_factors_is_determined(digits):
    model = rounded(lambda x: x["a"] * x["b"] * np.exp(-x["k"] * TIMES), digits)
    fit = fit_of(model, DATA - 0.5, {"a": number(0, 10), "b": number(0, 3), "k": number(0, 3)})
    a, b, k = fit.parameters
    assert [(each.determined, each.standard_error, each.interval) for each in (a, b)] == [(False, None, None)] * 2
    without_b = fit_of(lambda x: model(x | {"b": 1}), DATA - 0.5, {"a": number(0, 10), "k": number(0, 3)})
    assert k.standard_error == pytest.approx(errors_of(without_b)[1], rel=0.02)
    assert (fit.correlations[0], fit.correlations[2][2], fit.degrees_of_freedom) == ([None] * 3, 1, 23)
    assert only_warning(fit).startswith("Only a combination of a and b is determined")


def test_parameters_with_no_effect_or_too_little_are_named():
    space = SPACE | {"idle": number(0, 1), "weak": number(-1, 1)}
    fit = fit_of(lambda x: decay(x) + 1e-4 * x["weak"] * np.sin(9 * TIMES), space=space, evaluations=100)
    assert [each.name for each in fit.parameters if not each.determined] == ["idle", "weak"]
    assert any(warning.endswith("any effect on the residuals here: idle.") for warning in fit.warnings)
    assert any(warning.endswith("wider than the bounds: weak.") for warning in fit.warnings)


@pytest.mark.parametrize(("algorithm", "evaluations"), [("auto", 1), ("auto", 8), ("pso", 120)])
def test_a_search_that_has_not_converged_says_so(algorithm, evaluations):
    fit = fit_of(algorithm=algorithm, evaluations=evaluations)
    assert not fit.converged and "not yet converged" in fit.warnings[0]


def test_a_parameter_at_its_bound():
    fit = fit_of(space=SPACE | {"k": number(0, 0.79)})
    assert [each.at_bound for each in fit.parameters] == [False, False, True]
    assert fit.converged and fit.parameters[2].interval[1] == 0.79
    assert only_warning(fit).startswith("At a bound: k.")


def test_a_misfit_beyond_sigma_and_a_wrong_model():
    assert "far beyond its sigma" in only_warning(fit_of(metric={"sigma": SIGMA / 5}))
    times = np.linspace(0, 6, 100)
    assert "not random" in only_warning(fit_of(lambda x: decay(x, times), decay(TRUTH, times) + np.sin(3 * times) / 9))


def test_another_basin_that_fits_as_well():
    fit = fit_of(lambda x: decay(x | {"k": x["k"] ** 2}), space=SPACE | {"k": number(-2, 2)}, evaluations=250)
    assert only_warning(fit).startswith("Another basin fits as well, with k = ")


def test_robust_shrugs_off_wild_observations():
    spoilt = DATA + 3 * np.isin(np.arange(25), [7, 15])
    plain, robust = (
        fit_of(data=spoilt, metric={"sigma": SIGMA, "robust": each}, evaluations=120) for each in (False, True)
    )
    assert [each.value for each in plain.parameters] != pytest.approx(list(TRUTH.values()), abs=0.1)
    assert all(abs(each.value - TRUTH[each.name]) < 3 * each.standard_error < 0.1 for each in robust.parameters)
    assert robust.residuals["y"][7] == pytest.approx(-3 / SIGMA, rel=0.05)


def test_an_exact_fit_and_one_with_no_observation_to_spare():
    exact = fit_of(data=decay(TRUTH), evaluations=120)
    assert (exact.warnings, max(errors_of(exact)) < 1e-6) == ([], True)
    few = fit_of(lambda x: decay(x)[::9], DATA[::9], evaluations=120)
    assert (errors_of(few), few.degrees_of_freedom) == ([None] * 3, 0)
    assert "too few observations" in only_warning(few)


def test_an_equality_rule_ties_two_errors_together():
    f, options, _ = CASES["equality rule"]
    fit = swarmeda.minimize(f, evaluations=50, seed=1, **options).fit
    alone = fit_of(
        lambda x: decay(x | {"c": 3.5 - x["a"]}), space={"a": SPACE["a"], "k": SPACE["k"]}, metric={"sigma": SIGMA}
    )
    assert errors_of(fit) == pytest.approx([errors_of(alone)[0], *errors_of(alone)], rel=0.01)
    assert (fit.correlations[0][1], fit.degrees_of_freedom, fit.warnings) == (pytest.approx(-1), 23, [])


def test_a_list_has_a_row_for_each_entry_and_an_integer_has_none():
    space = {"w": number(-5, 5, size=2), "n": {"type": "int", "low": 0, "high": 3}}
    fit = fit_of(
        lambda x: x["w"][0] + x["w"][1] * TIMES ** x["n"], DATA - decay(TRUTH) + TIMES**2, space, evaluations=120
    )
    assert [(each.name, each.determined) for each in fit.parameters] == [("w[0]", True), ("w[1]", True)]
    assert "not floats" in only_warning(fit)
