"""Two ways to rank a generation of CMA-ES under constraints."""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import UNMEASURED, Scores, value, violation
from swarmeda.core.state import Stateful
from swarmeda.tuning.solvers import AugmentedLagrangianTuning as Lagrangian
from swarmeda.tuning.solvers import CMARunTuning as Tuned

_MAX_LOG_WEIGHT, _MAX_WEIGHT = 600.0, 1e100


class AdaptivePenalty(Stateful):
    """Adds the violation to the value, with a weight that adapts so that parents lie on both sides of the boundary.

    Putting every feasible point first would make the distribution shrink against the boundary, short of the optimum.
    """

    saved = ("log_weight",)

    def __init__(self, dimensions: int) -> None:
        self.rate = 1 / math.sqrt(dimensions)
        self.log_weight: float | None = None  # until a generation has both feasible and infeasible points

    def order(self, scores: Scores) -> Ints:
        """Best first. It also adapts the weight."""
        if self.log_weight is None:
            self._guess_weight(scores[value(scores) < UNMEASURED])
            return scores.argsort(kind="stable")
        # Failures that report a violation have no merit to tell them apart, and rank by that violation.
        merits = self._merits(scores, self.log_weight)
        order = np.lexsort((np.where(merits >= UNMEASURED, violation(scores), 0), merits))
        violations = violation(scores[order])
        if ((violations > 0) & (violations < np.inf)).any():
            feasible = float(np.mean(violations[: len(order) // 2] == 0))
            change = (
                self.rate * (Tuned.FEASIBLE_SHARE - feasible) * (Tuned.INFEASIBLE_SPEEDUP if violations.all() else 1)
            )
            self.log_weight = min(self.log_weight + change, _MAX_LOG_WEIGHT)
        return order

    @staticmethod
    def _merits(scores: Scores, log_weight: float) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return value(scores) + math.exp(log_weight) * violation(scores)

    def _guess_weight(self, scores: Scores) -> None:
        violations = violation(scores)
        if violations.any() and not violations.all():
            spread = float(value(scores).max()) - float(value(scores).min())
            if spread > 0:
                typical = float(np.sort(violations[violations > 0])[np.count_nonzero(violations) // 2])
                self.log_weight = min(math.log(spread) - math.log(typical), _MAX_LOG_WEIGHT)


class AugmentedLagrangian(Stateful):
    """After Atamna, Auger and Hansen, Augmented Lagrangian Constraint Handling for CMA-ES (2016).

    One penalty on the summed violation leaves a sharp ridge along an equality, on which a distribution shrinks and
    stalls. With a multiplier for each constraint, the optimum is a smooth minimum instead. It is used only with a
    two-sided constraint: on constraints with kinks of their own, such as a maximum, `AdaptivePenalty` does better.
    """

    saved = ("values", "units", "multipliers", "weights")

    def __init__(self, problem: Problem) -> None:
        self.rate = Lagrangian.RATE / math.sqrt(problem.dimensions)
        self.count = problem.constraints if problem.bands else 0
        self.reset()

    def reset(self) -> None:
        self.values: Floats = np.empty((0, 1 + self.count))  # of the current generation: objective, then constraints
        self.units = np.zeros(1 + self.count)  # each value's range in the first generation in which it varied
        self.multipliers, self.weights = np.zeros(self.count), np.full(self.count, Lagrangian.FIRST_WEIGHT)

    def record(self, rows: Ints, values: Floats) -> None:
        if (missing := int(rows.max()) + 1 - len(self.values)) > 0:
            self.values = np.pad(self.values, ((0, missing), (0, 0)))
        self.values[rows] = values

    def order(self, evaluated: Bools) -> Ints:
        """Of these rows, the best first. It also adapts the multipliers and the weights."""
        values = self.values[np.flatnonzero(evaluated)]
        ranges = np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values))
        self.units = np.where(self.units > 0, self.units, ranges)
        values = values / np.where(self.units > 0, self.units, np.inf)
        objective, constraints = values[:, 0], values[:, 1:]
        penalties = np.maximum(constraints + self.multipliers / self.weights, 0) ** 2 @ self.weights / 2
        if len(measured := constraints[np.isfinite(penalties)]) >= 3:  # enough for a deviation
            self._adapt(measured.mean(axis=0), measured.std(axis=0))
        # Points with no objective come after the others, and rank by their constraints alone.
        return np.lexsort((penalties, objective - np.fmin.reduce(objective) + penalties))

    def _adapt(self, means: Floats, deviations: Floats) -> None:
        active = means + self.multipliers / self.weights > 0
        self.multipliers = (self.multipliers + self.weights * means / Lagrangian.DAMPING).clip(0, _MAX_WEIGHT)
        excess = np.fmin(np.abs(means) / deviations, Lagrangian.MAX_DISTANCE) - Lagrangian.TARGET_DISTANCE
        self.weights = (self.weights * np.exp(self.rate * excess * active)).clip(1 / _MAX_WEIGHT, _MAX_WEIGHT)
