"""Where descents begin: at a record that another part set, far from all earlier descents, or a hop from the record.

A hop is chosen among several that are evaluated first, since that costs much less than a descent that falls back.
"""

from typing import Literal

import numpy as np

from swarmeda.algorithms.auto.constrained.tangent import Tangent
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.solvers.base import SharedState, better

Kind = Literal["record", "far", "redraw", "nudge"]

HOPS: tuple[Kind, ...] = ("redraw", "nudge")
_CYCLE: tuple[Kind, ...] = ("far", "redraw", "far", "nudge")
_FAR_DRAWS = 10  # of which the furthest from earlier descents is taken; more would only find the corners
_MAX_VISITS = 40
_SCOUTS = (6, 1.5)  # in all, and more for each coordinate: about what two walks cost
_MAX_SCOUTS = 100
_NUDGES = (0.02, 0.2)  # the least and the greatest deviation, in widths
_EXTRA = 0.5  # coordinates that are redrawn beside the one whose turn it is, on average
_BEYOND = 0.1  # in widths: draws reach so far past the bounds, so that some land on them, where optima often are
_SAME_PLACE = 1e-4  # in widths
_STIFFNESS = 3.0  # the price of a squared distance beyond a boundary, in slopes of the objective
_MIN_WIN = 1e-6  # of the value: less is only the last digits of the same minimum


class Starts(Stateful):
    saved = ("known", "turn", "visits", "best", "multipliers", "steepness")

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        self.problem, self.rng, self.record = problem, rng, record
        self.known: complex | None = None  # the best score that a descent has seen or set out from
        self.turn = 0  # in the cycle
        self.visits: Floats = np.empty((0, problem.dimensions))  # where the latest descents began and ended
        # At the lowest end so far: the values, and how they trade against each other.
        self.best: Floats = np.empty(0)
        self.multipliers: Floats = np.empty(0)
        self.steepness: Floats = np.empty(0)

    @property
    def lowest(self) -> float:
        return float(self.best[0]) if len(self.best) else np.inf

    def note(self, score: complex) -> None:
        if self.known is None or better(score, self.known):
            self.known = score

    def next(self) -> tuple[Kind, Floats]:
        """The candidates for a start."""
        problem, record = self.problem, self.record
        if self.known is None or better(record.score, self.known):
            self.known = record.score
            return "record", record.point[None].copy()
        kind = _CYCLE[self.turn % len(_CYCLE)] if len(self.best) else "far"
        self.turn += bool(len(self.best))
        count = min(int(_SCOUTS[0] + _SCOUTS[1] * problem.dimensions), _MAX_SCOUTS)
        points = self._far() if kind == "far" else self._redrawn(count) if kind == "redraw" else self._nudged(count)
        return kind, problem.snap(points)

    def choose(self, points: Floats, table: Floats, origin: Floats) -> int:
        """The hop from `origin` that is least like a point of a known basin: low, for how far away it is."""
        if len(points) == 1:
            return 0
        count = table.shape[1]
        rises = table - self.best[:count]
        breaches = np.maximum(table[:, 1:], 0) / np.where(self.steepness > 0, self.steepness, np.inf)[1:count]
        # The Lagrangian tells what a hop would be worth once the other coordinates had made up for it.
        rises = rises[:, 0] + rises[:, 1:] @ self.multipliers[: count - 1]
        rises += _STIFFNESS * self.steepness[0] * np.square(breaches).sum(axis=1)
        distances = self._distances(points, np.vstack((self.visits, origin)))
        costs = np.where(rises < 0, rises, rises / distances)
        return int(np.where(np.isfinite(costs) & (distances > _SAME_PLACE**2), costs, np.inf).argmin())

    def visit(self, point: Floats) -> None:
        self.visits = np.vstack((self.visits[1 - _MAX_VISITS :], point))

    def finish(self, kind: Kind, end: Tangent, multipliers: Floats) -> None:
        self.visit(end.point)
        value = end.values[0]
        if not (
            np.isfinite(value)
            and (np.array_equal(end.point, self.record.point) or (end.feasible and value < self.lowest))
        ):
            return
        if kind in HOPS and value < self.lowest - _MIN_WIN * abs(value):
            self.turn = _CYCLE.index(kind)  # what has worked is tried again
        self.best, self.multipliers, self.steepness = end.values, multipliers, end.steepness

    def _distances(self, points: Floats, others: Floats) -> Floats:
        """Squared, to the nearest."""
        gaps = (points[:, None] - others) / (self.problem.high - self.problem.low)
        return np.asarray(np.square(gaps).sum(axis=2).min(axis=1, initial=np.inf))

    def _far(self) -> Floats:
        points = self.problem.uniform(self.rng, _FAR_DRAWS)
        return points[[self._distances(points, self.visits).argmax()]]

    def _redrawn(self, count: int) -> Floats:
        """One parameter anew in each, and now and then a few more."""
        n = self.problem.dimensions
        redrawn = self.rng.random((count, n)) < _EXTRA / n
        redrawn[np.arange(count), np.resize(self.rng.permutation(n), count)] = True
        for choices in self.problem.categories:
            redrawn[:, choices] = redrawn[:, choices].any(axis=1, keepdims=True)
        width = self.problem.high - self.problem.low
        drawn = self.problem.low + width * self.rng.uniform(-_BEYOND, 1 + _BEYOND, (count, n)).clip(0, 1)
        # What sits on one bound may well be better on the other.
        low, high, point = self.problem.low, self.problem.high, self.record.point
        flips = (np.minimum(point - low, high - point) < _SAME_PLACE * width) & (self.rng.random((count, n)) < 0.5)
        drawn = np.where(flips, np.where(point - low < high - point, high, low), drawn)
        return np.where(redrawn, drawn, self.record.point)

    def _nudged(self, count: int) -> Floats:
        problem = self.problem
        least, most = _NUDGES
        deviation = least * (most / least) ** self.rng.random()
        steps = deviation * (problem.high - problem.low) * self.rng.standard_normal((count, problem.dimensions))
        return (self.record.point + steps).clip(problem.low, problem.high)
