"""The plan follows the budget, and results that come from outside."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import swarmeda
from swarmeda.algorithms.auto.selection import ProblemFeatures, bo_evaluations
from swarmeda.search import Search
from swarmeda.search.changes import add_points
from swarmeda.spec.job import Stop
from swarmeda.spec.outcomes import Outcome
from tests.auto.driving import rastrigin, valley
from tests.searching import MIXED, job, reloaded, run

CUBE = [[-5, 5]] * 3


def advance(search, f, evaluations):
    """The parts that led meanwhile, and the points."""
    parts, points, end = [], [], search.progress.evaluations + evaluations
    while search.progress.evaluations < end:
        ids, settings = search.next_batch()
        parts.append(search.algorithm.allocator.active)
        points.append(settings)
        search.tell(ids, f(settings))
    return parts, np.concatenate(points)


def add(search, x, value):
    add_points(search, int(search.open_ids()[0]), np.array([x], float), [Outcome(value=value)])


def test_every_trial_of_a_small_budget_can_be_told_from_the_others():
    def f(x):
        return (x[0] * x[1] - 1) ** 2 + (x[1] + x[2] - 1) ** 2 + (x[0] - x[2]) ** 2

    result = swarmeda.minimize(f, [(-2, 3)] * 3, evaluations=30, seed=1)
    assert pdist([row.x for row in result.history], "chebyshev").min() > 0.005
    assert result.value < 0.5


def test_an_idle_parameter_does_not_help():
    floats = {name: {"type": "float", "low": -5, "high": 5} for name in "abc"}

    def error(space, seed):
        rng = np.random.default_rng(seed)

        def bowl(x):
            return (x["a"] - 1) ** 2 + (x["b"] + 2) ** 2 + (x["c"] - 0.5) ** 2

        return bowl(
            swarmeda.minimize(lambda x: bowl(x) + 0.01 * rng.normal(), space=space, evaluations=50, seed=seed).x
        )

    plain, padded = (
        np.mean([error(space, seed) for seed in range(4)]) for space in (floats, floats | {"idle": {"type": "bool"}})
    )
    assert plain < 0.01  # the noise
    assert plain < 3 * padded


def test_a_job_without_a_budget_may_be_stopped_early_or_late():
    search, f = Search(job("auto", None, bounds=CUBE)), valley(3, condition=10)
    assert set(advance(search, f, 40)[0]) <= {None, "bayes"}
    assert search.best()["value"] < 1
    assert "newton" in advance(search, f, 160)[0]
    assert search.best()["value"] < 1e-8


@pytest.mark.parametrize("space", [{"bounds": [[0, 1]] * count} for count in (1, 5, 12, 60)] + [MIXED])
@pytest.mark.parametrize("fields", [{}, {"noisy": True}, {"open_ended": True}, {"constraints": 1}])
def test_one_more_evaluation_hardly_changes_the_share_of_bayesian_optimization(space, fields):
    problem = job("auto", **space, **fields).problem()
    jobs = (ProblemFeatures(replace(problem, budget=budget), noisy=problem.noisy) for budget in range(1, 2000))
    counts = np.array(list(map(bo_evaluations, jobs)))
    assert counts[9] == 10
    assert counts[-1] == 60 * problem.open_ended
    assert np.abs(np.diff(counts)).max() <= 2


def test_a_budget_that_was_named_is_trusted():
    unnamed = job("auto", None, bounds=CUBE)
    assert unnamed.open_ended
    assert unnamed.with_stop(Stop(target=1)).open_ended
    assert not unnamed.with_stop(Stop(evaluations=500)).open_ended
    assert not job("auto", unnamed.budget, bounds=CUBE).open_ended


@pytest.mark.parametrize(("budget", "leader"), [(40, "bayes"), (400, "newton")])
def test_a_raised_budget_is_planned_anew(budget, leader):
    f = valley(3)
    search = run(job("auto", 20, bounds=CUBE), f).search
    search.change_spec(search.spec.with_stop(Stop(evaluations=budget)))
    assert advance(reloaded(search), f, 20)[0][-1] == leader


@pytest.mark.parametrize(("budget", "before"), [(40, 12), (3000, 100)])
def test_an_added_result_that_beats_the_incumbent_is_followed_up(budget, before):
    well = np.array([4.0, -4.0, 4.0])

    def f(x):
        return np.minimum(rastrigin(x), 200 * ((x - well) ** 2).sum(axis=-1) - 100)

    search = Search(job("auto", budget, bounds=CUBE))
    advance(search, f, before)
    assert search.best()["value"] > -1
    add(search, well + 0.2, float(f(well + 0.2)))
    points = advance(reloaded(search), f, min(150, budget - before))[1]
    assert f(points).min() < f(well + 0.2)


def test_replicates_among_the_initial_results_show_noise():
    initial = [{"x": [1, 1, 1], "value": 3.2}, {"x": [0, 2, 1], "value": 5.1}, {"x": [1, 1, 1], "value": 3.2}]
    assert not Search(job("auto", bounds=CUBE, initial=initial)).algorithm.sees_noise
    initial[2]["value"] = 3.9
    assert Search(job("auto", bounds=CUBE, initial=initial)).algorithm.sees_noise
