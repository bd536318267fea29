"""Algorithms in a chosen state, so that a test can watch one move."""

import numpy as np

from swarmeda.core.scores import make_scores
from swarmeda.search import Search
from tests.searching import job


def built(name, dimensions=2000, edge=100, space=None, evaluations=1000, **parameters):
    """Many dimensions, because each is an independent sample of the formula."""
    where = {"space": space, "noisy": True} if space else {"bounds": [[-edge, edge]] * dimensions}
    return Search(job({"name": name, **parameters}, evaluations, **where)).algorithm


def tell(algorithm, levels, values, constraints=None):
    """A generation in which each point has all its components at one level, or is given whole."""
    points = np.array(levels, float).reshape(len(values), -1) + np.zeros(algorithm.problem.dimensions)
    algorithm.tell(np.arange(len(values)), points, make_scores(np.array(values, float), constraints))


def posed(name, bests, positions, velocity=0.0, **arguments):
    """A swarm whose particles are ranked in the order given."""
    swarm = built(name, population=len(bests), **arguments)
    tell(swarm, bests, range(len(bests)))
    tell(swarm, positions, [1e9] * len(bests))
    if hasattr(swarm, "velocities"):
        swarm.velocities[:] = velocity
    return swarm


def move(algorithm):
    return algorithm.ask()[1]
