"""Indicators of how much a point would add to a Pareto front.

Objectives are minimized and scaled, so that the front runs from about 0 to 1 in each. Rows are points.
"""

import numpy as np

from swarmeda.core.arrays import Floats


def dominance_margins(points: Floats, front: Floats) -> Floats:
    """By how much each point could worsen in all objectives and stay undominated. It is negative behind the front."""
    margins = front[:, 0] - points[:, [0]]
    for j in range(1, points.shape[1]):
        np.maximum(margins, front[:, j] - points[:, [j]], out=margins)
    return margins.min(axis=1, initial=1.0)


def shifted_distances(points: Floats, front: Floats) -> Floats:
    """From each point to each member, squared, counting only the objectives in which the member is worse.

    This is shift-based density estimation (Li, Yang and Liu 2014). It is small for a crowded or a dominated point.
    """
    squares = np.zeros((len(points), len(front)))
    for j in range(points.shape[1]):
        squares += np.maximum(front[:, j] - points[:, [j]], 0) ** 2
    return squares


def hypervolume_improvement(points: Floats, front: Floats, reference: float) -> Floats:
    """Exact for two objectives. For more, the shifted distance to the front serves as a cheaper substitute."""
    if points.shape[1] != 2:
        inside = (points < reference).all(axis=1)
        return np.sqrt(shifted_distances(points, front).min(axis=1, initial=1e6)) * inside
    # The undominated space is a row of strips, one to the right of each member. Their area is a running sum.
    front = np.minimum(front[front[:, 0].argsort(kind="stable")], reference)
    x, y = np.minimum(points, reference).T
    edges = np.concatenate(([min(x.min(), front[:, 0].min(initial=reference))], front[:, 0], [reference]))
    tops = np.minimum.accumulate(np.append(reference, front[:, 1]))
    areas = np.append(0, (np.diff(edges) * tops).cumsum())
    end = np.maximum(edges[np.searchsorted(-tops, -y)], x)  # where the strips fall below the point
    return np.maximum(np.interp(end, edges, areas) - np.interp(x, edges, areas) - (end - x) * y, 0)
