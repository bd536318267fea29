"""Estimates of an objective's noise and output precision, from its digits and from replicates.

Replicates are evaluations at the same point, or at points so close that their values differ by noise alone.
"""

import math
from decimal import Decimal

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.special import chdtri

from swarmeda.core.arrays import Floats
from swarmeda.core.scores import RESOLUTION
from swarmeda.core.state import Stateful
from swarmeda.tuning.models import NoiseTuning as Tuned

_MAX_DIGITS = 10  # values with more count as exact. A double has 16, and ends in six zeros once in a million
_SINGLE_DIGITS = 7  # of a float32
_MAX_COUNTED = 16  # values of one batch, which limits the cost
_ROUNDOFF = 1e-12  # of the value: a long sum in floating point is off by as much
_MAD_TO_STD = 1.4826  # for normal noise


class NoiseEstimate(Stateful):
    """What the results so far show about noise and rounding, whether or not the user declared any."""

    saved = ("noisy", "jitter", "digits", "decimals", "distinct_values")

    def __init__(self, noisy: bool = False) -> None:
        self.noisy = noisy  # as declared, or as replicates show
        self.jitter = 0.0  # noise that is too slight to change the strategy, such as a solver's tolerance leaves
        self.digits = 0  # the most significant digits that a value has had
        self.decimals = 0  # the same, after the decimal point
        self.distinct_values: list[float] = []

    @property
    def rounded(self) -> bool:
        return self.digits <= _MAX_DIGITS and len(self.distinct_values) == Tuned.DISTINCT_VALUES

    @property
    def quantized(self) -> bool:
        """Whether small differences between values mean nothing."""
        return self.rounded or self.jitter > 0

    def resolution(self, value: float) -> float:
        """The smallest meaningful difference from this value. Both `%.6g` and `%.3f` are recognized."""
        least = max(RESOLUTION * abs(value), self.jitter)
        if self.rounded and 0 < abs(value) < math.inf:
            least = max(least, 10.0 ** (math.floor(math.log10(abs(value))) + 1 - self.digits), 10.0**-self.decimals)
        return least

    def count_digits(self, values: Floats) -> None:
        """Of new values. After one long value, the objective counts as not rounded from then on."""
        if self.digits > _MAX_DIGITS:
            return
        for value in values[np.isfinite(values)][:_MAX_COUNTED].tolist():
            number = Decimal(repr(value)).normalize()
            digits = len(number.as_tuple().digits)
            self.decimals = max(self.decimals, digits - 1 - number.adjusted())
            if math.ldexp(math.frexp(value)[0], 24).is_integer():
                digits = min(digits, _SINGLE_DIGITS)
            self.digits = max(self.digits, digits)
            if len(self.distinct_values) < Tuned.DISTINCT_VALUES and value not in self.distinct_values:
                self.distinct_values.append(value)

    def add_replicates(self, first: float, second: float, explained: float) -> None:
        """Two values, of whose difference up to `explained` may come from the distance between their points."""
        difference = abs(first - second)
        if difference > max(explained, Tuned.MAX_JITTER * abs(first)):
            self.noisy = True
        elif difference > max(explained, _ROUNDOFF * abs(first)):
            self.jitter = difference


def robust_std(residuals: Floats) -> float:
    """From the median absolute residual, so that outliers do not raise it."""
    return _MAD_TO_STD * float(np.median(np.abs(residuals)))


def std_interval(std: float, degrees_of_freedom: int) -> tuple[float, float]:
    """A confidence interval for a standard deviation that was measured with so many degrees of freedom."""
    low, high = std * np.sqrt(degrees_of_freedom / chdtri(degrees_of_freedom, [Tuned.RISK, 1 - Tuned.RISK]))
    return low, high


def replicate_noise(units: Floats, values: Floats) -> tuple[float, int]:
    """The noise's standard deviation from the first pairs of replicates among these points, and how many it used."""
    distances = squareform(pdist(units))
    np.fill_diagonal(distances, np.inf)
    partners, least = distances.argmin(axis=1), distances.min(axis=1)
    close = least <= Tuned.REPLICATE_DISTANCE * np.median(least)
    rows = np.flatnonzero(close & (partners < np.arange(len(units))))[: Tuned.MAX_PAIRS]
    if not len(rows):
        return math.inf, 0
    return float(np.sqrt(np.mean((values[rows] - values[partners[rows]]) ** 2) / 2)), len(rows)


def without_wild_replicates(units: Floats, values: Floats) -> Floats:
    """Where a point has three or more values, one that is far from the others is replaced by their median."""
    _, group_of, counts = np.unique(units, axis=0, return_inverse=True, return_counts=True)
    groups = [np.flatnonzero(group_of == group) for group in np.flatnonzero(counts > 2)]
    if not groups:
        return values
    pooled = robust_std(np.concatenate([np.diff(values[rows]) for rows in groups])) / math.sqrt(2)
    values = values.copy()
    for rows in groups:
        residuals = values[rows] - np.median(values[rows])
        values[rows] -= residuals * (np.abs(residuals) > Tuned.WILD_REPLICATE * max(pooled, robust_std(residuals)))
    return values
