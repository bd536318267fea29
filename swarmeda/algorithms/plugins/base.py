"""The public base class of plug-in algorithms. It is apart from the internal one, which is thus free to change."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Algorithm(ABC):
    """The base class of an algorithm that your own package adds, through the entry point group `swarmeda.algorithms`.

    `start` is called once, and then `ask` and `tell` in turn. Define no `__init__`. The attributes that you set are
    saved, so they must hold only arrays, numbers, strings and None, or lists, tuples and dicts of those.

    The first paragraph of the subclass's docstring is its description. It may hold a pydantic model named
    `Parameters`, whose fields a job can then set.

    Attributes:
        parameters: The job's values of your `Parameters`.
        low, high: The corners of the box to search, as arrays.
        budget: How many evaluations the job may use in all.
        rng: A numpy generator. Draw all random numbers from it, so that a seed repeats a run.

    Example:
        class Shrink(swarmeda.Algorithm):
            def start(self):
                self.centre, self.reach = (self.low + self.high) / 2, self.high - self.low

            def ask(self):
                return self.centre + self.reach * self.rng.uniform(-0.5, 0.5, (20, len(self.low)))

            def tell(self, points, values, violations):
                self.centre, self.reach = points[values.argmin()].copy(), 0.9 * self.reach
    """

    parameters: Any
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    budget: int
    rng: np.random.Generator

    def start(self) -> None:  # noqa: B027  (an algorithm with no state needs none)
        """Set the first values of your attributes."""

    @abstractmethod
    def ask(self) -> ArrayLike:
        """Choose the next generation.

        Returns:
            One or more points, a row for each. What lies outside the box is moved onto its edge.
        """

    @abstractmethod
    def tell(self, points: NDArray[np.float64], values: NDArray[np.float64], violations: NDArray[np.float64]) -> None:
        """Learn from the whole generation, in the order in which `ask` gave it.

        Args:
            points: Those to which the results belong. A row can differ from what you asked for: it may have been moved
                into the box or the rules, or away from a repeat, or replaced by a better result that the user gave.
            values: Lower is better, also if the job maximizes. Infinite for a failed evaluation.
            violations: The sum of the amounts by which a point breaks the constraints. It is 0 for a feasible point,
                and infinite for a failed evaluation.
        """
