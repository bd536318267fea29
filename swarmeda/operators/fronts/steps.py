"""Steps in the unit cube that suit each kind of parameter."""

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.problem import Problem
from swarmeda.models.unit_cube import UnitCube
from swarmeda.operators.covariance.margins import choices, continuous

_BEYOND = 0.2  # how far a jump may overshoot each bound, in ranges


class Steps(UnitCube):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.choices, self.continuous = choices(problem), continuous(problem)
        self.level = np.where(problem.levels > 0, 1 / np.maximum(problem.levels, 1), 0)  # the width of one

    def place(self, points: Floats) -> Floats:
        """Where points lie that are snapped already, as those of the history are."""
        return (points - self.problem.low) / (self.problem.high - self.problem.low)

    def some_parameters(self, rng: np.random.Generator, shares: Floats) -> Bools:
        """For each share, the coordinates of about that share of the parameters, and of one at least."""
        draws = rng.random((len(shares), self.parameters))
        return (draws <= np.maximum(shares[:, None], draws.min(axis=1, keepdims=True)))[:, self.owners]

    def mutants(self, rng: np.random.Generator, parents: Floats, sizes: Floats, shares: Floats) -> Floats:
        """Some parameters of each take a normal step of its size, or of a level at least. Choices are redrawn."""
        stepped = parents + np.maximum(sizes[:, None], self.level) * rng.standard_normal(parents.shape)
        moved = np.where(self.choices, rng.random(parents.shape), stepped) if self.choices.any() else stepped
        return np.where(self.some_parameters(rng, shares), moved, parents)

    def jumps(self, rng: np.random.Generator, parents: Floats) -> Floats:
        """One parameter of each is drawn anew, and often lands on a bound, where good designs lie."""
        drawn = rng.uniform(-_BEYOND, 1 + _BEYOND, parents.shape)
        return np.where(self.some_parameters(rng, np.zeros(len(parents))), drawn, parents)


def log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> Floats:
    return low * (high / low) ** rng.random(count)


def square_distances(a: Floats, b: Floats) -> Floats:
    return np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0)
