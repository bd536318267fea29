"""A problem's box as the unit cube, in which models work."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem


class UnitCube:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._width = problem.high - problem.low
        firsts = np.arange(problem.dimensions)
        for columns in problem.categories:
            firsts[columns] = columns.start
        self.owners: Ints = np.unique(firsts, return_inverse=True)[1]  # which parameter each coordinate belongs to
        self.parameters = int(self.owners[-1]) + 1

    def unit(self, points: Floats) -> Floats:
        """Where points of the box lie once they are snapped, which is where they are evaluated."""
        return (self.problem.snap(points) - self.problem.low) / self._width

    def boxed(self, units: Floats) -> Floats:
        return (self.problem.low + units * self._width).clip(self.problem.low, self.problem.high)

    def snap(self, units: Floats) -> Floats:
        return self.unit(self.boxed(units))
