import numpy as np
import pytest

from swarmeda.algorithms.auto.allocation import BudgetAllocator
from swarmeda.algorithms.auto.swarm import EdpsoSolver
from swarmeda.numerics.bfgs import damped_bfgs, lbfgs_direction
from swarmeda.numerics.line_search import next_length
from swarmeda.solvers.base import SharedState
from swarmeda.solvers.cma import IpopCMA
from swarmeda.solvers.coordinate_search import CoordinateSearch
from swarmeda.solvers.lbfgs import LBFGS
from swarmeda.space import ChoiceAxis, Space, float_axis, int_axis
from tests.auto.driving import box, rastrigin, rosenbrock, run_once, valley


def test_conjugate_steps_give_newtons_step():
    hessian = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 2]])
    gradient, free, steps = np.array([1.0, -2, 0.5]), np.ones(3, bool), np.linalg.eigh(hessian)[1].T
    assert lbfgs_direction(steps[:0], steps[:0], gradient, free) is None
    s, y = np.vstack((steps, np.ones(3))), np.vstack((steps @ hessian, -np.ones(3)))  # negative curvature is ignored
    np.testing.assert_allclose(lbfgs_direction(s, y, gradient, free), -np.linalg.solve(hessian, gradient))
    np.testing.assert_allclose(damped_bfgs(steps, steps @ hessian, 1.0), hessian, atol=1e-8)


@pytest.mark.parametrize(("minimum", "expected"), [(0.1, 0.1), (1.05, None), (3, 3), (100, 5)])
def test_the_line_search_aims_at_a_parabolas_vertex_within_limits(minimum, expected):
    rise = (1 - minimum) ** 2 - minimum**2
    assert next_length(np.array([0.0, 1]), np.array([0, rise]), -2 * minimum) == pytest.approx(expected)


@pytest.mark.parametrize("factor", [1e-200, 1, 1e200])
@pytest.mark.parametrize("f", [valley(6), rosenbrock])
def test_lbfgs_descends_a_valley_at_any_magnitude(f, factor):
    shared = run_once(LBFGS, box(6), lambda x: factor * f(x), start=[0.5] * 6, target=1e-9 * factor)
    assert shared.incumbent_score.imag <= 1e-9 * factor
    assert shared.spent < 400


def test_lbfgs_follows_bounds():
    shared = run_once(LBFGS, box(4, -2, 0.5), rosenbrock, start=[-1, 0, 0, 0])
    assert shared.incumbent[0] == 0.5
    assert shared.incumbent[1:] == pytest.approx([0.26221, 0.07798, 0.00608], abs=1e-4)


def test_lbfgs_takes_wider_differences_of_values_with_few_digits():
    f = valley(4, condition=10)
    shared = run_once(LBFGS, box(4), lambda x: (1 + f(x)).astype(np.float32).astype(float))
    assert shared.incumbent_score.imag < 1.001


def test_the_coordinate_search_finds_the_global_minimum_of_a_sum():
    shared = run_once(CoordinateSearch, box(8), rastrigin, target=1e-9)
    assert shared.incumbent_score.imag <= 1e-9
    assert shared.spent < 800


def test_the_first_coordinate_search_gives_up_when_parameters_interact():
    assert run_once(CoordinateSearch, box(8), valley(8)).spent < 30


def test_the_coordinate_search_tries_every_choice_and_finds_the_level():
    space = Space([ChoiceAxis("abcde"), int_axis(0, 40), int_axis(1, 1000, log=True), ChoiceAxis("xy")])

    def f(points):
        return np.abs(space.decode(points) - [3, 17, 2, 1]).sum(axis=1)

    shared = run_once(CoordinateSearch, space.problem(1000), f, target=0)
    assert space.decode(shared.incumbent[None]).tolist() == [[3, 17, 2, 1]]
    assert shared.spent < 60


def test_the_swarm_converges_and_then_ends():
    f = valley(4, condition=1)
    shared = run_once(EdpsoSolver, box(4), lambda x: 1 + f(x))
    assert shared.incumbent_score.imag < 1 + 1e-4
    assert shared.spent < 3000


def test_the_surrogate_saves_most_evaluations_on_a_smooth_function():
    modelled, plain = (run_once(IpopCMA, box(5), valley(5), target=1e-8, aids=aids) for aids in (["surrogate"], []))
    assert max(modelled.incumbent_score.imag, plain.incumbent_score.imag) <= 1e-8
    assert modelled.spent < plain.spent / 3


def shares(outcome):
    """How the allocator divides 300 slices of equal cost, when `outcome(part, turn)` is each slice's best value."""
    shared = SharedState(np.zeros(2))
    allocator = BudgetAllocator(
        Space([float_axis(-5, 5), int_axis(0, 9)]).problem(10_000),
        shared,
        frozenset({"cma", "newton", "local", "sweep"}),
    )
    for turn in range(300):
        name = allocator.next_slice()
        score = complex(0, outcome(name, turn))
        shared.incumbent_score = min(shared.incumbent_score, score, key=lambda each: each.imag)
        allocator.record(name, 100, score)
    return {name: spent / sum(allocator.spent.values()) for name, spent in allocator.spent.items()}


@pytest.mark.parametrize("winner", ["local", "sweep"])
def test_the_budget_moves_to_a_solver_that_improves_the_incumbent(winner):
    idle = shares(lambda name, turn: 1 / (turn + 1) if name == "cma" else 5 + turn % 2)
    winning = shares(lambda name, turn: -turn - 1 if name == winner else 5)
    assert 0 < idle[winner] < 0.15
    assert winning[winner] > 0.3


def test_descents_get_the_budget_when_some_come_near_the_incumbent():
    near, far = (
        shares(lambda name, turn, gap=gap: -turn / 1e4 if name == "cma" else gap + turn % 5) for gap in (0, 20)
    )
    assert near["newton"] > 0.5
    assert far["newton"] < 0.06


def test_cma_gives_way_when_it_keeps_finding_the_same_minimum():
    repeating = shares(lambda name, turn: 1 if name == "cma" else 5)
    varying = shares(lambda name, turn: 1 + turn / 100 if name == "cma" else 5)
    assert repeating["cma"] < 0.4 < 0.6 < varying["cma"]
