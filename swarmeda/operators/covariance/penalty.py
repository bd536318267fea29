"""Ranks a generation under constraints."""

import math

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import UNMEASURED, Scores, value, violation
from swarmeda.core.state import Stateful

_FEASIBLE_SHARE = 0.45  # of the better half of a generation
_HASTE = 4.0  # when no point is feasible: constraints in unlike units can leave the weight far too small
_LOG_WEIGHT_LIMIT = 600.0


class Penalty(Stateful):
    """Adds the violation to the value, with a weight that adapts so that the parents straddle the boundary.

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
            change = self.rate * (_FEASIBLE_SHARE - feasible) * (_HASTE if violations.all() else 1)
            self.log_weight = min(self.log_weight + change, _LOG_WEIGHT_LIMIT)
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
                self.log_weight = min(math.log(spread) - math.log(typical), _LOG_WEIGHT_LIMIT)
