"""What happens to a component that leaves the box."""

from typing import Literal

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem

BoundHandling = Literal["redraw", "clip", "reflect"]


def confine(
    points: Floats,
    origins: Floats,
    problem: Problem,
    handling: BoundHandling,
    rng: np.random.Generator,
    velocities: Floats | None = None,
) -> Floats:
    """Bring `points`, which started from `origins`, back into the box, in place.

    The velocity of a component that was brought back becomes the step really taken.
    """
    count = len(points)
    nearest = np.maximum(points, problem.lows(count))
    np.minimum(nearest, problem.highs(count), out=nearest)
    outside = (nearest != points).ravel().nonzero()[0]
    if not len(outside):
        return points
    starts, returns = origins.take(outside), nearest.take(outside)
    del nearest  # as large as the whole swarm
    if handling == "redraw":  # Santucci and Milani, eq. 6: between the start and the bound that was crossed
        returns += rng.random(len(outside)) * (starts - returns)
    elif handling == "reflect":
        low, high = problem.low.take(outside % problem.dimensions), problem.high.take(outside % problem.dimensions)
        width = high - low
        returns = np.maximum(high - np.abs((points.take(outside) - low) % (2 * width) - width), low)
    points.put(outside, returns)
    if velocities is not None:
        velocities.put(outside, returns - starts)
    return points
