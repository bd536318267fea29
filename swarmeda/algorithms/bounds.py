"""What happens to a component that leaves the box."""

from typing import Literal

import numpy as np

from swarmeda.algorithms.problem import Problem
from swarmeda.arrays import Floats

BoundHandling = Literal["redraw", "clip", "reflect"]


def confine(
    points: Floats,
    origins: Floats,
    problem: Problem,
    handling: BoundHandling,
    rng: np.random.Generator,
    velocities: Floats | None = None,
) -> Floats:
    """Bring `points`, which set out from `origins`, back into the box, in place.

    The velocity of a component that was brought back becomes the step really taken.
    """
    outside = problem.outside(points)
    if not len(outside):
        return points
    low, high = problem.lows(len(points)).take(outside), problem.highs(len(points)).take(outside)
    strays, starts = points.take(outside), origins.take(outside)
    if handling == "redraw":  # Santucci and Milani, eq. 6
        strays = starts + rng.random(len(outside)) * (np.where(strays < low, low, high) - starts)
    elif handling == "reflect":
        width = high - low
        strays = high - np.abs((strays - low) % (2 * width) - width)
    strays = np.minimum(np.maximum(strays, low), high)  # clipping, and a guard against rounding for the other two
    points.put(outside, strays)
    if velocities is not None:
        velocities.put(outside, strays - starts)
    return points
