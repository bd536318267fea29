"""Maps all of space onto the box, so that a normal distribution never has to know about bounds.

It is the kind of transformation that pycma calls by the same name.
"""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem

_MARGIN = 0.05  # of the width


class BoundTransform:
    """Space is mirrored a margin outside each bound, and bent into a parabola that touches the bound there.

    An optimum on a bound so becomes a smooth minimum, and most of the box is left as it is.
    """

    def __init__(self, problem: Problem) -> None:
        self.low, self.high = problem.low, problem.high
        self.margin = _MARGIN * (self.high - self.low)
        self.floor, self.ceiling = self.low - self.margin, self.high + self.margin
        self.period = 2 * (self.ceiling - self.floor)
        self.straight = (self.low + self.margin, self.high - self.margin)

    def into_box(self, points: Floats) -> Floats:
        near_low, near_high = points < self.straight[0], points > self.straight[1]
        if not (near_low.any() or near_high.any()):
            return points
        above, below = np.abs(self._wrap(points - self.floor)), np.abs(self._wrap(points - self.ceiling))
        reach = 2 * self.margin
        folded = np.where(above < reach, self.low + above**2 / (2 * reach), self.floor + above)
        folded = np.where(below < reach, self.high - below**2 / (2 * reach), folded)
        return np.where(near_low | near_high, folded.clip(self.low, self.high), points)

    def out_of_box(self, points: Floats, near: Floats) -> Floats:
        """Of all that map to these points of the box, the nearest to `near`."""
        bent_low = self.floor + 2 * np.sqrt(self.margin * np.maximum(points - self.low, 0))
        bent_high = self.ceiling - 2 * np.sqrt(self.margin * np.maximum(self.high - points, 0))
        plain = np.where(points < self.straight[0], bent_low, np.where(points > self.straight[1], bent_high, points))
        direct, mirrored = self._wrap(plain - near), self._wrap(2 * self.floor - plain - near)
        return near + np.where(np.abs(direct) <= np.abs(mirrored), direct, mirrored)

    def orientation(self, point: Floats) -> Floats:
        """-1 for the coordinates in which the point lies in a mirror image of the box, and 1 for the others."""
        return np.where(self._wrap(point - self.floor) < 0, -1.0, 1.0)

    def _wrap(self, offsets: Floats) -> Floats:
        return offsets - self.period * np.rint(offsets / self.period)
