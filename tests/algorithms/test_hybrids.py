"""Each hybrid's own formulas, against values worked out from its paper."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from swarmeda.operators.mixture import RankMixture
from tests.algorithms.building import built, move, posed, tell
from tests.constraints import pressure_vessel
from tests.searching import job, run

ONLY_OWN_BEST = dict.fromkeys(("position_weight", "social_weight", "previous_weight", "uniform_weight"), 0)


def shares(points, levels):
    return [np.mean(np.abs(points - level) < 0.01) for level in levels]


@pytest.mark.parametrize("offset", [0, 1e9])
def test_the_mixture_picks_by_rank_and_spreads_by_distance(offset):
    rng, size = np.random.default_rng(0), 12
    ranked = offset + 1e-3 * rng.standard_normal((size, 3))
    means, deviations = RankMixture(size, 3, q=0.2, xi=0.85).pick(ranked, 4000, rng)
    gaps = np.abs(ranked[:, None] - means)
    np.testing.assert_allclose(deviations, 0.85 * gaps.sum(axis=0) / (size - 1), rtol=1e-12)
    weights = np.exp(-(np.arange(size) ** 2) / (2 * 0.2**2 * size**2))
    assert (gaps == 0).mean(axis=(1, 2)) == approx(weights / weights.sum(), abs=0.015)


def test_edpso_keeps_a_move_by_the_unscaled_normal_and_else_draws_from_it():
    # The model is N(0, 2) around the best particle, which would move to 3.
    swarm = posed("edpso", [0, 2], [0, 2], velocity=6, chi=0.5, q=1e-6, xi=1, c2=0, dimensions=6000)
    first, second = move(swarm)
    assert np.mean(first == 3) == approx(np.exp(-(3**2) / (2 * 2**2)), abs=0.02)
    assert stats.kstest(first[first != 3], stats.norm(0, 2).cdf).pvalue > 0.001
    assert (swarm.velocities == 3).all()
    assert swarm.diagnostics()["resampled"] == approx((np.mean(first != 3) + np.mean(second != 5)) / 2)


def test_edpso_with_no_spread_lands_on_the_best():
    assert (move(posed("edpso", [7, 7, 7], [1, 2, 3])) == 7).all()


def test_acor_draws_around_the_best_that_it_has_ever_seen():
    colony = built("acor", population=2, archive=2, q=1e-6, xi=0.5)
    tell(colony, [10, 50], [1, 3])
    tell(colony, [14, -50], [2, 4])
    assert stats.kstest(move(colony).ravel(), stats.norm(10, 0.5 * 4).cdf).pvalue > 0.001


def test_pseda_mixes_its_seven_components_by_the_papers_weights():
    swarm = posed("pseda", [10, 20], [0, 30], initial_sigma=1e-9, final_sigma=1e-9, dimensions=10_000)
    move(swarm)
    tell(swarm, [40, 50], [-2, -1])
    tell(swarm, [0, 60], [1e9, 1e9])
    now = np.array([0.09313, 0.38187, 0.38187])
    found = shares(move(swarm)[1], [60, 50, 40, 30, 20, 10])  # x, p and g; then the three before
    assert found == approx([*now, *now / now.sum() * 0.09313], abs=0.004, rel=0.04)
    assert 1 - sum(found) == approx(0.05, abs=0.008)


@pytest.mark.parametrize(
    ("decay", "sigma"),
    [("hyperbolic", lambda t: 1 / (t * (1e6 - 10) / 10 + 10)), ("geometric", lambda t: 0.1 * 10 ** (-t / 2))],
)
def test_pseda_narrows_over_the_generations_that_the_budget_allows(decay, sigma):
    rows = run(job({"name": "pseda", "sigma_decay": decay}, 200)).rows
    assert [row["sigma"] for row in rows] == approx(sigma(np.arange(10)))


def test_pseda_truncates_its_normals_to_the_box():
    swarm = posed("pseda", [90, 90], [0, 0], final_sigma=0.1, **ONLY_OWN_BEST)
    assert stats.kstest(move(swarm).ravel(), stats.truncnorm(-9.5, 0.5, 90, 20).cdf).pvalue > 0.001


@pytest.mark.parametrize(("sigma", "variance"), [(0.05, 25), (1e-6, 0.25)])
def test_pseda_draws_whole_levels_and_never_stops_trying_neighbours(sigma, variance):
    space = {name: {"type": "int", "low": 0, "high": 99} for name in "ab"}
    widths = {"initial_sigma": sigma, "final_sigma": sigma}
    points = move(posed("pseda", [50] * 3000, [0] * 3000, space=space, **widths, **ONLY_OWN_BEST))
    assert (points == points.round()).all()
    assert points.mean() == approx(50, abs=0.05 * variance**0.5)
    assert points.var() == approx(variance, rel=0.08)


def test_pseda_treats_all_other_choices_alike():
    space = {"kind": {"type": "categorical", "choices": list("abcde")}}
    points = move(posed("pseda", [[0, 1, 0, 0, 0]] * 4000, [0] * 4000, space=space, **ONLY_OWN_BEST))
    assert (points.sum(axis=1) == 1).all()
    assert points.mean(axis=0) == approx([0.125, 0.5, 0.125, 0.125, 0.125], abs=0.025)


def pepso_after(before, after, constraints=(None, None), beta=0.5):
    """The frequencies when four particles, from the bins 0, 0, 1 and 2 of four, have made one move."""
    swarm = built("pepso", dimensions=1, population=4, bins=2, beta=beta)
    tell(swarm, [0] * 4, before, constraints[0])
    move(swarm)
    swarm.drawn_bins[:] = [0, 0, 1, 2]
    tell(swarm, [0] * 4, after, constraints[1])
    return swarm.frequencies


def test_pepso_rewards_bins_by_their_share_of_the_largest_gain():
    assert pepso_after([9, 9, 9, 9], [8, 6, 8, 20]) == approx([2.5 + 1, 2.5 + 0.25, 2.5, 2.5])
    assert pepso_after([9, 9, 9, np.nan], [9, 10, np.nan, 0]) == approx([2.5] * 4)
    assert pepso_after([9, 9, 9, 9], [8, 6, 8, 20], beta=1) == approx([1] * 4)


def test_pepso_counts_violations_only_when_no_feasible_particle_gains():
    limits = np.array([[-1.0], [-1], [4], [4]]), np.array([[-1.0], [-1], [3], [0]])
    assert pepso_after([9] * 4, [9, 9, 0, 0], limits) == approx([2.5, 2.75, 3.5, 2.5])
    assert pepso_after([9] * 4, [8, 9, 0, 0], limits) == approx([3.5, 2.5, 2.5, 2.5])


def test_pepso_draws_w_and_c_from_its_histogram():
    swarm = posed("pepso", [0] * 4000, [0] * 4000, velocity=1, dimensions=1, bins=2)
    swarm.frequencies[:] = [1, 1, 7, 1]  # the third has a high w and a low c
    w = move(swarm)  # with no pull, a step is w times the velocity
    assert np.histogram(w, 4, (0.25, 0.75))[0] / 4000 == approx([0.1, 0.1, 0.4, 0.4], abs=0.025)
    assert swarm.diagnostics() == approx({"mean_w": w.mean(), "mean_c": 0.8 * 1.75 + 0.2 * 2.25}, abs=0.02)


def test_eda_draws_from_a_normal_fitted_to_its_best_share():
    eda = built("eda", population=5, selection=0.6)
    tell(eda, [50, 1, 2, -70, 6], [4, 1, 2, 5, 3])
    assert stats.kstest(move(eda).ravel(), stats.norm(3, np.sqrt(7)).cdf).pvalue > 0.001


def test_crossover_widens_the_model_by_a_sixth():
    eda, levels = built("eda", 200, population=400, selection=1, crossover=True), np.linspace(-1, 1, 400)
    tell(eda, levels, levels)
    assert move(eda).var() == approx(7 / 6 * levels.var(), rel=0.04)


@pytest.mark.parametrize(("selection", "fitted"), [(0, [2, 4]), (0.5, [2, 4, 4, 9])])
def test_gbest_eda_fits_the_saved_bests_and_keeps_the_best(selection, fitted):
    swarm = built("gbest_eda", population=4, steps=2, selection=selection)
    tell(swarm, [0, 9, 50, 60], [1, 2, 3, 4])
    assert move(swarm)[1].mean() == approx(0, abs=0.4)  # x + 2·r·(g − x) is centred on g
    tell(swarm, [2, 0, 0, 0], [0, 8, 8, 8])
    move(swarm)
    tell(swarm, [4, 0, 0, 0], [-1, 8, 8, 8])
    assert stats.kstest(move(swarm).ravel(), stats.norm(np.mean(fitted), np.std(fitted, ddof=1)).cdf).pvalue > 0.001
    tell(swarm, [1, 1, 1, 1], [99] * 4)
    assert swarm.bests[:, 0].tolist() == [4, 1, 1, 1]


def test_gbest_eda_alternates_its_phases():
    rows = run(job({"name": "gbest_eda", "population": 10, "steps": 2}, 70)).rows
    assert [row["phase"] for row in rows] == ["sample", "swarm", "swarm"] * 2 + ["sample"]


def test_the_pressure_vessel_has_its_published_optimum():
    x = {"shell": 0.8125, "head": 0.4375, "radius": 42.0984455, "length": 176.6366}
    cost, constraints = pressure_vessel.pressure_vessel(x)
    assert cost == approx(pressure_vessel.KNOWN_MINIMUM, abs=1e-3)
    assert max(constraints) <= 0


@pytest.mark.parametrize("name", ["edpso", "pseda", "pepso", "gbest_eda"])
def test_each_hybrid_finds_a_feasible_pressure_vessel(name):
    result = pressure_vessel.solve(name, seed=1, evaluations=4000)
    assert result.feasible and result.x["shell"] % 0.0625 == result.x["head"] % 0.0625 == 0
    assert pressure_vessel.KNOWN_MINIMUM <= result.value < 1.5 * pressure_vessel.KNOWN_MINIMUM
