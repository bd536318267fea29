"""What the results show about the objective, which nobody declared: rounding and noise."""

import math
from decimal import Decimal

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful
from swarmeda.operators.covariance.run import RESOLUTION

_MAX_DIGITS = 10  # values with more are as good as exact; a double has 16, and ends in six zeros once in a million
_SINGLE_DIGITS = 7  # of a float32
_WITNESSES = 5  # different values, since a penalty or the value at a corner is often a round number
_MAX_READ = 16  # values of one batch, which bounds the cost


class NoiseEstimate(Stateful):
    saved = ("noisy", "jitter", "digits", "decimals", "distinct_values")

    def __init__(self, noisy: bool = False) -> None:
        self.noisy = noisy  # as declared, or as `twins` found
        self.jitter = 0.0  # noise that is too slight to plan for, such as a solver's tolerance leaves
        self.digits = 0  # the most that a value has had
        self.decimals = 0  # likewise, after the point
        self.distinct_values: list[float] = []

    @property
    def rounded(self) -> bool:
        return self.digits <= _MAX_DIGITS and len(self.distinct_values) == _WITNESSES

    @property
    def quantized(self) -> bool:
        """Small differences between values mean nothing."""
        return self.rounded or self.jitter > 0

    def resolution(self, value: float) -> float:
        """The least difference from this value that means something. Both `%.6g` and `%.3f` are recognized."""
        resolution = max(RESOLUTION * abs(value), self.jitter)
        if self.rounded and 0 < abs(value) < math.inf:
            resolution = max(
                resolution, 10.0 ** (math.floor(math.log10(abs(value))) + 1 - self.digits), 10.0**-self.decimals
            )
        return resolution

    def count_digits(self, values: Floats) -> None:
        """Count the digits of new values. One long value settles the matter for good."""
        if self.digits > _MAX_DIGITS:
            return
        for value in values[np.isfinite(values)][:_MAX_READ].tolist():
            number = Decimal(repr(value)).normalize()
            digits = len(number.as_tuple().digits)
            self.decimals = max(self.decimals, digits - 1 - number.adjusted())
            if math.ldexp(math.frexp(value)[0], 24).is_integer():
                digits = min(digits, _SINGLE_DIGITS)
            self.digits = max(self.digits, digits)
            if len(self.distinct_values) < _WITNESSES and value not in self.distinct_values:
                self.distinct_values.append(value)

    read, grain, coarse = count_digits, resolution, quantized
