"""How rough each number is, by rounding or by noise, from a few results along a short line (after Moré and Wild)."""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful

PLACES = np.array([0.17, 0.41, 0.58, 0.83, 1.0])  # along the line; even spacing could fall in step with the rounding
_SHORTEST, _LONGEST, _LENGTHENING = 2e-4, 0.1, 22.0
_ROUNDING = 2e-16
_CLEAN = 1e-7  # less scatter than this share of the change along the line may be only the line's third derivative
_STALE = 10.0  # rounding to digits grows with a number, so it is measured anew after a change by this factor


class Noise(Stateful):
    saved = ("deviations", "size", "share", "length", "direction")

    def __init__(self, count: int) -> None:
        self.deviations = np.zeros(count)
        self.size: float | None = None  # of the objective, where it was last measured
        self.share = _ROUNDING  # the most that any value's noise is of its slope
        self.length = _SHORTEST
        self.direction: Floats = np.empty(0)

    @property
    def rough(self) -> bool:
        return bool(self.deviations.any())

    def due(self, objective: float) -> bool:
        if self.size is None:
            return True
        if not (self.rough and np.isfinite(objective)):
            return False
        return not self.size / _STALE <= abs(objective) <= self.size * _STALE

    def at(self, values: Floats) -> Floats:
        return np.fmax(self.deviations, _ROUNDING * np.abs(values))

    def aim(self, direction: Floats) -> None:
        self.direction = direction / np.linalg.norm(direction)
        self.length = max(_SHORTEST, self.length / _LENGTHENING)

    def steps(self) -> Floats:
        return self.length * PLACES[:, None] * self.direction

    def measure(self, steps: Floats, table: Floats) -> bool:
        """From the values at the line's start and at these steps. False if a longer line has to be tried."""
        places = np.append(0, steps @ self.direction) / self.length
        coarse, shares = False, [_ROUNDING]
        for column, values in enumerate(table.T):
            known = np.isfinite(values)
            if np.count_nonzero(known) < 4:
                continue
            rises = values[known] - values[known][0]
            distinct, change = len(np.unique(rises)), np.ptp(rises)
            # A constraint that stays the same may not depend on the floats at all, or be cut off at 0.
            coarse |= distinct <= len(rises) / 2 and (distinct > 1 or column == 0)
            self.deviations[column] = 0
            if 0 < change < np.inf:
                powers = np.vander(places[known], 3)
                misses = rises / change - powers @ np.linalg.lstsq(powers, rises / change)[0]
                scatter = np.sqrt(misses @ misses / (len(rises) - 3))
                self.deviations[column] = scatter * change if scatter > _CLEAN else 0
                shares.append(self.deviations[column] / change * self.length)
        if coarse and self.length * _LENGTHENING <= _LONGEST:
            self.length *= _LENGTHENING
            return False
        self.size, self.share = abs(float(table[0, 0])), float(np.median(np.sort(shares)[-3:]))
        return True
