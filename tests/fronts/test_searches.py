"""Whole searches with several objectives, by each algorithm that takes them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarmeda.algorithms.registry import algorithms
from swarmeda.core.pareto import volume
from swarmeda.search import Search
from tests.searching import MIXED, assert_valid, job, quick, reloaded, run

NAMES = [name for name, algorithm in algorithms().items() if algorithm.max_objectives > 1]
SQUARE = {"bounds": [[0, 1]] * 4}
ODD_NUMBERS = [0.0, -0.0, 1.0, 1.0, 2.0, 2.0, 3.0, -1.5, 1e-320, 1.7e308, -1.7e308, np.nan, np.inf, -np.inf]

each_name = pytest.mark.parametrize("name", NAMES)


def objectives(count=2, **limits):
    return [{"name": f"f{index}", "direction": "minimize"} | limits.get(f"f{index}", {}) for index in range(count)]


def split(*columns):
    table = np.column_stack(columns)
    return table[:, 0], table[:, 1:]


def bowls(x):
    """Their front runs from (0, 1) to (1, 0), and leaves a sixth of that square undominated."""
    return split(((x - 0.25) ** 2).sum(axis=1), ((x - 0.75) ** 2).sum(axis=1))


@each_name
@quick(20)
@given(data=st.data())
def test_the_front_is_exactly_the_feasible_undominated_evaluations(name, data):
    signs = data.draw(st.lists(st.sampled_from([1, -1]), min_size=2, max_size=4))
    rows = st.lists(st.sampled_from(ODD_NUMBERS), min_size=len(signs) + 1, max_size=len(signs) + 1)
    table = np.array(data.draw(st.lists(rows, min_size=8, max_size=24)))
    metrics = [{"name": f"f{i}", "direction": "minimize" if sign > 0 else "maximize"} for i, sign in enumerate(signs)]
    spec = job(
        name, len(table), metrics=[*metrics, {"name": "load", "max": 2}], parallelism=data.draw(st.integers(1, 5))
    )
    search, told, hypervolume = Search(spec), [], 0.0
    while not search.stop_reason():
        ids = np.array([data.draw(st.sampled_from(search.open_ids().tolist()))])
        assert_valid(spec, search.params_of(ids))
        search.tell(ids, *split(table[ids]))
        told += ids.tolist()
        costs = {i: table[i, :-1] * signs for i in told if np.isfinite(table[i]).all() and table[i, -1] <= 2}
        wanted = [i for i, p in costs.items() if not any((q <= p).all() and (q < p).any() for q in costs.values())]
        assert sorted(search.front.ids) == sorted(wanted)
        assert not wanted or search.best()["evaluation"] in wanted
        assert hypervolume <= (hypervolume := search.front.hypervolume)
    json.dumps(search.take_rows(), allow_nan=False)


@pytest.mark.parametrize(("name", "evaluations"), [("auto", 80), ("pareto_swarm", 1000)])
@pytest.mark.parametrize("parallelism", [1, 8])
def test_it_closes_in_on_the_whole_front(name, evaluations, parallelism):
    front = run(job(name, evaluations, metrics=objectives(), parallelism=parallelism, **SQUARE), bowls).search.front
    assert volume(front.objectives, 1) > 0.96 * 5 / 6


@each_name
def test_units_and_signs_do_not_change_the_points(name):
    def measured(x, units):
        values, others = bowls(x)
        return split(np.column_stack((values, others, x[:, 0] - x[:, 1])) * units)

    plain = [*objectives(), {"name": "gap", "min": 0.125}]
    other = [*objectives(f0={"direction": "maximize"}), {"name": "gap", "max": -128}]
    first = run(job(name, 50 if name == "auto" else 600, metrics=plain, **SQUARE), lambda x: measured(x, 1))
    # Powers of two, so that not even the rounding differs.
    second = run(
        job(name, 50 if name == "auto" else 600, metrics=other, **SQUARE),
        lambda x: measured(x, [-(2.0**-40), 2.0**30, -1024]),
    )
    np.testing.assert_array_equal(first.points, second.points)
    assert first.search.best()["x"] == second.search.best()["x"]


@pytest.mark.parametrize(("name", "evaluations"), [("auto", 80), ("pareto_swarm", 600)])
def test_a_limit_on_an_objective_focuses_the_search(name, evaluations):
    def members_within_the_limit(metrics):
        front = run(job(name, evaluations, metrics=metrics, **SQUARE), bowls).search.front
        return np.count_nonzero(front.objectives[:, 0] <= 0.05)

    assert members_within_the_limit(objectives(f0={"max": 0.05})) > 1.5 * members_within_the_limit(objectives())


@each_name
def test_it_keeps_rules_and_conditions_and_learns_past_failures(name):
    space = {
        "kind": {"type": "categorical", "choices": ["plain", "tuned", "broken"]},
        "trim": {"type": "float", "low": 0, "high": 1, "when": {"kind": ["tuned"]}},
        "left": {"type": "int", "low": 0, "high": 10},
        "right": {"type": "int", "low": 0, "high": 10},
    }
    spec = job(name, 100 if name == "auto" else 600, space=space, require=["left + right <= 10"], metrics=objectives())

    def measured(x):
        assert x["left"] + x["right"] <= 10 and ("trim" in x) == (x["kind"] == "tuned")
        loss = np.nan if x["kind"] == "broken" else (x["trim"] - 0.7) ** 2 if "trim" in x else 0.5
        return loss - x["left"], loss - x["right"]

    result = run(spec, lambda settings: split(np.array([measured(x) for x in spec.search_space.show(settings)])))
    best = result.search.front.objectives
    assert len({round(left) for left, right in best if left + right < -9.9}) >= 9  # of the 11 that there are
    assert result.search.progress.failures < 0.25 * spec.budget


@each_name
def test_it_goes_on_from_initial_points(name):
    line = np.linspace(0.25, 0.75, 12)[:, None] * np.ones(4)
    table = np.column_stack(bowls(line)).tolist()
    initial = [{"x": x, "metrics": {"f0": f0, "f1": f1}} for x, (f0, f1) in zip(line.tolist(), table, strict=True)]
    front = run(job(name, 20, metrics=objectives(), initial=initial, **SQUARE), bowls).search.front
    assert np.count_nonzero(front.ids < 12) == 12 and np.count_nonzero(front.ids >= 12) >= 5


@pytest.mark.parametrize(
    ("name", "count", "evaluations", "parallelism"),
    [("auto", 2, 30, 1), ("auto", 3, 600, 100), ("pareto_swarm", 10, 600, 1)],
)
def test_saving_and_loading_changes_nothing(name, count, evaluations, parallelism):
    spec = job(name, evaluations, metrics=objectives(count), parallelism=parallelism, **MIXED)
    centres = np.random.default_rng(0).random((count, 1, len(spec.search_space.axes)))

    def measured(x):
        return split(*((np.tanh(x) - centres) ** 2).sum(axis=2))

    straight, interrupted = run(spec, measured), run(spec, measured, between=reloaded)
    np.testing.assert_array_equal(straight.points, interrupted.points)
    assert straight.rows == interrupted.rows


@each_name
def test_patience_watches_the_hypervolume(name):
    def stopped_after(second):
        """The first objective is at its best from the first result on."""
        search = Search(job(name, 60, metrics=objectives(), stop={"patience": 10}, **SQUARE))
        while not search.stop_reason():
            ids = search.open_ids()[:1]
            search.tell(ids, *split(np.minimum(ids, 1.0), second(ids)))
        return search.stop_reason(), search.progress.evaluations

    assert stopped_after(lambda ids: -1.0 * ids) == ("evaluations", 60)
    assert stopped_after(lambda ids: -np.minimum(ids, 25.0)) == ("patience", 36)
