"""The model of the two plain EDAs: an independent normal for each dimension. Equation numbers are Zhao's."""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.operators.bounds import BoundHandling, confine


class Normal(Stateful):
    saved = ("means", "deviations")

    def __init__(self, problem: Problem) -> None:
        """Until it is fitted, it has the moments of a uniform draw."""
        self.problem = problem
        self.width = problem.high - problem.low
        self.means = problem.low + self.width / 2
        self.deviations = self.width / np.sqrt(12)

    def fit(self, points: Floats) -> None:
        """It takes two points or more."""
        self.means = points.mean(axis=0).clip(self.problem.low, self.problem.high)  # eq. 6
        self.deviations = points.std(axis=0, ddof=1)  # eq. 7

    def draw(self, count: int, handling: BoundHandling, rng: np.random.Generator) -> Floats:
        points = self.means + self.deviations * rng.standard_normal((count, len(self.means)))  # eq. 8
        return confine(points, np.broadcast_to(self.means, points.shape), self.problem, handling, rng)

    @property
    def sigma(self) -> float:
        """The mean deviation, as a share of the range."""
        return float((self.deviations / self.width).mean())
