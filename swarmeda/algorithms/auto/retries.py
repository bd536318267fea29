"""Tells failures by chance from those that belong to a region, by trying again.

A part hears of a failure only once it has been confirmed, so one crash does not spoil a slope or a generation.
"""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.solvers.base import nudged

_MAX_RETRIES = 3  # of one point: even if half of all evaluations crash, only one point in 16 is then given up
_MIN_RECOVERY = 0.3  # the share of retries that must succeed. Where none does, this allows two
_MEMORY = 0.9  # how much of the counts each retry keeps, since a search moves in and out of failing regions


class Retries(Stateful):
    """Each part has its own counts: one may work along the edge of a failing region while another is far from it."""

    saved = ("slots", "points", "tries", "counts")

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.slots: Ints = np.empty(0, np.int64)  # to be sent again
        self.points: Floats = np.empty((0, problem.dimensions))
        self.tries: dict[str, int] = {}  # by slot, for the points that are being retried
        self.counts: dict[str, list[float]] = {}  # by part: failures, retries, and retries that succeeded

    def take(self, most: int) -> tuple[Ints, Floats]:
        taken = self.slots[:most], self.points[:most]
        self.slots, self.points = self.slots[most:], self.points[most:]
        return taken

    def hold_back(self, part: str, slots: Ints, points: Floats, failed: Bools) -> Bools:
        """Hear a part's results, and say which of them will be tried again."""
        held = np.zeros(len(slots), bool)
        failures, retries, recoveries = self.counts.get(part, (0, 0, 0))
        for row, slot in enumerate(map(str, slots.tolist())):
            if tries := self.tries.pop(slot, 0):
                retries, recoveries = _MEMORY * retries + 1, _MEMORY * recoveries + (not failed[row])
            if not failed[row]:
                continue
            failures += not tries
            # Retries that are under way count as lost, or a whole batch in a failing region would be sent again.
            hopeful = (recoveries + 1) / (retries + held.sum() + 2) >= _MIN_RECOVERY
            checking = not tries and math.log2(failures).is_integer()  # ever more rarely, in case that was bad luck
            if tries < _MAX_RETRIES and (hopeful or checking):
                held[row], self.tries[slot] = True, tries + 1
        self.counts[part] = [failures, retries, recoveries]
        self.slots = np.concatenate((self.slots, slots[held]))
        self.points = np.concatenate((self.points, nudged(self.problem, points[held])))
        return held
