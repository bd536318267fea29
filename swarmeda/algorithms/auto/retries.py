"""Separates random failures from those that belong to a region, by evaluating a failed point again.

A solver is told of a failure only once it has been confirmed, so one crash does not spoil a gradient or a generation.
"""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.solvers.base import perturb_ulp
from swarmeda.tuning.solvers import RetryTuning as Tuned


class RetryPolicy(Stateful):
    """Each solver has its own counts: one may work at the edge of a failing region while another is far from it."""

    saved = ("slots", "points", "attempts", "counts")

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.slots: Ints = np.empty(0, np.int64)  # to be sent again
        self.points: Floats = np.empty((0, problem.dimensions))
        self.attempts: dict[str, int] = {}  # by slot, for the points that are being retried
        self.counts: dict[str, list[float]] = {}  # by solver: failures, retries, and retries that succeeded

    def take(self, limit: int) -> tuple[Ints, Floats]:
        taken = self.slots[:limit], self.points[:limit]
        self.slots, self.points = self.slots[limit:], self.points[limit:]
        return taken

    def defer(self, solver: str, slots: Ints, points: Floats, failed: Bools) -> Bools:
        """Which of a solver's results are held back, because their points will be evaluated again."""
        deferred = np.zeros(len(slots), bool)
        failures, retries, recoveries = self.counts.get(solver, (0, 0, 0))
        for row, slot in enumerate(map(str, slots.tolist())):
            if attempts := self.attempts.pop(slot, 0):
                retries, recoveries = Tuned.MEMORY * retries + 1, Tuned.MEMORY * recoveries + (not failed[row])
            if not failed[row]:
                continue
            failures += not attempts
            # Retries that are under way count as failed, or a whole batch in a failing region would be sent again.
            likely = (recoveries + 1) / (retries + deferred.sum() + 2) >= Tuned.MIN_RECOVERY
            spot_check = not attempts and math.log2(failures).is_integer()  # in case the counts were bad luck
            if attempts < Tuned.MAX_RETRIES and (likely or spot_check):
                deferred[row], self.attempts[slot] = True, attempts + 1
        self.counts[solver] = [failures, retries, recoveries]
        self.slots = np.concatenate((self.slots, slots[deferred]))
        self.points = np.concatenate((self.points, perturb_ulp(self.problem, points[deferred])))
        return deferred
