"""What every algorithm is: it proposes points and is told their scores, and never calls an objective."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.core.state import Stateful
from swarmeda.parsing.validation import Model

P = TypeVar("P", bound=Model)

Diagnostics = dict[str, float | int | str | None]

_MAX_CHEAP_SIZE = 100_000  # numbers in the largest array; an update takes about 50 ns for each


class Algorithm(Stateful, ABC, Generic[P]):
    """`Search` calls `warm_start` at most once, then `ask`, and after that `tell` and `ask` in turn.

    A synchronous algorithm is told each batch whole and in order. An asynchronous one is told results as they come,
    and may answer `ask` with no points while others are pending. `ask` may also come twice with no `tell` between.
    State can be saved after any `ask`, and is restored into a new instance. All randomness comes from `rng`. During
    `tell`, the last rows of the history are the results being told.
    """

    name: ClassVar[str]
    description: ClassVar[str]
    source: ClassVar[str]
    Parameters: ClassVar[type[Model]]
    # True if no point is ever even a rounding error outside the box, or changed later. It saves `Search` a pass.
    exactly_inside: ClassVar[bool] = False

    reads_history: ClassVar[bool] = False  # only then does the search pay for filling `problem.history`
    max_objectives: ClassVar[int] = 1
    follows_parallelism: ClassVar[bool] = False  # it keeps as many trials pending as `problem.parallelism` says

    # Raise it when saved state can no longer be restored. A stored job then starts again from its history.
    state_version: ClassVar[int] = 1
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
    def unsupported_reason(cls, parameters: Any, problem: Problem) -> str | None:
        """Why it cannot take this problem and which algorithm to use, or None if it can."""
        return None

    @abstractmethod
    def warm_start(self, points: Floats, scores: Scores) -> None:
        """Start from any number of results, sorted best first: the user's, or the job's own after a correction."""

    def observe_external(self, points: Floats, scores: Scores) -> None:
        """Learn from results that it did not ask for. One that reads the history finds them there anyway."""

    @property
    def restarts_freely(self) -> bool:
        """Whether a new start from the history would lose nothing, so that added results can count at once."""
        return False

    @property
    def is_expensive(self) -> bool:
        """Whether the next `tell` and `ask` may take more than about 5 ms. A server runs those in another process."""
        return self.size_for(self.parameters, self.problem) > _MAX_CHEAP_SIZE

    @property
    def sees_noise(self) -> bool:
        """Whether the best result may be only luck."""
        return self.problem.noisy

    @abstractmethod
    def ask(self) -> tuple[Ints, Floats]:
        """New points inside the box, each with a slot: any number by which `tell` will recognize it.

        `Search` neither changes these arrays nor relies on them after the next `tell`.
        """

    @abstractmethod
    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        """Learn from results. A point that repeated an earlier one or broke a rule comes back moved to a neighbour."""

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
