"""The moves, and the features by which models compare points."""

import numpy as np
import pytest

from swarmeda.models.markov_network import MarkovNetwork
from swarmeda.models.similarities import similarities
from swarmeda.operators.neighbourhood import Neighbourhood
from swarmeda.operators.unit_cube import UnitCube
from tests.combinatorial.problems import SCHEDULE, order, subset
from tests.searching import job

PARAMETERS = {
    "pair": order(2),
    "order": order(9),
    "long order": order(300),
    "subset": subset(9, 3),
    "any subset": subset(3, [0, 3]),
    "bits": {"type": "bool", "size": 9},
    "choices": {"type": "categorical", "choices": list("abcd"), "size": 9},
}


def drawn(space, count):
    problem, rng = job(space=space).problem(), np.random.default_rng(0)
    neighbourhood = Neighbourhood(problem)
    return neighbourhood, rng, neighbourhood.snap(problem.uniform(rng, count))


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_move_gives_another_valid_point(name):
    neighbourhood, rng, points = drawn({"p": PARAMETERS[name]}, 300)
    moved = neighbourhood.move(rng, points)
    np.testing.assert_array_equal(moved, neighbourhood.snap(moved))
    assert (moved != points).any(axis=1).all()


def test_an_order_has_swaps_reversals_insertions_and_moves_of_blocks():
    neighbourhood, rng, _ = drawn({"p": order(6)}, 1)
    moved = neighbourhood.around(rng, np.arange(6, dtype=neighbourhood.dtype), 5000)
    found = {"".join(map(str, row)) for row in moved.argsort(axis=1)}
    assert found >= {"512340", "043215", "123450", "501234", "034125"}
    assert "102354" not in found  # two moves


def test_the_mutation_of_the_cube_reverses_stretches_and_keeps_a_subsets_size():
    problem, rng = job(space={"a": order(8), "b": subset(9, 3)}).problem(), np.random.default_rng(0)
    cube = UnitCube(problem)
    parents = cube.scale(np.tile([*range(8), 1, 1, 1, *[0] * 6], (3000, 1)))
    for children in (cube.mutate(rng, parents, np.full(3000, 0.01), np.zeros(3000)), cube.reset_one(rng, parents)):
        points = problem.round(cube.from_unit(children))
        assert (points != problem.round(cube.from_unit(parents))).any(axis=1).all()
        assert (points[:, :8] == [0, 6, 5, 4, 3, 2, 1, 7]).all(axis=1).any()
        assert (cube.from_unit(children)[:, 8:].round().sum(axis=1) == 3).all()


def test_distances_and_sums_agree_with_the_features():
    neighbourhood, rng, points = drawn(SCHEDULE, 12)
    for similarity in similarities(neighbourhood):
        features = similarity.features(points) @ np.eye(similarity.size)
        expected = ((features[:7, None] - features[7:]) ** 2).sum(axis=2)
        np.testing.assert_allclose(similarity.distances_to(points[7:])(points[:7]), expected, atol=1e-12)
        weights = rng.normal(size=similarity.size)
        np.testing.assert_allclose(similarity.linear(weights)(points), features @ weights, atol=1e-4)


@pytest.mark.parametrize("name", ["order", "bits", "choices"])
def test_the_markov_network_learns_any_sum_of_features_and_samples_low_values(name):
    neighbourhood, rng, starts = drawn({"p": PARAMETERS[name]}, 400)
    points, parents = np.vstack((starts, neighbourhood.move(rng, starts))), np.append(np.full(400, -1), range(400))
    for similarity in (candidates := similarities(neighbourhood)):
        truth = similarity.linear(rng.normal(size=similarity.size))
        network = MarkovNetwork(candidates, points, truth(points), parents)
        unseen = neighbourhood.snap(neighbourhood.problem.uniform(rng, 200))
        assert np.corrcoef(network.energy(unseen), truth(unseen))[0, 1] > 0.9
        assert truth(network.sample(rng, neighbourhood, unseen[0], 1)[None]) <= np.quantile(truth(unseen), 0.1)
