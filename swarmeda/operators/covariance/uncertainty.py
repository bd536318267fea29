"""How far noise decides the ranks within a generation of CMA-ES, judged from samples that are evaluated twice.

After UH-CMA-ES: Hansen, Niederberger, Guzzella and Koumoutsakos, A Method for Handling Uncertainty (2009).
"""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.scores import Scores, value, violation
from swarmeda.core.state import Stateful
from swarmeda.tuning.solvers import NoisyCMATuning as Tuned

_PAIR_DISTANCE = 1e-4  # of the usual one between samples: a job that did not declare noise would move an exact copy
# A spread lies between these quantiles: selection is decided there, and the worst samples may be far worse.
_QUANTILES = (0.1, 0.6)
_DIFFERENCES_PER_SPREAD, _DEVIATIONS_PER_SPREAD = 1.36, 1.53  # under normal noise alone


class UncertaintyHandler(Stateful):
    saved = ("pairs", "differences", "level", "spread", "level_at_progress", "stalled")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.pairs = 0  # how many this generation has, from its second row on
        self.differences: list[float] = []  # between the two values of the latest pairs
        self.level = math.inf  # a typical value of the latest generations, which unlike the best is not luck
        self.spread = math.inf  # of their values
        self.level_at_progress = math.inf
        self.stalled = 0  # generations since the last progress

    @property
    def signal_to_noise(self) -> float:
        """The spread of the values over what noise alone would give: about 1 if ranks mean nothing."""
        count = len(self.differences)
        noise = _DIFFERENCES_PER_SPREAD * sum(self.differences) / count if count >= Tuned.MIN_PAIRS else 0
        return self.spread / noise if 0 < noise < math.inf else math.inf

    def add_pairs(self, samples: Floats) -> None:
        """Make some samples near copies of others. The first row is left free for the surrogate's suggestion."""
        needed = self.stalled >= Tuned.STALLED_GENERATIONS or self.differences
        self.pairs = count = max(1, len(samples) // Tuned.SAMPLES_PER_PAIR) if needed else 0
        copies = samples[1 : 1 + count]
        copies += (1 - _PAIR_DISTANCE) * (samples[1 + count : 1 + 2 * count] - copies)

    def measure(self, scores: Scores, evaluated: Bools) -> None:
        """From a generation. Only its feasible results count, and only if they are the majority."""
        good, values = evaluated & (violation(scores) == 0), value(scores)
        if 2 * np.count_nonzero(good) <= len(scores):
            return
        low, high = np.quantile(values[good], _QUANTILES).tolist()
        level = float(values[good].clip(low, high if high > low else None).mean())
        spread = high - low or _DEVIATIONS_PER_SPREAD * float(values[good].std())  # the second, where values tie
        rows = 1 + np.arange(2 * self.pairs).reshape(2, -1)
        first, second = values[rows[:, good[rows].all(axis=0)]]
        relevant = first / 2 + second / 2 <= high + spread  # far worse values may have far more noise
        differences = np.minimum(np.abs(first - second)[relevant], Tuned.MAX_DIFFERENCE * spread)
        self.differences = [*self.differences, *differences.tolist()][-Tuned.MAX_PAIRS :]
        if self.differences and self.spread < math.inf:  # one generation's are too unsteady to act on
            level, spread = level / 2 + self.level / 2, spread / 2 + self.spread / 2
        self.level, self.spread = level, spread
        self.stalled += 1
        if level < self.level_at_progress - Tuned.PROGRESS * spread:
            self.level_at_progress, self.stalled = level, 0
            if self.signal_to_noise > Tuned.CLEAR_SNR:
                self.differences = []
