"""A job as the plan sees it."""

from dataclasses import dataclass

from swarmeda.core.problem import Problem
from swarmeda.operators.covariance.margins import continuous

_STARVED = 5  # evaluations per coordinate: too few for a sweep and a few slopes, each of which takes one


@dataclass(frozen=True)
class Facts:
    """All that a plan may depend on."""

    problem: Problem
    spent: int = 0  # of the budget
    noisy: bool = False  # as declared, or as the results show
    coarse: bool = False  # the values are rounded, or their last digits jitter

    @property
    def floats(self) -> bool:
        return bool(continuous(self.problem).any())

    @property
    def discrete(self) -> bool:
        return not continuous(self.problem).all()

    @property
    def unordered(self) -> bool:
        """Only choices, with or without bits."""
        return bool(self.problem.categories) and not self.floats and self.problem.levels.max() <= 2

    @property
    def constrained(self) -> bool:
        return self.problem.constrained or self.problem.rules is not None

    @property
    def starved(self) -> bool:
        return self.problem.budget < _STARVED * self.problem.dimensions
