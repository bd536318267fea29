import itertools
import math

import numpy as np
import pytest

from swarmeda.core.state import pack, unpack
from swarmeda.search.repeats import LocalSeenSet, deduplicator
from swarmeda.search.repeats.floats import REMEMBERED
from tests.spaces.building import BOOL, alike, anywhere, build, choice, real, total, whole


def repeats_of(space, memory=None):
    return deduplicator(space, memory or LocalSeenSet(), np.random.default_rng(1))


def drain(space, repeats, batch=16):
    """Everything that comes out when the same points are proposed again and again."""
    proposed, sent = space.decode(anywhere(space, batch)), []
    while not repeats.exhausted:
        params, moved = repeats.replace(proposed)
        stayed = [row for row in range(len(params)) if row not in moved]
        assert (params[stayed] == proposed[stayed]).all()
        sent += params.tolist()
    assert len(sent) == len(set(map(tuple, sent)))
    assert space.contains(np.array(sent)).all()
    return sent


FINITE = {
    "a listed rule": ({"h": whole(1, 24), "n": whole(1, 6), "b": BOOL}, ["h % n == 0"], 2 * (24 + 12 + 8 + 6 + 4 + 4)),
    "nested conditions": (
        {"a": choice("p", "q", "r"), "b": whole(1, 3, when={"a": ["p", "q"]}), "c": whole(1, 5, when={"b": [2]})},
        [],
        1 + 2 * (2 + 5),
    ),
    "both": ({"a": BOOL, "b": whole(1, 9, when={"a": [True]}), "c": whole(1, 9)}, ["b + c == 5"], 9 + 4),
    "too large to list": (alike(3, whole(0, 70)), [f"{total(3)} == 12"], math.comb(14, 2)),
    "too large to sift": (alike(30, BOOL), [f"{total(30)} <= 1"], 31),
    "floats with no room": ({"a": real(), "b": whole(1, 5)}, ["a == 0.25"], 5),
}


@pytest.mark.parametrize("name", FINITE)
def test_a_finite_space_gives_each_of_its_points_once(name):
    parameters, require, size = FINITE[name]
    space = build(parameters, *require)
    assert len(drain(space, repeats_of(space))) == size


def test_a_given_point_that_breaks_a_rule_is_not_one_of_the_space():
    space = build(alike(2, whole(0, 3)), "x0 < x1")
    repeats = repeats_of(space)
    assert repeats.claim(np.array([[3.0, 0], [0, 1], [0, 1]])) == [0, 1]
    assert len(drain(space, repeats)) == 5


@pytest.mark.parametrize("parameter", [real(), whole(0, 2)], ids=["floats", "grid"])
def test_released_points_can_be_sent(parameter):
    space = build(alike(2, parameter))
    repeats = repeats_of(space)
    sent, _ = repeats.replace(np.zeros((9, 2)))
    repeats.release(sent[[0, 4, 4]])
    assert not repeats.exhausted
    again, moved = repeats.replace(sent[[4, 1]])
    assert moved == [1]
    assert len(again) == 2


def test_new_floats_are_left_alone_however_alike():
    space = build(alike(8, real(-5, 5)))
    corners = np.array(list(itertools.product((-5.0, 5.0), repeat=8)))
    points = np.concatenate((corners, np.nextafter(corners, 0)))
    params, moved = repeats_of(space).replace(points)
    assert (moved, params.tolist()) == ([], points.tolist())


def test_a_repeat_moves_one_float_a_little_and_inwards():
    space = build({"a": real(0, 100), "b": real(0, 100), "c": whole(0, 5), "d": choice(*"pqr")})
    points = np.array([[0.0, 100, 2, 1]] * 20 + [[-0.0, 100, 2, 1]])
    params, moved = repeats_of(space).replace(points)
    assert moved == list(range(1, 21))
    changes = np.abs(params - points)[1:]
    assert ((changes > 0).sum(axis=1) == 1).all()
    assert ((changes[:, :2].sum(axis=1) >= 0.5) & (changes.sum(axis=1) <= 1.5)).all()


def test_a_repeat_with_only_idle_floats_changes_something_else():
    space = build({"a": whole(0, 3), "b": real(when={"a": [3]})})
    params, _ = repeats_of(space).replace(space.repair(np.zeros((12, 2))))
    assert len({str(x) for x in space.show(params)}) == 12


def test_rounds_with_one_seed_spread_out():
    space = build(alike(3, real()))
    design, known = np.random.default_rng(0).random((10, 3)), np.empty((0, 3))
    for _ in range(30):
        repeats = repeats_of(space)
        repeats.claim(known)
        known = np.concatenate((known, repeats.replace(design)[0]))
    assert len(np.unique(known, axis=0)) == 300
    assert np.histogramdd(known, 3, [(0, 1)] * 3)[0].min() > 0


def test_the_state_is_bounded_and_resumes_exactly():
    space = build(alike(2, real()))
    repeats, rng = repeats_of(space), np.random.default_rng(0)
    given = rng.random((3, 2))
    repeats.claim(given)
    points = rng.random((5 * REMEMBERED, 2))
    for batch in np.split(points, 160):
        repeats.replace(batch)
    saved = pack(repeats.state())
    assert len(saved) < 70_000
    resumed = repeats_of(space)
    resumed.restore(unpack(saved))
    again = np.concatenate((given, points[-REMEMBERED:]))
    params, moved = resumed.replace(again)
    assert moved == list(range(len(again)))
    assert (params == repeats.replace(again)[0]).all()
