"""`minimize` as people call it: values, budgets, spelling and mistakes."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from threadpoolctl import ThreadpoolController

from swarmeda import SpecError, SwarmedaError, minimize
from tests.searching import ALGORITHMS, BITS, MIXED

BOUNDS = [(-5, 5)] * 3
PSO = {"name": "pso", "population": 6}


def sphere(x):
    return ((x - 1) ** 2).sum(axis=-1)


def recorded(f, bounds=BOUNDS, **arguments):
    """The result, and every point that `f` was given."""
    points = []

    def spy(x):
        points.append(x.copy())
        return f(x)

    return minimize(spy, bounds, **{"algorithm": PSO, "seed": 1, "evaluations": 60} | arguments), points


def timeless(trace):
    return [row | {"seconds": 0} for row in trace]


def test_the_result_the_trace_and_the_evaluations_agree():
    result, points = recorded(sphere, evaluations=20)
    values = sphere(np.array(points))
    assert (len(points), result.evaluations, result.stop_reason) == (20, 20, "evaluations")
    assert result.value == sphere(result.x) == values.min()
    assert [(row["generation"], row["evaluations"]) for row in result.trace] == [(1, 6), (2, 12), (3, 18), (4, 20)]
    for row, start in zip(result.trace, range(0, 20, 6), strict=True):
        generation = values[start : start + 6]
        assert row["best"] == values[: start + 6].min()
        assert (row["mean"], row["spread"]) == approx((generation.mean(), generation.std()))


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_trace_statistics_leave_out_failures_and_hold_at_any_scale(scale):
    answers = iter([1 * scale, None, 3 * scale, np.inf, np.nan, -np.inf])
    result = minimize(lambda x: next(answers), BOUNDS, algorithm=PSO, evaluations=6)
    assert (result.trace[0]["mean"], result.trace[0]["spread"]) == approx((2 * scale, scale), rel=1e-12, abs=0)
    assert (result.value, result.failed_evaluations) == (scale, 4)
    json.dumps(result.trace, allow_nan=False)


def test_maximizing_keeps_the_users_sign_everywhere():
    def start(value):
        return [{"x": [0, 0, 0], "value": value}, {"x": [2, 2, 2]}]

    low, low_points = recorded(sphere, target=0.5, initial=start(3), evaluations=500)
    high, high_points = recorded(
        lambda x: -sphere(x), target=-0.5, initial=start(-3), evaluations=500, direction="maximise"
    )
    np.testing.assert_array_equal(low_points, high_points)
    assert (high.stop_reason, high.value) == ("target", -low.value)
    assert timeless(high.trace) == [row | {"best": -row["best"], "mean": -row["mean"]} for row in timeless(low.trace)]


def test_vectorized_gives_the_same_run_even_if_the_function_changes_its_argument():
    def careless(x):
        x -= 1
        return (x**2).sum(axis=-1)

    (one, points), (many, _) = recorded(sphere), recorded(careless, vectorized=True)
    np.testing.assert_array_equal(recorded(careless)[1], points)
    np.testing.assert_array_equal(one.x, many.x)
    assert timeless(one.trace) == timeless(many.trace)


def test_a_feasible_point_wins_at_any_scale_and_else_the_least_violating():
    result, points = recorded(lambda x: (1e12 * x[0], [1e-3 * (2 - x[0])]), constraints=1)
    assert result.feasible and result.x[0] == min(x[0] for x in points if x[0] >= 2)
    result, points = recorded(lambda x: (1e12 * x[0], [1e-3 * (9 - x[0]), -1]), constraints=2, target=1e15)
    assert (result.feasible, result.stop_reason) == (False, "evaluations")
    assert result.x[0] == max(x[0] for x in points)


def test_a_target_stops_it_at_that_very_evaluation():
    result, points = recorded(sphere, target=1, evaluations=1000)
    assert (sphere(np.array(points)) <= 1).tolist() == [False] * (result.evaluations - 1) + [True]


def test_patience_counts_from_the_last_improvement():
    answers = iter([5, 5, 4, *[4] * 100])
    result = minimize(lambda x: next(answers), BOUNDS, algorithm=PSO, patience=10)
    assert (result.stop_reason, result.evaluations) == ("patience", 13)


def test_it_can_stop_by_time():
    assert minimize(sphere, BOUNDS, evaluations=10**12, seconds=0.02).stop_reason == "seconds"


def test_an_initial_point_with_its_value_is_not_evaluated_again():
    result, points = recorded(sphere, initial=[{"x": [1, 1, 1], "value": 0}, {"x": np.array([4, 3, 2])}])
    assert points[0].tolist() == [4, 3, 2]
    assert sphere(np.array(points)).min() > 0
    assert (result.x.tolist(), result.value, result.evaluations) == ([1, 1, 1], 0, 60)


def test_exceptions_are_failed_evaluations_unless_all_are():
    result, points = recorded(lambda x: sphere(x) if x[0] > 0 else 1 / 0)
    assert result.failed_evaluations == sum(x[0] <= 0 for x in points) > 0
    with pytest.raises(ZeroDivisionError):
        recorded(lambda x: 1 / 0)
    with pytest.raises(SwarmedaError, match="none of the 60"):
        recorded(lambda x: np.nan)


def test_an_array_of_one_is_a_number():
    for f, constraints in ((lambda x: x**2, 0), (lambda x: (x[None] ** 2, -x), 1)):
        result = minimize(f, [(1, 2)], constraints=constraints, algorithm="pso", evaluations=5)
        assert result.value == result.x[0] * result.x[0]


@pytest.mark.parametrize(
    ("f", "arguments", "message"),
    [
        (lambda x: x, {}, "must return a number"),
        (lambda x: 1.0, {"constraints": 2}, "2 constraint values"),
        (lambda x: x.sum(), {"vectorized": True}, "must return 6 values"),
        (lambda x: (sphere(x), x[:, :2].T), {"vectorized": True, "constraints": 2}, "6 × 2 array"),
    ],
)
def test_an_answer_of_the_wrong_shape_says_what_is_wanted(f, arguments, message):
    with pytest.raises(TypeError, match=message):
        recorded(f, **arguments)


def test_a_space_gives_typed_values_whatever_the_order_of_its_keys():
    def f(x):
        return abs(np.log10(x["rate"]) + 3) + abs(x["layers"] - 5) + (x["kind"] is not None) + (not x["bias"])

    result, points = recorded(f, None, space=MIXED["space"], algorithm="edpso", evaluations=800)
    assert repr([result.x[name] for name in ("bias", "fixed", "kind", "layers")]) == "[True, 2.0, None, 5]"
    assert result.x["rate"] == approx(1e-3, rel=0.1)
    assert recorded(f, None, space=dict(reversed(MIXED["space"].items())), algorithm="edpso")[1] == points[:60]


@pytest.mark.parametrize(
    "arguments",
    [
        {"evaluations": 6e1},
        {"evaluations": "60"},
        {"evaluations": "6e1"},
        {"evaluations": np.int64(60), "seed": np.uint8(1)},
        {"algorithm": {"name": "PSO", "population": "6", "inertia": "7298e-4", "topology": "Star"}},
        {"direction": "Minimise"},
        {"bounds": np.array(BOUNDS)},
        {"bounds": list(np.array(BOUNDS, np.float32))},
        {"bounds": [["-5", "5e0"]] * 3},
    ],
    ids=str,
)
def test_other_ways_of_writing_a_job_give_the_same_run(arguments):
    np.testing.assert_array_equal(recorded(sphere, **arguments)[1], recorded(sphere)[1])


@pytest.mark.parametrize("name", ALGORITHMS)
def test_algorithm_names_are_read_in_any_case_and_with_dashes(name):
    first, second = (
        recorded(lambda x: 0, None, space=BITS["space"], algorithm=spelling, evaluations=5)[1]
        for spelling in (name, name.upper().replace("_", "-"))
    )
    assert first == second


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithm": "edspo"}, "did you mean 'edpso'"),
        ({"algorithm": {"name": "pso", "populaton": 5}}, "algorithm.populaton: .*did you mean 'population'"),
        ({"algorithm": "binary_pso"}, "use pseda"),
        ({"bounds": [(0, 1), (5, -5)]}, "bounds.1: .*swap them"),
        ({"bounds": [(0, 1), (np.nan, 1)]}, "bounds.1.0: .*finite"),
        ({"bounds": [(0, 1), (-1e308, 1e308)]}, "bounds.1: .*overflows"),
        ({"bounds": None}, "bounds: is required"),
        ({"initial": [{"x": [0, 9, 0]}]}, "initial.0.x: parameter 1: 9 is outside"),
        ({"initial": [{"x": [0, 0]}]}, "list of 3 numbers"),
        ({"evaluations": 0.5}, "stop.evaluations"),
    ],
    ids=str,
)
def test_a_bad_argument_is_named_with_its_cure(arguments, message):
    with pytest.raises(SpecError, match=message):
        recorded(sphere, **arguments)


def test_a_drawn_seed_is_reported_and_numpys_generator_is_left_alone():
    before = np.random.get_state()[1:3]
    result, points = recorded(sphere, seed=None)
    np.testing.assert_equal(np.random.get_state()[1:3], before)
    np.testing.assert_array_equal(recorded(sphere, seed=result.seed)[1], points)


@pytest.mark.parametrize(
    ("algorithm", "dimensions", "budget"),
    [("auto", 2, 90), ({"name": "cma", "covariance": "full", "population": 400}, 300, 1200)],
)
def test_blas_threads_change_no_point_and_stay_the_functions(algorithm, dimensions, budget):
    blas = ThreadpoolController().select(user_api="blas")

    def points(threads):
        seen = []

        def f(x):
            assert {library.num_threads for library in blas.lib_controllers} == {threads}
            seen.append(x.tolist())
            return float(x @ x)

        with blas.limit(limits=threads):
            minimize(f, [(-5, 5)] * dimensions, algorithm=algorithm, evaluations=budget, seed=1)
        return seen

    assert points(1) == points(2)


def test_another_process_gives_the_same_result():
    call = f"swarmeda.minimize(lambda x: x['rate'] * x['width'], **{MIXED}, evaluations=100, seed=3).x"
    other = subprocess.run([sys.executable, "-c", f"import swarmeda; print({call})"], capture_output=True, text=True)
    here = minimize(lambda x: x["rate"] * x["width"], **MIXED, evaluations=100, seed=3)
    assert other.stdout == f"{here.x}\n"
