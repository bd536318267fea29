"""A line search. A trial costs one evaluation and a slope costs one per dimension, so it pays to be thorough."""

import numpy as np

from swarmeda.core.arrays import Floats

_MAX_TRIES = 6  # each refines a parabola, so by then a new slope is worth more than another
_BACKING_OFF = (0.02, 0.5)  # of the shortest length so far: a parabola through a wall or a kink cannot be trusted
_BLIND_SHARE = 0.25  # of that length, where it failed and there is no parabola
_MAX_GROWTH = 5.0  # over the best length, since a nearly flat parabola points anywhere
_MAX_CHANGE = 3.0  # of a slope, as a multiple of what was measured; more would be a wild guess
_CLOSE_ENOUGH = 0.15  # as a share of the best length: on a parabola, only 2% of the gain is then left


def parabola(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The vertex of the parabola through three points (along the first axis), and half its second derivative."""
    left, right = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
    bend = (right - left) / (x[2] - x[0])
    return (x[0] + x[1]) / 2 - left / (2 * bend), bend


def next_length(lengths: Floats, rises: Floats, slope: float, patience: int = 1) -> float | None:
    """The next step length to try, or None to settle for the best.

    `lengths` ascend from 0, `rises` are the changes of height there, and `slope` is the derivative at 0.
    `patience` multiplies the number of tries.
    """
    best, tries = int(rises.argmin()), len(lengths) - 1
    if best == 0 or tries == 1:
        bend = (rises[1] - slope * lengths[1]) / lengths[1] ** 2
        vertex = -slope / (2 * bend)
    else:
        middle = min(best, tries - 1)
        vertex, bend = parabola(lengths[middle - 1 : middle + 2], rises[middle - 1 : middle + 2])
    if tries >= _MAX_TRIES * patience:
        return None
    if best == 0:
        shortest = float(lengths[1])
        least, most = (share * shortest for share in _BACKING_OFF)
        return float(np.clip(vertex, least, most)) if 0 < bend < np.inf else _BLIND_SHARE * shortest
    if best < tries and rises[best + 1] == np.inf:  # the next one failed, or is infeasible
        return float(lengths[best] + lengths[best + 1]) / 2
    furthest = _MAX_GROWTH * lengths[best]
    guess = min(vertex, furthest) if 0 < bend < np.inf else furthest
    if guess <= 0 or np.abs(lengths - guess).min() < _CLOSE_ENOUGH / patience**2 * lengths[best]:
        return None
    return float(guess)


def share_of_change(lengths: Floats, rises: Floats, bet: float, start: float, end: float) -> float:
    """How much of the slope's change from 0 to the length `bet` has come about at the best length.

    `start` and `end` are the derivatives along the line at those two. On a parabola, it is the ratio of the lengths.
    """
    best = int(rises.argmin())
    if best < len(lengths) - 1 and end != start:
        vertex, bend = parabola(lengths[best - 1 : best + 2], rises[best - 1 : best + 2])
        share = float(2 * bend * (lengths[best] - vertex) - start) / (end - start)
        if 0 < share < _MAX_CHANGE:
            return share
    return float(lengths[best]) / bet
