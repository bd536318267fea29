"""How far noise decides the ranks within a generation, judged from samples that are evaluated twice."""

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.scores import Scores, failed
from swarmeda.core.state import Stateful

_SAMPLES_PER_PAIR = 10  # so the measure costs a tenth of the evaluations
_APART = 1e-4  # of the usual distance between samples: a job that did not declare noise would move an exact copy
_RATE = 0.2  # one pair says little, so about five generations are averaged


def level(scores: Scores, quantile: float = 0.5) -> complex:
    """A typical score, which unlike the best owes nothing to luck."""
    return complex(np.sort(scores)[int(quantile * len(scores))])


class Blur(Stateful):
    """After Hansen, Niederberger, Guzzella and Koumoutsakos, A Method for Handling Uncertainty (2009)."""

    saved = ("level", "twins")

    def __init__(self) -> None:
        self.level = 0.0  # 0 if twins rank side by side, and 1 if they rank as far apart as any two samples
        self.twins = 0  # how many pairs this generation has, from its second row on

    def pair(self, samples: Floats) -> None:
        """Make some samples near copies of others. The first row is left free for the surrogate's suggestion."""
        self.twins = count = max(1, len(samples) // _SAMPLES_PER_PAIR)
        copies = samples[1 : 1 + count]
        copies += (1 - _APART) * (samples[1 + count : 1 + 2 * count] - copies)

    def measure(self, scores: Scores, heard: Bools, predictable: bool) -> None:
        """Hear a generation. If a model can predict its ranks, noise does not decide them."""
        good = heard & ~failed(scores)
        first = 1 + np.arange(self.twins)
        first = first[good[first] & good[first + self.twins]]
        count = np.count_nonzero(good)
        if predictable:
            self.level *= 1 - _RATE
        elif len(first) and count > 2:
            ranked = np.sort(scores[good])
            apart = np.abs(ranked.searchsorted(scores[first]) - ranked.searchsorted(scores[first + self.twins]))
            self.level += _RATE * (float(np.maximum(apart - 1, 0).mean()) / ((count - 2) / 3) - self.level)
