"""Rising transformations of values, of which a Gaussian process takes the one that it fits best.

A few huge values would flatten the rest, and a narrow well on a plateau looks like an outlier. A logarithm mends the
first, and a mirrored one the second.
"""

from collections.abc import Callable, Sequence

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.models.gp import GaussianProcess

# A warp gives the transformed values, and what it adds to their log likelihood: the logarithms of its slopes at each.
Warp = Callable[[Floats], tuple[Floats, float]]

_ABOVE_THE_BEST = (0.1, 0.3, 1, 3)  # the offsets of the logarithms, in typical gaps above the lowest value
_TYPICAL = 0.8  # the quantile of those gaps. The median would sink as a search crowds around its best
# In the logarithm of the likelihood. A logarithm magnifies the roughness among the best values, so it has to earn this.
_COST_OF_A_LOGARITHM = 2.0
_BELOW_THE_WORST = (0.03, 0.1, 0.3, 1)  # and of the mirrored ones, in ranges of the values
_AROUND_ZERO = (0.1, 1)  # how far a constraint's values stay about linear, in their median size
_SMALLEST = 1e-100  # a scale, as a share of the largest value, so that no ratio overflows


def for_objective(values: Floats) -> list[Warp]:
    size = float(np.abs(values).max()) or 1.0
    lowest, highest = values.min() / size, values.max() / size
    gaps = values / size - lowest
    if not gaps.any():
        return [_linear(size)]
    typical = max(float(np.quantile(gaps[gaps > 0], _TYPICAL)), _SMALLEST)

    def logarithm(end: float, sign: int, offset: float) -> Warp:
        def warp(values: Floats) -> tuple[Floats, float]:
            logs = np.log(sign * (values / size - end) + offset)
            return sign * logs, -float(logs.sum()) - (_COST_OF_A_LOGARITHM if sign > 0 else 0)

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
        return lambda values: (np.arcsinh(values / size / scale), -np.log(np.hypot(values / size, scale)).sum())

    return [_linear(size), *(both_ways(reach * typical) for reach in _AROUND_ZERO)]


def likeliest(process: GaussianProcess, values: Floats, warps: Sequence[Warp]) -> tuple[GaussianProcess, Warp]:
    """The process of these values under the warp that explains them best, and that warp."""
    fits = [(process.of(warped), stretch) for warped, stretch in (warp(values) for warp in warps)]
    best = int(np.argmax([fit.log_marginal_likelihood + stretch for fit, stretch in fits]))
    return fits[best][0], warps[best]


def _linear(size: float) -> Warp:
    return lambda values: (values / size, 0.0)
