"""Whose personal best each particle follows."""

import numpy as np

from swarmeda.core.arrays import Ints
from swarmeda.core.scores import Scores


def ring_leaders(scores: Scores, neighbours: int, include_self: bool = True) -> Ints:
    """For each particle, the best of the `neighbours` nearest on the ring. A star is a ring that reaches everyone."""
    order = scores.argsort(kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    side = min(neighbours, len(order)) // 2
    # window[i] is the best rank of `reach` particles from i on. Doubling the reach takes log(side) passes.
    window, reach = ranks, 1
    while reach < side:
        step = min(reach, side - reach)
        window = np.minimum(window, np.roll(window, -step))
        reach += step
    best = np.minimum(np.roll(window, -1), np.roll(window, side))
    return order[np.minimum(best, ranks) if include_self else best]
