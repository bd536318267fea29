import numpy as np
import pytest
from scipy.optimize import approx_fprime

from swarmeda.models.fitting import most_likely, objective_warps
from swarmeda.models.gp import GaussianProcess

THREE = np.arange(3)
POINTS, NEW = np.random.default_rng(1).random((2, 30, 3))


def wave(points):
    return np.sin(6 * points[:, 0])


@pytest.mark.parametrize("factor", [1e-300, 1, 1e300])
def test_it_learns_which_parameter_matters_and_predicts_at_any_scale(factor):
    process = GaussianProcess(POINTS, factor * wave(POINTS), THREE).fit()
    lengths = (
        process.log_hyperparameters[:3] - process.log_hyperparameters[3:6]
    )  # in the kernel's sum, which suits this function
    assert lengths[0] < lengths[1:].min() - 1
    means, deviations = process.predict(NEW)
    np.testing.assert_allclose(means / factor, wave(NEW), atol=0.1)
    np.testing.assert_allclose(process.mean(NEW) / factor, means / factor, atol=1e-6)
    assert (np.abs(means - factor * wave(NEW)) < 4 * deviations).all()


def test_pending_points_leave_the_means_and_shrink_the_deviations():
    process = GaussianProcess(POINTS, wave(POINTS), THREE)
    (means, deviations), (later_means, later_deviations) = (
        process.predict(NEW),
        process.condition_on_pending(NEW).predict(NEW),
    )
    np.testing.assert_allclose(later_means, means, atol=1e-6)
    assert (later_deviations < deviations / 1.5).all()


def test_the_gradient_of_the_likelihood_is_right():
    rng = np.random.default_rng(2)
    units = np.hstack((POINTS, np.eye(3)[rng.integers(3, size=30)]))
    process = GaussianProcess(units, wave(units) + units[:, 4], np.array([0, 1, 2, 3, 3, 3]), noisy=True)
    at = rng.normal(size=10)
    expected = approx_fprime(at, lambda z: process._loss(z)[0], 1e-6)
    np.testing.assert_allclose(process._loss(at)[1], expected, rtol=1e-3, atol=1e-3)


def test_leaving_out_agrees_with_fitting_the_others():
    process = GaussianProcess(POINTS, wave(POINTS), THREE).fit()
    others = GaussianProcess(POINTS[1:], wave(POINTS[1:]), THREE, process.log_hyperparameters)
    assert process.loo_predict()[0][0] == pytest.approx(others.mean(POINTS[:1])[0], abs=0.01)


def test_it_finds_noise_that_nobody_declared():
    rng = np.random.default_rng(3)
    points = rng.random((80, 3))
    assert GaussianProcess(points, wave(points) + rng.normal(0, 0.3, 80), THREE).fit().noise == pytest.approx(
        0.3, rel=0.3
    )


def test_equal_values_and_equal_points_are_no_trouble():
    assert GaussianProcess(POINTS, np.full(30, 0.1), THREE).fit().mean(NEW) == pytest.approx(0.1)
    twice = GaussianProcess(np.vstack((POINTS, POINTS)), np.tile(wave(POINTS), 2), THREE).fit()
    np.testing.assert_allclose(twice.condition_on_pending(POINTS).mean(POINTS), wave(POINTS), atol=1e-3)


@pytest.mark.parametrize("bend", [lambda v: np.exp(2 * v), lambda v: -np.exp(-2 * v)])
def test_the_most_likely_warp_straightens_values(bend):
    straight = POINTS @ [1, 2, -1]
    values = bend(straight)
    warp = most_likely(GaussianProcess(POINTS, values, THREE), objective_warps(values))
    np.testing.assert_allclose(warp.inverse(warp.values), values)
    assert np.corrcoef(warp.values, straight)[0, 1] > np.corrcoef(values, straight)[0, 1] + 0.1
