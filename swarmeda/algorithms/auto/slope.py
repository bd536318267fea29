"""Finite differences over the continuous coordinates, in widths of the box."""

import math

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful

_FIRST_STEP = 1e-8  # the root of a double's precision, which is best while the curvature is unknown
_FINE_STEPS = (1e-12, 1e-6)  # the range within which the step follows the curvature
_COARSEST_STEP = 1e-3  # for rounded values; over a longer one, the curvature would swamp the slope
_ROUNDING = 2e-16  # of a double
_CENTRAL_STRETCH = 3  # central differences cancel the curvature, so their step may be longer


class Differences(Stateful):
    saved = ("step", "central")

    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.high = low, high
        self.reset()

    def reset(self, coarseness: float = 0.0) -> None:
        """`coarseness` is the share of a value that its rounding hides."""
        self.step = min(max(_FIRST_STEP, math.sqrt(coarseness)), _COARSEST_STEP)
        self.central = False

    def __len__(self) -> int:
        return len(self.low) * (2 if self.central else 1)

    def probes(self, x: Floats) -> Floats:
        """Where each coordinate is probed: once, or on both sides as far as the bounds allow."""
        step = np.maximum(self.step * (self.high - self.low), 4 * np.spacing(np.abs(x)))
        below = np.maximum(x - step, self.low)
        if self.central:
            return np.concatenate((np.minimum(x + step, self.high), below))
        return np.where(x + step <= self.high, x + step, below)

    def slope(self, x: Floats, rises: Floats) -> Floats:
        """From how much higher each probe was than `x`."""
        count, probes = len(x), self.probes(x)
        if self.central:
            rises, runs = rises[:count] - rises[count:], probes[:count] - probes[count:]
        else:
            runs = probes - x
        return np.where(runs == 0, 0, rises / (runs / (self.high - self.low)))

    def coarsen(self, factor: float) -> bool:
        """For values with few digits. Says whether there was a coarser step to take."""
        if self.step > _COARSEST_STEP / 10:
            return False
        self.step = min(self.step * factor, _COARSEST_STEP)
        return True

    def balance(self, size: float, grain: float, curvature: float) -> None:
        """Take the step at which rounding a value of this size and ignoring this curvature do equal harm.

        `grain` is that of rounded values, or 0.
        """
        finest, coarsest = _FINE_STEPS[0], _COARSEST_STEP if grain else _FINE_STEPS[1]
        if curvature > 0 and self.step <= coarsest:
            step = 2 * (_CENTRAL_STRETCH if self.central else 1) * math.sqrt(max(_ROUNDING * size, grain) / curvature)
            self.step = min(max(finest, step), coarsest)
