"""A line search by safeguarded quadratic interpolation (Nocedal and Wright, Numerical Optimization, section 3.5).

A trial costs one evaluation and a gradient costs one per dimension, so it is more exact than is usual.
"""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.tuning.solvers import LineSearchTuning as Tuned


def parabola(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The vertex of the parabola through three points (along the first axis), and half its second derivative."""
    left, right = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
    curvature = (right - left) / (x[2] - x[0])
    return (x[0] + x[1]) / 2 - left / (2 * curvature), curvature


def next_length(lengths: Floats, delta_f: Floats, derivative: float, patience: int = 1) -> float | None:
    """The next step length to try, or None to accept the best.

    `lengths` ascend from 0, `delta_f` are the function's changes there, and `derivative` is the one at 0.
    `patience` multiplies the number of trials.
    """
    best, trials = int(delta_f.argmin()), len(lengths) - 1
    if trials >= Tuned.MAX_TRIALS * patience:
        return None
    if best == 0 or trials == 1:
        curvature = (delta_f[1] - derivative * lengths[1]) / lengths[1] ** 2
        vertex = -derivative / (2 * curvature)
    else:
        middle = min(best, trials - 1)
        vertex, curvature = parabola(lengths[middle - 1 : middle + 2], delta_f[middle - 1 : middle + 2])
    if best == 0:
        low, high = (share * lengths[1] for share in Tuned.BACKTRACKING)
        return float(np.clip(vertex, low, high) if 0 < curvature < np.inf else Tuned.BLIND_BACKTRACKING * lengths[1])
    if best < trials and delta_f[best + 1] == np.inf:  # the next one failed, or is infeasible
        return float(lengths[best] + lengths[best + 1]) / 2
    furthest = Tuned.MAX_GROWTH * lengths[best]
    guess = min(vertex, furthest) if 0 < curvature < np.inf else furthest
    if guess <= 0 or np.abs(lengths - guess).min() < Tuned.TOLERANCE / patience**2 * lengths[best]:
        return None
    return float(guess)


def interpolation_weight(lengths: Floats, delta_f: Floats, known: float, start: float, end: float) -> float:
    """What share of the gradient's change from 0 to the length `known` has happened at the best length.

    `start` and `end` are the directional derivatives at those two. On a parabola, it is the ratio of the lengths.
    """
    best = int(delta_f.argmin())
    if best < len(lengths) - 1 and end != start:
        vertex, curvature = parabola(lengths[best - 1 : best + 2], delta_f[best - 1 : best + 2])
        share = float(2 * curvature * (lengths[best] - vertex) - start) / (end - start)
        if 0 < share < Tuned.MAX_EXTRAPOLATION:
            return share
    return float(lengths[best]) / known
