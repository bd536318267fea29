"""Many parameters of which few matter, or which form a curve."""

import numpy as np
import pytest

import swarmeda
from swarmeda.search import Search
from swarmeda.solvers.lbfgs import LBFGS
from tests.auto.driving import box, run_once
from tests.searching import job

FEW, TARGETS = [3, 17, 40, 66], np.array([20, 70, 55, 90])
CURVE = 50 + 35 * np.sin(np.linspace(0, 6, 60))


def few(x):
    return ((np.asarray(x)[..., FEW] - TARGETS) ** 2).sum(axis=-1)


def curve(x):
    return np.abs(np.cumsum(x - CURVE, axis=-1)).mean(axis=-1)


def numbers(size, kind="float", **fields):
    return {"u": {"type": kind, "low": 0, "high": 100, "size": size, **fields}}


def drive(f, evaluations, until=lambda search: False, **fields):
    """`f` takes rows of params. It returns values, or a column for the value and for each constraint."""
    search = Search(job("auto", evaluations, **{"bounds": None} | fields))
    while not (search.stop_reason() or until(search)):
        step(search, f)
    return search


def step(search, f):
    ids, params = search.next_batch()
    ids, params = (ids[-2:], params[-2:]) if search.algorithm.asynchronous else (ids, params)  # out of order
    results = np.reshape(f(params), (len(ids), -1))
    search.tell(ids, results[:, 0], results[:, 1:])
    return params


def structure(f, tests=1, **fields):
    def until(search):
        known = search.algorithm.shared.structure
        return known.found or len(known.tested) >= tests

    return drive(f, 10_000, until, **fields).algorithm.shared.structure


@pytest.mark.parametrize(
    ("f", "fields"),
    [
        (few, {}),
        (lambda x: np.pi * few(x + 0.3), {"space": numbers(200, "int")}),
        (few, {"parallelism": 2}),
        (lambda x: 1e300 * few(x) / 1e5, {}),
        (lambda x: np.where(np.sin(1e9 * x.sum(axis=1)) > 0.9, np.nan, few(x)), {}),
        (lambda x: np.column_stack((few(x * (np.arange(200) != 66)), 1e-6 * x[:, 66])), {"constraints": 1}),
    ],
    ids=["floats", "integers", "clients", "huge", "crashes", "constraint"],
)
def test_screening_finds_the_parameters_that_matter(f, fields):
    found = structure(f, **{"space": numbers(200)} | fields)
    assert set(FEW) <= set(found.columns.tolist()) and len(found.columns) <= 8 and not found.others_matter


def test_screening_takes_a_choice_whole():
    space = {"kind": {"type": "categorical", "choices": list("abcd")}} | numbers(50)
    assert structure(lambda x: x[:, 0] + x[:, 9], space=space).columns.tolist() == [0, 1, 2, 3, 12]


def test_noise_that_could_hide_a_parameter_is_not_taken_for_no_effect():
    rng = np.random.default_rng(0)
    found = structure(lambda x: x[:, 5] + rng.normal(0, 0.5, len(x)), space=numbers(200), noisy=True)
    assert found.others_matter


def test_where_all_matter_alike_the_tests_cost_little_and_select_no_parameters():
    centre = np.random.default_rng(0).uniform(10, 90, 100)
    search = drive(lambda x: ((x - centre) ** 2).sum(axis=1), 150, bounds=[(0, 100)] * 100)
    spent = search.algorithm.allocator.spent
    assert not len(search.algorithm.shared.structure.columns) and spent["screen"] + spent["smooth"] < 70


def test_few_parameters_that_are_no_list_are_not_tested():
    search = drive(lambda x: x[:, 0], 1300, lambda search: search.next_id > 60, bounds=[(0, 1)] * 40)
    assert not search.algorithm.shared.structure.tested


def test_four_of_a_thousand_are_found_and_optimized_in_fewer_evaluations_than_one_gradient_takes():
    assert swarmeda.minimize(few, [(0, 100)] * 1000, evaluations=400, target=1e-3, seed=1).value <= 1e-3


@pytest.mark.parametrize(
    "fields",
    [
        {"bounds": [(0, 100)] * 60},
        {"space": numbers(60, "int")},
        {"space": numbers(60, max_change=5), "parallelism": 3},
    ],
    ids=["bounds", "integers", "max_change"],
)
def test_a_curve_is_searched_as_one(fields):
    """Without subspaces, `auto` ends near 50."""
    search = drive(curve, 250, **fields)
    assert search.algorithm.shared.structure.found and search.best()["value"] < 25


@pytest.mark.parametrize(("f", "size"), [(few, 70), (curve, 60)], ids=["few", "curve"])
@pytest.mark.parametrize("parallelism", [1, 3])
def test_saved_state_resumes_exactly(f, size, parallelism):
    spec = job("auto", 1000, bounds=None, space=numbers(size), parallelism=parallelism)
    kept, restored = Search(spec), Search(spec)
    while kept.progress.evaluations < 200:
        restored = Search(spec, restored.save())
        assert np.array_equal(step(kept, f), step(restored, f))
    assert kept.algorithm.allocator.spent["subspace"] > 50


def test_a_descent_learns_the_scales_of_many_parameters_from_one_more_probe_each():
    """Without its preconditioner, ten gradients leave over a thousandth of the first value."""
    rng = np.random.default_rng(0)
    mixing = (np.eye(80) + rng.normal(0, 0.02, (80, 80))) * np.geomspace(1, 1e3, 80)

    def f(x):
        return (((x - 1) @ mixing.T) ** 2).sum(axis=-1)

    start = rng.uniform(-4, 4, 80)
    assert run_once(LBFGS, box(80, budget=850), f, start=start).incumbent_score.imag < 1e-6 * f(start)
