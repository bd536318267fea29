"""What a user of constraints can count on."""

import numpy as np
import pytest

import swarmeda
from tests.constraints.problems import MINIMUM, Planted, printed

WISHES, WEIGHTS = np.array([0.5, 0.1, 0.7, 0.4]), np.array([1, 2, 3, 4])
MIN_REGRET = 0.247


def regret(x):
    return (x - WISHES) ** 2 @ WEIGHTS


SHARES = {
    "equals": (
        lambda x: {"regret": regret(x), "sum": x.sum()},
        {"metrics": [{"name": "regret", "direction": "minimize"}, {"name": "sum", "equals": 1, "tolerance": 1e-4}]},
    ),
    "two inequalities": (lambda x: (regret(x), [x.sum() - 1.0001, 0.9999 - x.sum()]), {"constraints": 2}),
    "an absolute value": (lambda x: (regret(x), [abs(x.sum() - 1) - 1e-4]), {"constraints": 1}),
    "rule": (regret, {"require": ["x0 + x1 + x2 + x3 == 1"]}),
}


@pytest.mark.parametrize("form", SHARES)
@pytest.mark.parametrize("seed", range(2))
def test_shares_that_must_sum_to_one(form, seed):
    f, fields = SHARES[form]
    result = swarmeda.minimize(f, [(0, 1)] * 4, evaluations=400, seed=seed, **fields)
    assert result.feasible
    assert result.value == pytest.approx(MIN_REGRET, abs=5e-4)
    if form == "rule":  # kept to 1e-12 of its terms' size, which is 1 and a thousandth of each range
        assert [sum(each.x) for each in result.history] == pytest.approx([1] * 400, abs=1.005e-12)


def first_feasible(algorithm, missing, seed):
    """In a ball that fills 0.002% of the box. `missing` stands for the value outside it, unless it is `...`."""

    def f(x):
        violation = np.linalg.norm(x - [3, -2, 1, 4, -3]) - 0.8
        return x.sum() if violation <= 0 or missing is ... else missing, [violation]

    fields = {"constraints": 1, "algorithm": algorithm, "evaluations": 3000, "target": 100, "seed": seed}
    result = swarmeda.minimize(f, [(-5, 5)] * 5, **fields)
    assert result.feasible
    return result.evaluations


@pytest.mark.parametrize("algorithm", ["auto", "cma", "pso"])
def test_a_violation_without_a_value_leads_to_feasibility_as_quickly(algorithm):
    whole, none, infinite = (
        sum(first_feasible(algorithm, missing, seed) for seed in range(4)) for missing in (..., None, np.inf)
    )
    assert none == infinite <= 1.2 * whole


@pytest.mark.parametrize("seed", range(3))
def test_a_boundary_with_no_values_outside_is_crossed_and_not_only_approached(seed):
    def f(x):
        violation = abs(x - 3).sum() - 1.5
        return x @ x if violation <= 0 else None, [violation]

    result = swarmeda.minimize(f, [(-5, 5)] * 6, constraints=1, evaluations=1200, target=100, seed=seed)
    assert result.feasible


def test_a_narrow_smooth_constraint_is_not_taken_for_an_absolute_value():
    def f(x):
        return x @ x, [(x - 3) ** 2 @ np.logspace(0, 2, 6) - 1]

    assert swarmeda.minimize(f, [(-5, 5)] * 6, constraints=1, evaluations=1200, target=100, seed=0).feasible


def test_it_goes_on_to_the_optimum_although_values_end_at_the_boundary():
    problem = Planted()
    result = problem.solve(lambda x: (None if problem.error(x) == np.inf else problem(x)[0], problem(x)[1]))
    assert problem.error(result.x) < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_problem_is_solved_to_many_digits(seed):
    problem = Planted(seed=seed)
    assert problem.error(problem.solve().x) < 1e-7


def test_values_with_six_digits_are_followed_to_the_last():
    problem = Planted()
    result = problem.solve(lambda x: (printed(problem(x)[0]), [printed(each) for each in problem(x)[1]]))
    assert problem.error(result.x) < 2e-4


def test_the_scale_of_a_constraint_changes_no_point():
    """Powers of two, so that not even rounding differs."""
    problem, scales = Planted(), 2.0 ** np.array([-40, 30, 0, 60])
    plain = problem.solve(evaluations=700)
    scaled = problem.solve(lambda x: (problem(x)[0], problem(x)[1] * scales), evaluations=700)
    np.testing.assert_array_equal([each.x for each in plain.history], [each.x for each in scaled.history])


def test_named_metrics_and_the_short_form_get_the_same_points():
    problem = Planted()
    metrics = [{"name": "f", "direction": "minimize"}, *({"name": name, "max": 0} for name in "abcd")]
    named = swarmeda.minimize(
        lambda x: {"f": problem(x)[0], **dict(zip("abcd", problem(x)[1], strict=True))},
        problem.fields["bounds"],
        metrics=metrics,
        evaluations=250,
        seed=1,
    )
    np.testing.assert_array_equal([each.x for each in named.history], [each.x for each in problem.solve().history])


def test_crashes_by_chance_do_not_end_a_descent():
    problem, rng = Planted(), np.random.default_rng(0)
    result = problem.solve(lambda x: (None, [None] * 4) if rng.random() < 0.15 else problem(x))
    assert problem.error(result.x) < 1e-6


def test_a_constraint_that_shoots_up_is_backed_away_from():
    """A stress that is next to nothing in most of the box, and a million times its limit near one corner."""
    loads = np.array([50, 30, 15, 5])

    def f(x):
        return x.sum(), [loads @ x**-3.0 - 1]

    result = swarmeda.minimize(f, [(0.01, 100)] * 4, constraints=1, evaluations=400, seed=1)
    assert result.value == pytest.approx((loads**0.25).sum() ** (4 / 3), rel=1e-5)


def test_later_descents_leave_a_local_minimum():
    """Each of the 64 corners is one."""
    gains = np.array([3, -2, 1, -1, 2, -3]) / 10

    def f(x):
        return (x * (1 - x)).sum() * 5 + gains @ x, [x.sum() - 4.5]

    result = swarmeda.minimize(f, [(0, 1)] * 6, constraints=1, evaluations=400, seed=1)
    assert result.value == pytest.approx(-0.6)


def test_integers_and_a_choice():
    problem = Planted(optimum=[2, -1, 0.3, 1.7, -2.2])
    space = {name: {"type": "int" if name in "ab" else "float", "low": -5, "high": 5} for name in "abcde"}
    space["grade"] = {"type": "categorical", "choices": ["cast", "forged", "rolled"]}

    def f(x):
        value, constraints = problem(np.array([x[name] for name in "abcde"]))
        return value + (x["grade"] != "rolled"), constraints

    result = swarmeda.minimize(f, space=space, constraints=4, evaluations=2000, target=MINIMUM + 1e-6, seed=1)
    assert result.stop_reason == "target"


ROUGH = {
    "only violations": lambda value, constraints, rng: (value, np.maximum(constraints, 0)),
    "only the worst": lambda value, constraints, rng: (value, np.full(4, constraints.max())),
    "only flags": lambda value, constraints, rng: (value, 1.0 * (constraints > 0)),
    "noise": lambda value, constraints, rng: (value + 0.01 * rng.standard_normal(), constraints),
}


@pytest.mark.parametrize("kind", ROUGH)
def test_where_gradients_mislead_it_still_comes_close(kind):
    problem, rng = Planted(), np.random.default_rng(0)
    result = problem.solve(lambda x: ROUGH[kind](*problem(x), rng), evaluations=2000)
    assert problem.error(result.x) < 0.05
