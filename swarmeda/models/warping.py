"""Rising transformations of values, of which a Gaussian process takes the one that it fits best.

A few huge values would flatten the rest, and a narrow well on a plateau looks like an outlier. A logarithm mends the
first, and a mirrored one the second.
"""

from collections.abc import Callable, Sequence

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.models.process import Process

# A warp gives the transformed values, and the logarithm of its slope at each.
Warp = Callable[[Floats], tuple[Floats, Floats]]

_ABOVE_THE_BEST = (0.1, 0.3, 1, 3)  # the offsets of the logarithms, in median gaps above the lowest value
_BELOW_THE_WORST = (0.03, 0.1, 0.3, 1)  # and of the mirrored ones, in ranges of the values
_AROUND_ZERO = (0.1, 1)  # how far a constraint's values stay about linear, in their median size
_SMALLEST = 1e-100  # a scale, as a share of the largest value, so that no ratio overflows


def for_objective(values: Floats) -> list[Warp]:
    size = float(np.abs(values).max()) or 1.0
    lowest, highest = values.min() / size, values.max() / size
    gaps = values / size - lowest
    if not gaps.any():
        return [_linear(size)]
    typical = max(float(np.median(gaps[gaps > 0])), _SMALLEST)

    def logarithm(end: float, sign: int, offset: float) -> Warp:
        def warp(values: Floats) -> tuple[Floats, Floats]:
            logs = np.log(sign * (values / size - end) + offset)
            return sign * logs, -logs

        return warp

    return [
        _linear(size),
        *(logarithm(lowest, 1, offset * typical) for offset in _ABOVE_THE_BEST),
        *(logarithm(highest, -1, offset * (highest - lowest)) for offset in _BELOW_THE_WORST),
    ]


def for_constraint(values: Floats) -> list[Warp]:
    """They all keep 0 where it is."""
    size = float(np.abs(values).max()) or 1.0
    typical = max(float(np.median(np.abs(values) / size)), _SMALLEST)

    def both_ways(scale: float) -> Warp:
        return lambda values: (np.arcsinh(values / size / scale), -np.log(np.hypot(values / size, scale)))

    return [_linear(size), *(both_ways(reach * typical) for reach in _AROUND_ZERO)]


def likeliest(process: Process, values: Floats, warps: Sequence[Warp]) -> tuple[Process, Warp]:
    """The process of these values under the warp that explains them best, and that warp."""
    fits = [(process.of(warped), slopes.sum()) for warped, slopes in (warp(values) for warp in warps)]
    best = int(np.argmax([fit.evidence + stretch for fit, stretch in fits]))
    return fits[best][0], warps[best]


def _linear(size: float) -> Warp:
    return lambda values: (values / size, np.zeros(len(values)))
