"""What the parts of `auto` have in common."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, value, violation
from swarmeda.core.state import Stateful
from swarmeda.models.noise import NoiseEstimate
from swarmeda.operators.covariance.margins import continuous

FIRST_POINTS = 8  # the centre and random ones, so that even a first request for several trials gets them


def better(score: complex, other: complex) -> bool:
    return (score.real, score.imag) < (other.real, other.imag)


def height(score: complex) -> float:
    """What is being reduced at a point with this score: its violation if it has one, or else its value."""
    return score.real or score.imag


def heights(scores: Scores, base: complex) -> Floats:
    """Scores as real numbers that compare with `height(base)`."""
    return violation(scores) if base.real else np.where(violation(scores) > 0, np.inf, value(scores))


def nudged(problem: Problem, points: Floats) -> Floats:
    """The points with only the last bits of their floats changed, towards the middle of the box."""
    least = 2 * np.spacing(np.maximum(np.abs(problem.low), np.abs(problem.high))) * continuous(problem)
    moved = points + np.where(points < problem.low / 2 + problem.high / 2, least, -least)
    return moved.clip(problem.low, problem.high)


class SharedState(Stateful):
    """What all parts share: the best result, how much of the budget is spent, and what the results show."""

    saved = ("point", "score", "spent", "signs", "level", "basin")

    def __init__(self, point: Floats, noisy: bool = False) -> None:
        self.point = point
        self.score = FAILED
        self.spent = 0
        self.signs = NoiseEstimate(noisy)
        self.level = math.inf  # under noise: the lowest typical value of a generation, where the score may be luck
        self.basin: dict[str, Any] | None = None  # a run of CMA-ES that noise has halted, for `settle` to go on with

    def hear(self, points: Floats, scores: Scores) -> None:
        self.signs.read(value(scores))
        best = scores.argmin()
        if better(score := complex(scores[best]), self.score):
            self.point, self.score = points[best].copy(), score

    def lead_over(self, score: complex) -> float:
        """How far a run that stands at this score has to go to match the record."""
        return max(0.0, score.real - self.score.real if score.real else score.imag - self.score.imag)


class Solver(Stateful, ABC):
    """A search that works in episodes: from `start` until it is no longer `running`."""

    name: ClassVar[str]
    retries: ClassVar[bool] = False  # whether its failed points may be tried again before it hears of them
    saved: ClassVar[tuple[str, ...]] = ("running",)

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        self.problem = problem
        self.rng = rng
        self.record = record
        self.width = problem.high - problem.low
        self.continuous = continuous(problem)
        self.running = False
        self.told: Floats = np.empty(0)  # during `tell`, under constraints or rules: each value, then its constraints

    def keep_only(self, allowed: frozenset[str]) -> None:
        """For ablations: do without any aid of its own that is not named here."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def ask(self, most: int) -> tuple[Ints, Floats]:
        """Up to `most` points, each with a tag. None, if it has to wait for results."""

    @abstractmethod
    def tell(self, tags: Ints, points: Floats, scores: Scores) -> None:
        """Hear results in any order and grouping. The record has heard them already."""


class BatchSolver(Solver):
    """A part that plans a round of points and needs all of their results before it plans the next.

    The points are built as they are asked for, so a round of 1,000 points in 1,000 dimensions is never stored.
    """

    retries = True
    saved: ClassVar[tuple[str, ...]] = ("results", "sent", "heard")

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.plan(0)

    def plan(self, count: int) -> None:
        self.results: Scores = np.full(count, FAILED)
        self.sent = self.heard = 0
        self.running = count > 0

    @abstractmethod
    def points_at(self, rows: Ints) -> Floats: ...

    @abstractmethod
    def conclude(self, scores: Scores) -> None:
        """Learn from the round, and `plan` another unless the episode is over."""

    def ask(self, most: int) -> tuple[Ints, Floats]:
        rows = np.arange(self.sent, min(self.sent + most, len(self.results)))
        self.sent += len(rows)
        return rows, self.points_at(rows)

    def tell(self, tags: Ints, points: Floats, scores: Scores) -> None:
        if not self.continuous.any():  # the result of a repeat that was moved is about another point
            as_asked = self.problem.snap(self.points_at(tags)) == self.problem.snap(points)
            scores = np.where(as_asked.all(axis=1), scores, FAILED)
        self.results[tags] = scores
        self.heard += len(tags)
        if self.heard == len(self.results):
            results = self.results
            self.plan(0)
            self.conclude(results)
