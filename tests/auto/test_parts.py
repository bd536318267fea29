import numpy as np
import pytest
from scipy import stats

from swarmeda.algorithms.auto.curvature import Curvature
from swarmeda.algorithms.auto.line import next_length
from swarmeda.algorithms.auto.newton import Newton
from swarmeda.algorithms.auto.runs import Wide
from swarmeda.algorithms.auto.schedule import Schedule
from swarmeda.algorithms.auto.swarm import Swarm
from swarmeda.algorithms.auto.sweep import Sweep
from swarmeda.models.quadratic import Quadratic
from swarmeda.models.surrogate import agreement
from swarmeda.solvers.base import SharedState
from swarmeda.space import Axis, Space
from tests.auto.driving import box, episode, rastrigin, rosenbrock, valley


def test_conjugate_steps_give_newtons_step():
    hessian = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 2]])
    curvature, slope, free = Curvature(3), np.array([1.0, -2, 0.5]), np.ones(3, bool)
    assert curvature.newton_step(slope, free) is None
    for step in np.linalg.eigh(hessian)[1].T:
        curvature.add(step, hessian @ step)
    curvature.add(np.ones(3), -np.ones(3))  # negative curvature is passed over
    np.testing.assert_allclose(curvature.newton_step(slope, free), -np.linalg.solve(hessian, slope))


@pytest.mark.parametrize(("minimum", "expected"), [(0.1, 0.1), (1.05, None), (3, 3), (100, 5)])
def test_the_line_search_aims_at_a_parabolas_vertex_within_limits(minimum, expected):
    rise = (1 - minimum) ** 2 - minimum**2
    assert next_length(np.array([0.0, 1]), np.array([0, rise]), -2 * minimum) == pytest.approx(expected)


@pytest.mark.parametrize("factor", [1e-200, 1, 1e200])
@pytest.mark.parametrize("f", [valley(6), rosenbrock])
def test_newton_descends_a_valley_at_any_magnitude(f, factor):
    record = episode(Newton, box(6), lambda x: factor * f(x), start=[0.5] * 6, target=1e-9 * factor)
    assert record.score.imag <= 1e-9 * factor
    assert record.spent < 400


def test_newton_follows_bounds():
    record = episode(Newton, box(4, -2, 0.5), rosenbrock, start=[-1, 0, 0, 0])
    assert record.point[0] == 0.5
    assert record.point[1:] == pytest.approx([0.26221, 0.07798, 0.00608], abs=1e-4)


def test_newton_takes_wider_differences_of_values_with_few_digits():
    f = valley(4, condition=10)
    record = episode(Newton, box(4), lambda x: (1 + f(x)).astype(np.float32).astype(float))
    assert record.score.imag < 1.001


def test_the_sweep_finds_the_global_minimum_of_a_sum():
    record = episode(Sweep, box(8), rastrigin, target=1e-9)
    assert record.score.imag <= 1e-9
    assert record.spent < 800


def test_the_first_sweep_gives_up_when_parameters_interact():
    assert episode(Sweep, box(8), valley(8)).spent < 30


def test_the_sweep_tries_every_choice_and_finds_the_level():
    space = Space(
        [Axis.of_choices("abcde"), Axis(0, 40, step=1), Axis(1, 1000, step=1, log=True), Axis.of_choices("xy")]
    )

    def f(points):
        return np.abs(space.decode(points) - [3, 17, 2, 1]).sum(axis=1)

    record = episode(Sweep, space.problem(1000), f, target=0)
    assert space.decode(record.point[None]).tolist() == [[3, 17, 2, 1]]
    assert record.spent < 60


def test_the_swarm_converges_and_then_ends():
    f = valley(4, condition=1)
    record = episode(Swarm, box(4), lambda x: 1 + f(x))
    assert record.score.imag < 1 + 1e-4
    assert record.spent < 3000


@pytest.mark.parametrize(
    ("warp", "tolerance"), [(lambda v: v, 1e-6), (lambda v: np.sqrt(v + 1), 0.15)], ids=["bowl", "cone"]
)
def test_the_quadratic_ranks_new_points_and_finds_the_minimum(warp, tolerance):
    f, (z, new) = valley(4, condition=10, optimum=0.3), np.random.default_rng(1).standard_normal((2, 40, 4))
    z = z[f(z).argsort()]
    values = warp(f(z)) - warp(f(z))[0]
    model = Quadratic(z, values / values[20], np.ones(40))
    assert agreement(f(new), model.predict(new)) > 0.95
    np.testing.assert_allclose(model.minimum(radius=5), 0.3, atol=tolerance)
    assert 0.02 < np.linalg.norm(model.minimum(radius=0.1)) <= 0.1


def test_agreement_is_kendalls_tau():
    a, b = np.random.default_rng(1).random((2, 20))
    assert agreement(a, a + b) == pytest.approx(stats.kendalltau(a, a + b).statistic)


def test_the_surrogate_saves_most_evaluations_on_a_smooth_function():
    modelled, plain = (episode(Wide, box(5), valley(5), target=1e-8, aids=aids) for aids in (["surrogate"], []))
    assert max(modelled.score.imag, plain.score.imag) <= 1e-8
    assert modelled.spent < plain.spent / 3


def shares(outcome):
    """How the schedule divides 300 turns of equal cost, when `outcome(part, turn)` is each turn's best value."""
    record = SharedState(np.zeros(2))
    schedule = Schedule(
        Space([Axis(-5, 5), Axis(0, 9, step=1)]).problem(10_000),
        record,
        frozenset({"cma", "newton", "local", "sweep"}),
    )
    for turn in range(300):
        name = schedule.next_turn()
        score = complex(0, outcome(name, turn))
        record.score = min(record.score, score, key=lambda each: each.imag)
        schedule.note(name, 100, score)
    return {name: spent / sum(schedule.spent.values()) for name, spent in schedule.spent.items()}


@pytest.mark.parametrize("winner", ["local", "sweep"])
def test_the_budget_moves_to_a_part_that_sets_records(winner):
    idle = shares(lambda name, turn: 1 / (turn + 1) if name == "cma" else 5 + turn % 2)
    winning = shares(lambda name, turn: -turn - 1 if name == winner else 5)
    assert 0 < idle[winner] < 0.15
    assert winning[winner] > 0.3


def test_descents_get_the_budget_when_some_come_near_the_record():
    near, far = (
        shares(lambda name, turn, gap=gap: -turn / 1e4 if name == "cma" else gap + turn % 5) for gap in (0, 20)
    )
    assert near["newton"] > 0.5
    assert far["newton"] < 0.06


def test_cma_gives_way_when_it_keeps_finding_the_same_minimum():
    repeating = shares(lambda name, turn: 1 if name == "cma" else 5)
    varying = shares(lambda name, turn: 1 + turn / 100 if name == "cma" else 5)
    assert repeating["cma"] < 0.4 < 0.6 < varying["cma"]
