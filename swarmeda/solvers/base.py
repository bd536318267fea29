"""What the solvers in `auto`'s portfolio have in common."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, value, violation
from swarmeda.core.state import Stateful
from swarmeda.models.noise import NoiseEstimate


def is_better(score: complex, other: complex) -> bool:
    return (score.real, score.imag) < (other.real, other.imag)


def merit(score: complex) -> float:
    """What is being reduced at a point with this score: its violation if it has one, or else its value."""
    return score.real or score.imag


def merits(scores: Scores, base: complex) -> Floats:
    """Scores as real numbers that can be compared with `merit(base)`."""
    return violation(scores) if base.real else np.where(violation(scores) > 0, np.inf, value(scores))


def perturb_ulp(problem: Problem, points: Floats) -> Floats:
    """The points with only the last bits of their floats changed, so that they do not count as repeats."""
    least = 2 * np.spacing(np.maximum(np.abs(problem.low), np.abs(problem.high))) * problem.is_continuous
    moved = points + np.where(points < problem.low / 2 + problem.high / 2, least, -least)
    return moved.clip(problem.low, problem.high)


class Structure(Stateful):
    """What is known about a problem of many parameters: that only a few matter, or that they form a curve."""

    saved = ("tested", "columns", "others_matter", "curve")

    def __init__(self) -> None:
        self.tested: list[str] = []  # the solvers that have finished looking
        self.columns: Ints = np.empty(0, np.int64)  # the coordinates that matter most
        self.others_matter = True
        self.curve: Floats | None = None  # the point from which to search smooth curves

    @property
    def found(self) -> bool:
        return len(self.columns) > 0 or self.curve is not None


class SharedState(Stateful):
    """What all solvers share: the incumbent (the best point so far), the budget spent, and the noise found."""

    saved = ("incumbent", "incumbent_score", "spent", "noise", "best_level", "suspended_run", "structure")

    def __init__(self, start: Floats, noisy: bool = False) -> None:
        self.incumbent, self.incumbent_score = start, FAILED
        self.spent = 0
        self.noise = NoiseEstimate(noisy)
        self.best_level = math.inf  # under noise, where the incumbent may be luck: a generation's lowest typical value
        self.suspended_run: dict[str, Any] | None = None  # a CMA-ES run that noise has halted, for `NoisyCMA`
        self.structure = Structure()

    def update(self, points: Floats, scores: Scores) -> None:
        self.noise.count_digits(value(scores))
        best = scores.argmin()
        if is_better(score := complex(scores[best]), self.incumbent_score):
            self.incumbent, self.incumbent_score = points[best].copy(), score

    def gap_to_incumbent(self, score: complex) -> float:
        best = self.incumbent_score
        return max(0.0, score.real - best.real if score.real else score.imag - best.imag)


class Solver(Stateful, ABC):
    """A method in the portfolio. A run lasts from `start` until it is no longer `running`."""

    name: ClassVar[str]  # its label in the trace's column `part`
    retries_failures: ClassVar[bool] = False  # whether its failed points may be evaluated again before it is told
    saved: ClassVar[tuple[str, ...]] = ("running",)

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        self.problem, self.rng, self.shared = problem, rng, shared
        self.width = problem.high - problem.low
        self.continuous = problem.is_continuous
        self.running = False

    def keep_only(self, allowed: frozenset[str]) -> None:
        """For ablations: do without any of its components that is not named here."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def ask(self, limit: int) -> tuple[Ints, Floats]:
        """Up to `limit` points, each with a tag by which `tell` recognizes it. No points if it has to wait."""

    @abstractmethod
    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        """Results, in any order and grouping. A row of `values` has the objectives and then the constraints.

        The shared state already includes them.
        """


class BatchSolver(Solver):
    """A solver that needs all results of a batch before it can choose the next batch.

    The points are built as they are asked for, so a batch of 1,000 points in 1,000 dimensions is never stored.
    """

    retries_failures = True
    saved: ClassVar[tuple[str, ...]] = ("batch_scores", "sent", "received")

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.start_batch(0)

    def start_batch(self, count: int) -> None:
        self.batch_scores: Scores = np.full(count, FAILED)
        self.sent = self.received = 0
        self.running = count > 0

    @abstractmethod
    def points_at(self, rows: Ints) -> Floats: ...

    @abstractmethod
    def on_batch_complete(self, scores: Scores) -> None:
        """Learn from the batch, and start another unless the run is over."""

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        rows = np.arange(self.sent, min(self.sent + limit, len(self.batch_scores)))
        self.sent += len(rows)
        return rows, self.points_at(rows)

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        if not self.continuous.any():  # a repeat was moved to a neighbour, so its result is about another point
            as_asked = self.problem.snap(self.points_at(tags)) == self.problem.snap(points)
            scores = np.where(as_asked.all(axis=1), scores, FAILED)
        self.batch_scores[tags] = scores
        self.received += len(tags)
        if self.received == len(self.batch_scores):
            complete = self.batch_scores
            self.start_batch(0)
            self.on_batch_complete(complete)
