"""Where `bayes` looks: an even design before there is a model, and after that a search for the model's favourite."""

from collections.abc import Callable

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.operators.covariance.margins import choices
from swarmeda.operators.unit_cube import UnitCube

ELITE = 8  # the candidates that a round's are drawn around
ROUNDS = (200, 100, 60, 60)  # how many candidates each has
_RANDOM_SHARE = 0.2  # of the first round
_LONGEST_STEP, _SHRINKING = 0.5, 0.6  # in ranges, and the factor on that from one round to the next
_SHORTEST_STEP = 0.01  # as a share of the longest
_CHANGING = 1.5  # scales the chance that a parameter moves, so that in about a fifth of the candidates they all do


def latin_hypercube(cube: UnitCube, rng: np.random.Generator, count: int) -> Floats:
    return cube.latin_hypercube(rng, count)


def maximize_acquisition(
    acquisition: Callable[[Floats], Floats],
    starts: Floats,
    cube: UnitCube,
    rng: np.random.Generator,
    rounds: tuple[int, ...] = ROUNDS,
    repair: Callable[[Floats, Floats], Floats] | None = None,
) -> Floats:
    """The point of the cube with the highest `acquisition` that a small EDA finds, from `starts`, which are best first.

    Each round draws from a mixture of kernels around the best candidates so far. It needs no slopes, so integers,
    choices, conditions and rules are all the same to it. `repair` may move each round's candidates, and is also given
    the best point so far.
    """
    elite, promises, longest = starts[:0], np.empty(0), _LONGEST_STEP
    for count in rounds:
        if len(elite):
            drawn = _around(elite, count, longest, cube, rng)
        else:
            anywhere = rng.random((int(_RANDOM_SHARE * count), cube.problem.dimensions))
            drawn = np.vstack((anywhere, _around(starts[:ELITE], count - len(anywhere), longest, cube, rng)))
        drawn = cube.snap(drawn)
        if repair:
            drawn = cube.snap(repair(drawn, elite[0] if len(elite) else starts[0]))
        promises = np.concatenate((promises, acquisition(drawn)))
        kept = np.unique(-promises, return_index=True)[1][:ELITE]  # copies of one point would crowd the others out
        elite, promises, longest = np.vstack((elite, drawn))[kept], promises[kept], longest * _SHRINKING
    return elite[0]


def _around(parents: Floats, count: int, longest: float, cube: UnitCube, rng: np.random.Generator) -> Floats:
    """Each changes one parameter or several, by steps of any size. The first parents get the most."""
    problem, shape = cube.problem, (count, cube.problem.dimensions)
    points = parents[(len(parents) * rng.random(count) ** 2).astype(int)]
    draws = rng.random((count, cube.parameters))
    changed = draws <= np.maximum(_CHANGING * rng.random((count, 1)) ** 2, draws.min(axis=1, keepdims=True))
    sizes = longest * _SHORTEST_STEP ** (rng.random((count, 1)) ** 1.5)
    sizes = np.maximum(sizes, np.where(problem.levels > 0, 1 / np.maximum(problem.levels, 1), 0))
    moved = np.where(choices(problem), rng.random(shape), points + sizes * rng.standard_normal(shape))
    return np.where(changed[:, cube.parameter_index], moved, points)
