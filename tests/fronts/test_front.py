"""The front by itself: its members, its hypervolume and its balanced point."""

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda.core.state import pack, unpack
from swarmeda.search.front import Front

ODD_NUMBERS = st.sampled_from([0.0, -0.0, 1.0, 2.0, 3.0, -1.5, 1e-320, 1.7e308, -1.7e308, 1e30])


def unlimited(count):
    return Front(np.full(count, np.inf))


def add(front, ids, objectives):
    ids = np.asarray(ids, np.int64)
    front.add(ids, objectives[ids], ids[:, None] * [1.0, 2.0])
    return front


def by_definition(objectives):
    return [i for i, p in enumerate(objectives) if not any((q <= p).all() and (q < p).any() for q in objectives)]


def near_sphere(count, objectives, roughness=0.002):
    rng = np.random.default_rng(1)
    points = np.abs(rng.standard_normal((count, objectives)))
    return points / np.linalg.norm(points, axis=1)[:, None] * (1 + roughness * rng.random((count, 1)))


def summary(front):
    return front.hypervolume, front.improved_id, front.ids[front.balanced()], front.ids[front.thinned(4)].tolist()


def reloaded(front):
    copy = Front(front.limits)
    copy.restore(unpack(pack(front.state())))
    return copy


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.data(), st.sampled_from([2, 3, 4, 10]))
def test_order_grouping_and_saving_change_nothing(data, count):
    rows = st.lists(st.lists(ODD_NUMBERS, min_size=count, max_size=count), min_size=1, max_size=20)
    objectives = np.array(data.draw(rows))
    whole, single, before = unlimited(count), unlimited(count), 0.0
    for start in range(0, len(objectives), 5):
        ids = list(range(start, min(start + 5, len(objectives))))
        add(whole, ids, objectives).close_generation()
        for trial in data.draw(st.permutations(ids)):
            single = reloaded(add(single, [trial], objectives))
        single.close_generation()
        assert summary(single) == summary(whole)
        assert sorted(single.ids) == sorted(whole.ids) == by_definition(objectives[: ids[-1] + 1])
        assert (single.objectives == objectives[single.ids]).all() and (single.payload[:, 0] == single.ids).all()
        assert before <= whole.hypervolume < np.inf
        before = whole.hypervolume


@pytest.mark.parametrize("count", [2, 3])
def test_a_large_front_is_measured_exactly_and_alike_in_any_order(count):
    objectives = near_sphere(4000, count, 0.0005)
    objectives[3900:3950] = objectives[:50]
    objectives[3950:] *= 0.999
    forward, backward = (add(unlimited(count), range(3700), objectives) for _ in range(2))
    for start in range(3700, 4000, 3):
        forward.close_generation(), backward.close_generation()
        add(forward, range(start, start + 3), objectives)
        for trial in range(start + 2, start - 1, -1):
            assert backward.hypervolume <= add(backward, [trial], objectives).hypervolume + 1e-15
        assert summary(forward) == summary(backward)
    assert forward.hypervolume == pytest.approx(moocore.hypervolume(objectives, ref=forward.reference), rel=1e-12)
    assert summary(reloaded(forward)) == summary(forward)


@pytest.mark.parametrize("count", [4, 6, 10])
def test_the_estimate_for_many_objectives_is_close(count):
    objectives = near_sphere(40, count) * np.geomspace(1e-3, 1e4, count)
    front = add(unlimited(count), range(40), objectives)
    assert front.hypervolume == pytest.approx(moocore.hypervolume(objectives, ref=front.reference), rel=0.06)


def test_limits_are_the_reference_point():
    front = add(Front(np.array([4.0, np.inf])), range(2), np.array([[1.0, 30.0], [3.0, 10.0]]))
    assert front.reference.tolist() == [4, 32]
    assert front.hypervolume == pytest.approx(3 * 2 + 1 * 20)


def test_only_a_notable_gain_is_an_improvement():
    objectives = np.array([[0, 1], [1, 0], [0.5, 0.5], [0.5, 0.5], [0.49999, 0.50001], [2, 2], [0.2, 0.7]])
    front, improved = unlimited(2), []
    for trial in range(len(objectives)):
        add(front, [trial], objectives).close_generation()
        improved.append(front.improved_id)
    assert improved == [0, 1, 2, 2, 2, 2, 6]


def test_the_balanced_point_and_the_thinning_ignore_units():
    line = np.linspace(0, 1, 101)
    for units in ([1, 1], [1e-9, 1e12]):
        front = add(unlimited(2), range(101), np.column_stack((line, 1 - line)) * units + np.multiply(units, 7))
        assert front.ids[front.balanced()] == 50
        assert front.ids[front.thinned(6)].tolist() == [0, 20, 40, 60, 80, 100]


def test_thinning_keeps_the_best_of_each_objective():
    objectives = near_sphere(500, 4)
    front = add(unlimited(4), range(500), objectives)
    kept = front.ids[front.thinned(12)]
    assert len(set(kept)) == 12 and set(objectives.argmin(axis=0)) <= set(kept)
