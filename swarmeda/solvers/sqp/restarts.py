"""Where runs of SQP start: at a new incumbent, far from all earlier runs, or at a perturbed incumbent (basin hopping).

A perturbation is chosen among several that are evaluated first, which costs much less than a run that falls back.
"""

from typing import Literal

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.solvers.base import SharedState, is_better
from swarmeda.solvers.sqp.subproblem import Linearization
from swarmeda.tuning.solvers import AllocationTuning
from swarmeda.tuning.solvers import SQPTuning as Tuned

RestartKind = Literal["incumbent", "far", "redraw", "gaussian"]

PERTURBATIONS: tuple[RestartKind, ...] = ("redraw", "gaussian")
_CYCLE: tuple[RestartKind, ...] = ("far", "redraw", "far", "gaussian")
_MAX_VISITS = 40
_SAME_POINT = 1e-4  # as a share of the range


class RestartStrategy(Stateful):
    saved = ("best_seen", "finished", "turn", "visits", "best_values", "multipliers", "gradient_norms")

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        self.problem, self.rng, self.shared = problem, rng, shared
        self.width = problem.high - problem.low
        self.best_seen: complex | None = None  # the best score that a run has seen or started from
        self.finished = 0  # runs
        self.turn = 0  # in the cycle
        self.visits: Floats = np.empty((0, problem.dimensions))  # where the latest runs began and ended
        self.best_values = self.multipliers = self.gradient_norms = np.empty(0)  # at the best minimum so far

    @property
    def best_minimum(self) -> float:
        return float(self.best_values[0]) if len(self.best_values) else np.inf

    def record(self, score: complex) -> bool:
        """Says whether it is the best that a run has seen."""
        if is_best := self.best_seen is None or is_better(score, self.best_seen):
            self.best_seen = score
        return is_best

    def next_candidates(self) -> tuple[RestartKind, Floats]:
        if self.record(self.shared.incumbent_score):
            return "incumbent", self.shared.incumbent[None].copy()
        kind = _CYCLE[self.turn % len(_CYCLE)] if len(self.best_values) else "far"
        self.turn += bool(len(self.best_values))
        count = min(int(Tuned.CANDIDATES + Tuned.CANDIDATES_PER_COLUMN * self.problem.dimensions), Tuned.MAX_CANDIDATES)
        points = self._far() if kind == "far" else self._redrawn(count) if kind == "redraw" else self._gaussian(count)
        return kind, self.problem.snap(points)

    def choose(self, points: Floats, values: Floats, origin: Floats) -> int:
        """The candidate that is least likely to be in a known basin: low, for its distance from the known points."""
        if len(points) == 1:
            return 0
        count, norms = values.shape[1], self.gradient_norms
        deltas = values - self.best_values[:count]
        violations = np.maximum(values[:, 1:], 0) / np.where(norms > 0, norms, np.inf)[1:count]
        # The Lagrangian tells what a candidate would be worth once the other coordinates had made up for it.
        delta_f = deltas[:, 0] + deltas[:, 1:] @ self.multipliers[: count - 1]
        delta_f += Tuned.CANDIDATE_PENALTY * norms[0] * np.square(violations).sum(axis=1)
        distances = self._squared_distances(points, np.vstack((self.visits, origin)))
        costs = np.where(delta_f < 0, delta_f, delta_f / distances)
        return int(np.where(np.isfinite(costs) & (distances > _SAME_POINT**2), costs, np.inf).argmin())

    def visit(self, point: Floats) -> None:
        self.visits = np.vstack((self.visits[1 - _MAX_VISITS :], point))

    def finish(self, kind: RestartKind, end: Linearization, multipliers: Floats) -> None:
        self.finished += 1
        self.visit(end.point)
        value = end.values[0]
        is_best = np.array_equal(end.point, self.shared.incumbent) or (end.feasible and value < self.best_minimum)
        if np.isfinite(value) and is_best:
            if kind in PERTURBATIONS and value < self.best_minimum - AllocationTuning.MIN_IMPROVEMENT * abs(value):
                self.turn = _CYCLE.index(kind)  # what has worked is tried again
            self.best_values, self.multipliers, self.gradient_norms = end.values, multipliers, end.gradient_norms

    def _squared_distances(self, points: Floats, others: Floats) -> Floats:
        """To the nearest of the others."""
        return np.asarray(np.square((points[:, None] - others) / self.width).sum(axis=2).min(axis=1, initial=np.inf))

    def _far(self) -> Floats:
        points = self.problem.uniform(self.rng, Tuned.FAR_DRAWS)
        return points[[self._squared_distances(points, self.visits).argmax()]]

    def _redrawn(self, count: int) -> Floats:
        """Each has one parameter drawn again, and now and then a few more."""
        rng, n = self.rng, self.problem.dimensions
        low, high, point = self.problem.low, self.problem.high, self.shared.incumbent
        redrawn = rng.random((count, n)) < Tuned.EXTRA_REDRAWS / n
        redrawn[np.arange(count), np.resize(rng.permutation(n), count)] = True
        for choices in self.problem.categories:
            redrawn[:, choices] = redrawn[:, choices].any(axis=1, keepdims=True)
        drawn = low + self.width * rng.uniform(-Tuned.OVERSHOOT, 1 + Tuned.OVERSHOOT, (count, n)).clip(0, 1)
        # A parameter that is on one bound may well be better on the other.
        flips = (np.minimum(point - low, high - point) < _SAME_POINT * self.width) & (rng.random((count, n)) < 0.5)
        drawn = np.where(flips, np.where(point - low < high - point, high, low), drawn)
        return np.where(redrawn, drawn, point)

    def _gaussian(self, count: int) -> Floats:
        smallest, largest = Tuned.PERTURBATIONS
        deviation = smallest * (largest / smallest) ** self.rng.random()
        steps = deviation * self.width * self.rng.standard_normal((count, self.problem.dimensions))
        return (self.shared.incumbent + steps).clip(self.problem.low, self.problem.high)
