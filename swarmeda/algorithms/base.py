"""What every algorithm is: it proposes points and hears their scores, and never calls an objective."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.core.state import Stateful
from swarmeda.reading.validation import Model

P = TypeVar("P", bound=Model)

Diagnostics = dict[str, float | int | str | None]


class Algorithm(Stateful, ABC, Generic[P]):
    """`Search` calls `adopt` at most once, then `ask`, and after that `tell` and `ask` in turn.

    A synchronous algorithm is told each batch whole and in order. An asynchronous one is told results as they come,
    and may answer `ask` with no points while others are out. State can be saved between any `ask` and the next `tell`,
    and is restored into a new instance. All randomness comes from `rng`.
    """

    name: ClassVar[str]
    description: ClassVar[str]
    source: ClassVar[str]
    Parameters: ClassVar[type[Model]]
    # True if no point is ever even a rounding error outside the box, or changed later. It saves `Search` a pass.
    exactly_inside: ClassVar[bool] = False

    saved: ClassVar[tuple[str, ...]] = ("rng",)

    def __init__(self, parameters: P, problem: Problem, rng: np.random.Generator) -> None:
        self.parameters = parameters
        self.problem = problem
        self.rng = rng
        self.population = self.population_for(parameters, problem)
        self.asynchronous = False

    @classmethod
    def population_for(cls, parameters: Any, problem: Problem) -> int:
        """A generation, and so a trace row, is complete once this many results have been told."""
        return int(parameters.population)

    @classmethod
    def size_for(cls, parameters: Any, problem: Problem) -> int:
        """About how many numbers its largest array holds. Servers refuse jobs by this, before building anything."""
        return cls.population_for(parameters, problem) * problem.dimensions

    @classmethod
    def objection(cls, parameters: Any, problem: Problem) -> str | None:
        """Why it cannot take this problem and which algorithm to use, or None if it can."""
        return None

    @abstractmethod
    def adopt(self, points: Floats, scores: Scores) -> None:
        """Start from the user's initial points, already scored and sorted best first. There may be any number."""

    @abstractmethod
    def ask(self) -> tuple[Ints, Floats]:
        """New points inside the box, each with a slot: any number by which `tell` will recognize it.

        `Search` neither changes these arrays nor relies on them after the next `tell`.
        """

    @abstractmethod
    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        """Hear results. In a discrete space, a point that repeated an earlier one comes back moved to a neighbour."""

    def diagnostics(self) -> Diagnostics:
        """Extra columns for the trace row, read after `tell`, with the same keys every time and plain Python values."""
        return {}


class Generational(Algorithm[P]):
    """A synchronous algorithm that needs no slots."""

    @abstractmethod
    def sample(self) -> Floats: ...

    @abstractmethod
    def learn(self, points: Floats, scores: Scores) -> None: ...

    def ask(self) -> tuple[Ints, Floats]:
        points = self.sample()
        return np.arange(len(points)), points

    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        self.learn(points, scores)
