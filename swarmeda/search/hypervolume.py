"""A front's hypervolume, updated after each generation at a cost that hardly grows with the front.

Up to three objectives it is exact. With more, it is the polar-coordinate estimate of Deng and Zhang (2019).
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.pareto import volume

MAX_EXACT = 3  # objectives; with more, the time for the exact sum grows with a power of the front's size
_RAYS = 1024  # of the estimate, which is then good to a few percent
_MARGIN = 0.1  # of an objective's range, by which the reference point lies beyond the worst value
_MIN_MARGINS = (1e-9, 1e-30)  # relative and absolute, for an objective that has had a single value
_LARGEST = 1e300  # objectives are cut off here, so that their differences are finite
_MAX_DISTANCE = 1e25  # from the reference point, in units; its tenth power is finite
_ROWS_PER_NEW_POINT = 300  # finding a new point's neighbours takes as long as summing this many rows again
_BLOCK = 256  # rows that are compared with all rays at once


@dataclass(frozen=True)
class Measure:
    """The volume of some points. Sums are in `unit`s from the reference point, so that they stay in range."""

    reference: Floats
    unit: Floats
    size: float
    reach: Floats  # with many objectives: how far each ray from the reference point runs through dominated space

    @classmethod
    def empty(cls, low: Floats, reference: Floats) -> "Measure":
        span = reference - low.clip(-_LARGEST, _LARGEST)
        return cls(reference, np.where(span > 0, span, 1), 0.0, np.zeros(_RAYS * (len(low) > MAX_EXACT)))

    @property
    def hypervolume(self) -> float:
        """In the product of the objectives' own units."""
        return min(math.prod(self.unit.tolist(), start=self.size), float(np.finfo(float).max))

    def in_units(self, objectives: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return ((objectives.clip(-_LARGEST, _LARGEST) - self.reference) / self.unit).clip(-_MAX_DISTANCE, 0)

    def of(self, objectives: Floats) -> "Measure":
        """Of these points alone."""
        if len(self.reach):
            return replace(self, reach=np.zeros(_RAYS)).along_rays(objectives)
        return replace(self, size=_volume(self.in_units(objectives)))

    def along_rays(self, new_points: Floats) -> "Measure":
        """With more points, by the polar integral: the mean of each ray's length to the power of the dimension."""
        count, reach = len(self.unit), self.reach
        for start in range(0, len(new_points), _BLOCK):
            depths = -self.in_units(new_points[start : start + _BLOCK])
            lengths = (depths[:, [j]] * factors for j, factors in enumerate(_ray_factors(count)))
            reach = np.maximum(reach, functools.reduce(np.minimum, lengths).max(axis=0))
        orthant = (math.sqrt(math.pi) / 2) ** count / math.gamma(count / 2 + 1)  # of the unit ball
        return replace(self, size=orthant * float((reach**count).mean()), reach=reach)

    def beside(self, neighbours: Floats, new_points: Floats) -> "Measure":
        """With more points, exactly, given all of their `neighbours` among the earlier ones."""
        before = self.in_units(neighbours)
        gain = _volume(np.vstack((before, self.in_units(new_points)))) - _volume(before)
        return replace(self, size=self.size + max(gain, 0.0))


def hypervolume_from(reference: Floats, objectives: Floats) -> float:
    """Of a whole front, for any reference point."""
    if not len(objectives):
        return 0.0
    return Measure.empty(objectives.min(axis=0), reference.clip(-_LARGEST, _LARGEST)).of(objectives).hypervolume


def cleared(reference: Floats, low: Floats, high: Floats) -> Floats:
    """The reference point, moved out in each objective in which `high` has used up half of its margin."""
    low, high = low.clip(-_LARGEST, _LARGEST), high.clip(-_LARGEST, _LARGEST)
    relative, absolute = _MIN_MARGINS
    margin = np.maximum(_MARGIN * (high - low), np.maximum(relative * np.abs(high), absolute))
    return np.where(high + margin / 2 < reference, reference, high + margin)


def is_cheaper_afresh(members: int, new_points: int) -> bool:
    return members < _ROWS_PER_NEW_POINT * new_points


def neighbours(columns: Floats, counted: Bools, others: Floats, point: Floats) -> Floats:
    """A few points that dominate just as much of what `point` does as the `counted` of `columns` and the `others`.

    A point that is worse in a single objective bounds what `point` adds: everything beyond it was dominated before.
    Of the other points, only those inside all these bounds matter.
    """
    rows = np.flatnonzero(((columns > point[:, None]).sum(axis=0, dtype=np.uint8) <= 1) & counted)
    bounding = np.hstack((columns.take(rows, axis=1), others[(others > point).sum(axis=1) <= 1].T))
    worse = bounding > point[:, None]
    if not worse.any(axis=0).all():  # a tie
        return point[None]
    ends = np.where(worse, bounding, np.inf).min(axis=1, initial=np.inf)
    inside = columns[:, np.flatnonzero((columns < ends[:, None]).all(axis=0) & counted)].T
    corners = np.where(np.eye(len(point), dtype=bool), ends, point)
    return np.vstack((corners, inside, others[(others < ends).all(axis=1)]))


def _volume(points: Floats) -> float:
    """Sorted first, so that not even the rounding depends on the order of the rows."""
    return volume(points[np.lexsort(points.T)])


@functools.cache
def _ray_factors(count: int) -> Floats:
    """For each objective and ray, the ray's length for each unit of that objective. The rays are evenly spread."""
    from scipy.special import ndtri

    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29][:count])  # Richtmyer's sequence
    directions = ndtri(0.5 + steps[:, None] * np.arange(1, _RAYS + 1) % 1 / 2)
    return np.linalg.norm(directions, axis=0) / directions
