"""How alike a Gaussian process expects the values of two points to be.

The kernel blends two terms. A Matérn 5/2 of all parameters together can fit any smooth function. A sum of one term
for each parameter carries what is learnt about a parameter over to every setting of the others, which saves many
evaluations where they hardly interact.
"""

import math
from collections.abc import Callable

import numpy as np

from swarmeda.core.arrays import Floats, Ints

# A kernel's settings are logarithms: of each parameter's length, of how much shorter each is in the sum, and of these.
ODDS = -2  # of the sum against the Matérn
NOISE = -1  # its variance, as a share of the signal's


class Layout:
    """Measures points against each other by parameter."""

    def __init__(self, parameter_index: Ints) -> None:
        self.unordered = np.bincount(parameter_index) > 1
        self._firsts = np.flatnonzero(np.diff(parameter_index, prepend=-1))
        self._numbers = np.where(self.unordered[parameter_index], np.arange(len(parameter_index)), 1)

    def columns(self, units: Floats) -> Floats:
        """A row for each parameter: its coordinate, or the number of its choice."""
        return np.add.reduceat(units * self._numbers, self._firsts, axis=1).T.copy()

    def gaps(self, these: Floats, those: Floats) -> Floats:
        """For each parameter, the squared gaps of all pairs of columns. Different choices are always 1 apart."""
        gaps = these[:, :, None] - those[:, None, :]
        gaps *= gaps
        if self.unordered.any():
            np.minimum(gaps, 1, out=gaps)
        return gaps.reshape(len(gaps), -1)


def covariance(gaps: Floats, logs: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The kernel of each pair, and a function for the slope of a weighted sum of them by each setting but the noise."""
    lengths, shortenings = logs[:ODDS].reshape(2, -1)
    weights, share = np.exp(-2 * lengths), 1 / (1 + math.exp(-logs[ODDS]))
    distances = np.sqrt(5 * weights @ gaps)
    decay = np.exp(-distances)
    together = (1 + distances * (1 + distances / 3)) * decay
    alone = gaps * (weights * np.exp(2 * shortenings) / 2)[:, None]
    alone += 1
    np.reciprocal(alone, out=alone)  # Cauchy's kernel, which needs no exponential
    summed = alone.sum(axis=0) / len(gaps)

    def slope(pulls: Floats) -> Floats:
        of_matern = (1 - share) * 5 / 3 * weights * (gaps @ (pulls * (1 + distances) * decay))
        of_sum = 2 * share / len(gaps) * ((alone - alone * alone) @ pulls)
        return np.concatenate((of_matern + of_sum, -of_sum, [share * (1 - share) * (pulls @ (summed - together))]))

    return together + share * (summed - together), slope
