"""A problem's box scaled to the unit cube, with random sampling and mutation that suit each kind of parameter.

In this package and in `models`, `points` are in the coordinates of the box, and `units` in those of the cube.
"""

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.operators.moves import structures

_OVERSHOOT = 0.2  # how far a random reset may land beyond each bound, in ranges
_ITEMS_PER_MOVE = 4


class UnitCube:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._width = problem.high - problem.low
        firsts = np.arange(problem.dimensions)
        for columns in problem.categories:
            firsts[columns] = columns.start
        self.parameter_index: Ints = np.unique(firsts, return_inverse=True)[1]  # of each coordinate
        self.parameters = int(self.parameter_index[-1]) + 1
        self.choices, self.continuous = problem.is_choice, problem.is_continuous
        self.structures = structures(problem)
        self._level_width = np.where(problem.levels > 0, 1 / np.maximum(problem.levels, 1), 0)

    def scale(self, points: Floats) -> Floats:
        """For points that are valid already, as those of the history are."""
        return (points - self.problem.low) / self._width

    def to_unit(self, points: Floats) -> Floats:
        """For any points of the box. They are first moved to where they would be evaluated."""
        return self.scale(self.problem.snap(points))

    def from_unit(self, units: Floats) -> Floats:
        return (self.problem.low + units * self._width).clip(self.problem.low, self.problem.high)

    def snap(self, units: Floats) -> Floats:
        return self.to_unit(self.from_unit(units))

    def latin_hypercube(self, rng: np.random.Generator, count: int) -> Floats:
        """Each categorical parameter takes its choices equally often."""
        shape = (count, self.problem.dimensions)
        units = (rng.random(shape).argsort(axis=0) + rng.random(shape)) / max(count, 1)
        for columns in self.problem.categories:
            size = columns.stop - columns.start
            units[:, columns] = rng.permutation(size)[rng.permutation(count) % size, None] == np.arange(size)
        return units

    def some_parameters(self, rng: np.random.Generator, shares: Floats) -> Bools:
        """For each share, a mask of the coordinates of about that share of the parameters, and of at least one."""
        draws = rng.random((len(shares), self.parameters))
        return (draws <= np.maximum(shares[:, None], draws.min(axis=1, keepdims=True)))[:, self.parameter_index]

    def mutate(self, rng: np.random.Generator, parents: Floats, sizes: Floats, shares: Floats) -> Floats:
        """Changes some parameters of each parent: by a `step`, or an order, subset or assignment by its own moves."""
        moved = self.step(rng, parents, sizes)
        return self._change(rng, parents, moved, self.some_parameters(rng, shares))

    def step(self, rng: np.random.Generator, parents: Floats, sizes: Floats) -> Floats:
        """A Gaussian step in every coordinate, at least a level wide. Choices are redrawn."""
        stepped = parents + np.maximum(sizes[:, None], self._level_width) * rng.standard_normal(parents.shape)
        return np.where(self.choices, rng.random(parents.shape), stepped) if self.choices.any() else stepped

    def reset_one(self, rng: np.random.Generator, parents: Floats) -> Floats:
        """Draws one parameter of each parent again. It often lands on a bound, where many good designs lie."""
        drawn = rng.uniform(-_OVERSHOOT, 1 + _OVERSHOOT, parents.shape)
        return self._change(rng, parents, drawn, self.some_parameters(rng, np.zeros(len(parents))))

    def _change(self, rng: np.random.Generator, parents: Floats, drawn: Floats, chosen: Bools) -> Floats:
        """The chosen coordinates take what was drawn. A structure makes one move for 1, 4, 16, … chosen items."""
        children = np.where(chosen, drawn, parents)
        if not self.structures:
            return children
        points = self.problem.round(self.from_unit(parents))
        for structure in self.structures:
            columns = structure.columns
            items = chosen[:, columns].mean(axis=1) * structure.items + 0.5
            while len(rows := np.flatnonzero(items >= 1)):
                points[rows, columns] = structure.move(rng, points[rows, columns])
                items /= _ITEMS_PER_MOVE
            children[:, columns] = (points[:, columns] - self.problem.low[columns]) / self._width[columns]
        return children


def log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> Floats:
    return low * (high / low) ** rng.random(count)


def square_distances(a: Floats, b: Floats) -> Floats:
    return np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0)
