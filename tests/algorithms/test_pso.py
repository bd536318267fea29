import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from pytest import approx

from swarmeda.core.scores import make_scores
from swarmeda.operators.topology import ring_leaders
from tests.algorithms.building import built, move, posed, tell
from tests.searching import BITS, assert_valid, job, quick, run


def test_the_two_pulls_are_independent_and_uniform():
    # The second particle is at 0, with its own best at 4 and the swarm's at -10.
    step = move(posed("pso", [-10, 4], [0, 0], velocity=2, inertia=0.5, c1=1, c2=3))[1]
    assert step.mean() == approx(0.5 * 2 + 4 / 2 - 30 / 2, abs=0.6)
    assert step.var() == approx((4**2 + 30**2) / 12, rel=0.08)


@pytest.mark.parametrize(
    ("model", "means"),
    [("full", [-20, -6]), ("cognition_only", [-10, 4]), ("social_only", [-10, -10]), ("selfless", [4, -10])],
)
def test_kennedys_models(model, means):
    assert move(posed("pso", [-10, 4], [0, 0], c1=2, c2=2, model=model)).mean(axis=1) == approx(means, abs=0.6)


def test_constriction_takes_its_factor_from_the_pulls():
    assert move(posed("pso", [0, 0], [0, 0], velocity=1, constriction=True)) == approx(0.7298438, rel=1e-6)
    assert move(posed("pso", [0, 0], [0, 0], velocity=1, constriction=True, c1=2, c2=3)) == approx(0.381966, rel=1e-6)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"constriction": True, "c1": 1.9}, "above 4"),
        ({"constriction": True, "inertia": 0.7}, "takes its place"),
        ({"constriction": True, "final_inertia": 0.4}, "remove one"),
        ({"neighbours": 3}, "must be even"),
        ({"topolgy": "ring"}, "did you mean 'topology'"),
        ({"population": True}, "not true or false"),
    ],
)
def test_options_that_make_no_sense_are_refused(parameters, message):
    with pytest.raises(ValidationError, match=message):
        job({"name": "pso", **parameters})


def test_inertia_falls_linearly_over_the_budget():
    rows = run(job({"name": "pso", "population": 10, "inertia": 0.9, "final_inertia": 0.4}, 100)).rows
    assert [row["inertia"] for row in rows] == approx(0.9 - 0.05 * np.arange(10))


def test_the_velocity_limit_is_a_share_of_the_range():
    points = run(job({"name": "pso", "population": 10, "velocity_limit": 0.01})).points.reshape(20, 10, 3)
    assert np.abs(np.diff(points, axis=0)).max(axis=(0, 1)) == approx([0.1, 0.01, 4])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("handling", "lowest", "highest"), [("redraw", 90, 100), ("clip", 100, 100), ("reflect", 70, 70)]
)
def test_bound_handling_and_the_velocity_that_follows(handling, lowest, highest, sign):
    at = [90 * sign] * 2
    swarm = posed("pso", at, at, velocity=40 * sign, inertia=1, bound_handling=handling)
    points = sign * move(swarm)
    assert [points.min(), points.mean(), points.max()] == approx([lowest, (lowest + highest) / 2, highest], abs=0.2)
    np.testing.assert_allclose(sign * swarm.velocities, points - 90)


@pytest.mark.parametrize("handling", ["redraw", "clip", "reflect"])
def test_2000_generations_of_a_diverging_swarm_stay_inside(handling):
    spec = job({"name": "pso", "population": 4, "inertia": 1.2, "bound_handling": handling}, 8000)
    assert_valid(spec, run(spec, lambda x: x.sum(axis=1)).points)


@quick(60)
@given(st.lists(st.integers(0, 9), min_size=2, max_size=30), st.integers(1, 20), st.booleans())
def test_a_ring_leader_is_the_best_within_reach(values, side, include_self):
    size = len(values)
    leaders = ring_leaders(make_scores(np.array(values, float)), 2 * side, include_self)
    for particle in range(size):
        seen = {(particle + offset) % size for offset in range(-side, side + 1)}
        seen -= set() if include_self else {particle}
        assert leaders[particle] == min(seen, key=lambda other: (values[other], other))


@pytest.mark.parametrize("name", ["pso", "edpso", "pseda", "pepso", "gbest_eda", "binary_pso"])
def test_every_swarm_follows_its_topology(name):
    star, ring, whole_ring = (
        run(job({"name": name, "population": 10, **topology}, 50)).points
        for topology in ({}, {"topology": "ring"}, {"topology": "ring", "neighbours": 10})
    )
    assert not np.array_equal(star, ring)
    np.testing.assert_array_equal(star, whole_ring)


def test_an_asynchronous_particle_follows_a_best_found_a_moment_ago():
    swarm = posed("pso", [0, 0], [0, 0], update="async", c1=0, c2=2)
    move(swarm)
    swarm.tell(np.array([1]), np.full((1, 2000), 10.0), make_scores(np.array([-1.0])))
    assert swarm.ask()[0].tolist() == [1]
    swarm.tell(np.array([0]), np.zeros((1, 2000)), make_scores(np.array([5.0])))
    assert move(swarm).mean() == approx(10, abs=0.5)


@pytest.mark.parametrize(("velocity", "share"), [(0, 0.5), (1, 0.731), (-1, 0.269), (50, 0.982)])
def test_binary_pso_sets_a_bit_with_the_sigmoid_of_its_limited_velocity(velocity, share):
    swarm = built("binary_pso", space=BITS["space"], population=200)
    tell(swarm, [1] * 200, [0] * 200)  # a flip would give the opposite share
    swarm.velocities[:] = velocity
    assert move(swarm).mean() == approx(share, abs=0.02)


def test_binary_pso_takes_any_parameter_with_two_values():
    space = {
        "a": {"type": "categorical", "choices": ["x", "y"]},
        "b": {"type": "int", "low": 2, "high": 3, "log": True},
        "c": {"type": "float", "low": 0, "high": 0.5, "step": 0.5},
    }
    result = run(job("binary_pso", 400, space=space, noisy=True), lambda x: x[:, 0] - x[:, 1] - x[:, 2])
    assert (result.points[-40:] == [0, 3, 0.5]).mean() > 0.9
