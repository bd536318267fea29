"""How far noise decides the ranks within a generation, judged from samples that are evaluated twice."""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.scores import Scores, value, violation
from swarmeda.core.state import Stateful

_APART = 1e-4  # of the usual distance between samples: a job that did not declare noise would move an exact copy
_SAMPLES_PER_PAIR = 16  # so the measure costs little in a large generation
_PAIRS = (3, 10)  # the fewest that say anything, and the most that are kept, since noise may fall with the value
_IDLE = 2  # generations without progress before pairs are sent: while values fall fast, noise is no matter
_PROGRESS = 1.0  # spreads by which a generation's level has to fall to be progress
_CLEAR = 3.0  # at this clarity, progress is taken to have left the old pairs behind
# A spread lies between these quantiles: selection is decided there, and the worst samples may be far worse.
_QUANTILES = (0.1, 0.6)
_GAPS_PER_SPREAD, _DEVIATIONS_PER_SPREAD = 1.36, 1.53  # under normal noise alone. The second serves where values tie
_WIDEST_GAP = 2.0  # spreads: a wider one is an outlier, which moves no more ranks than this


class Blur(Stateful):
    """After Hansen, Niederberger, Guzzella and Koumoutsakos, A Method for Handling Uncertainty (2009)."""

    saved = ("twins", "gaps", "level", "spread", "mark", "idle")

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.twins = 0  # how many pairs this generation has, from its second row on
        self.gaps: list[float] = []  # between the values of the latest pairs
        self.level = math.inf  # a typical value of the latest generations, which unlike the best owes nothing to luck
        self.spread = math.inf  # of their values
        self.mark = math.inf  # the level at the last progress
        self.idle = 0  # generations since then

    @property
    def clarity(self) -> float:
        """The spread of the values against what noise alone would give: about 1 if ranks mean nothing."""
        noise = _GAPS_PER_SPREAD * sum(self.gaps) / len(self.gaps) if len(self.gaps) >= _PAIRS[0] else 0
        return self.spread / noise if 0 < noise < math.inf else math.inf

    def pair(self, samples: Floats) -> None:
        """Make some samples near copies of others. The first row is left free for the surrogate's suggestion."""
        self.twins = count = max(1, len(samples) // _SAMPLES_PER_PAIR) if self.idle >= _IDLE or self.gaps else 0
        copies = samples[1 : 1 + count]
        copies += (1 - _APART) * (samples[1 + count : 1 + 2 * count] - copies)

    def measure(self, scores: Scores, heard: Bools) -> None:
        """Hear a generation. Only its feasible results count, and only if they are the most."""
        good, values = heard & (violation(scores) == 0), value(scores)
        if 2 * np.count_nonzero(good) <= len(scores):
            return
        low, high = np.quantile(values[good], _QUANTILES).tolist()
        level = float(values[good].clip(low, high if high > low else None).mean())
        spread = high - low or _DEVIATIONS_PER_SPREAD * float(values[good].std())
        rows = 1 + np.arange(2 * self.twins).reshape(2, -1)
        first, second = values[rows[:, good[rows].all(axis=0)]]
        telling = first / 2 + second / 2 <= high + spread  # far worse values may have far more noise
        gaps = np.minimum(np.abs(first - second)[telling], _WIDEST_GAP * spread)
        self.gaps = [*self.gaps, *gaps.tolist()][-_PAIRS[1] :]
        if self.gaps and self.spread < math.inf:  # one generation's are too unsteady to act on
            level, spread = level / 2 + self.level / 2, spread / 2 + self.spread / 2
        self.level, self.spread = level, spread
        self.idle += 1
        if level < self.mark - _PROGRESS * spread:
            self.mark, self.idle = level, 0
            if self.clarity > _CLEAR:
                self.gaps = []
