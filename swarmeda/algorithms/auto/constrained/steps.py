"""The best step that linear models of the constraints allow: to a lower value, or else towards feasibility."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarmeda.algorithms.auto.constrained import programs
from swarmeda.algorithms.auto.constrained.frame import Frame
from swarmeda.algorithms.auto.constrained.tangent import Tangent
from swarmeda.core.arrays import Floats, Ints

_DIVES = 6  # levels are settled in at most so many groups, each of which takes a program or two
_NARROWEST = 1e-15  # gap in which a program still finds room
_BAND_SHARE = 0.3  # of the gap between two facing constraints, the most that either's margin may take


@dataclass(frozen=True)
class Step:
    step: Floats
    multipliers: Floats
    cost: float  # what it minimizes


def facing(tangent: Tangent, errors: Floats) -> Ints:
    """The pairs of constraints whose slopes are opposite within their `errors`: the two sides of an equality."""
    lengths = tangent.steepness[1:]
    units, doubt = tangent.slopes[1:] / lengths[:, None], np.clip(errors / lengths, 1e-6, 5e-3)
    return np.argwhere(np.triu(2 + 2 * units @ units.T < (doubt + doubt[:, None]) ** 2, 1))


class Walls:
    """The constraints as `rows @ step <= limits`, in distances, each moved inwards by its margin."""

    def __init__(self, tangent: Tangent, margins: Floats, pairs: Ints) -> None:
        self.units = np.where(tangent.steepness[1:] > 0, tangent.steepness[1:], np.inf)
        self.rows, limits = tangent.slopes[1:] / self.units[:, None], -tangent.values[1:] / self.units
        margins = np.where(np.isfinite(self.units), margins, 0)
        first, second = pairs.T
        self.rows[second] = -self.rows[first]
        gaps = limits[first] + limits[second]
        # Rounding can make the sides of an equality seem to cross. Then both stand in the middle.
        for side in (first, second):
            np.minimum.at(margins, side, np.minimum(_BAND_SHARE * gaps, (gaps - _NARROWEST) / 2))
        self.limits = limits - margins


Program = Callable[[Floats, Floats], Step | None]  # from the least and the greatest step


def downhill(tangent: Tangent, hessian: Floats, walls: Walls) -> Program:
    def program(low: Floats, high: Floats) -> Step | None:
        found = programs.solve(hessian, tangent.slopes[0], walls.rows, walls.limits, low, high)
        if found is None:
            return None
        step, multipliers = found
        return Step(step, multipliers / walls.units, float((tangent.slopes[0] + hessian @ step / 2) @ step))

    return program


def inwards(walls: Walls) -> Program:
    far = np.maximum(-walls.limits, 1)  # a wall that seems to be beyond the box must not drown the others
    rows, limits = walls.rows / far[:, None], walls.limits / far

    def program(low: Floats, high: Floats) -> Step | None:
        step = programs.least_violation(rows, limits, low, high)
        if step is None:
            return None
        return Step(step, np.zeros(len(walls.units)), float(np.linalg.norm(np.maximum(rows @ step - limits, 0))))

    return program


def on_levels(program: Program, frame: Frame, origin: Floats, low: Floats, high: Floats) -> Step | None:
    """Solves as if integers were floats, and then settles them in turn, each on the better level beside its place."""
    found = program(low, high)
    loose = np.flatnonzero(frame.levelled & (low < high))
    if found is None or not len(loose):
        return found
    # The coarsest go first, so that the finer ones can make up for them.
    loose = loose[frame.problem.levels[frame.columns[loose]].argsort(kind="stable")]
    for group in np.array_split(loose, min(len(loose), _DIVES)):
        nearest = frame.rounded(origin, found.step)
        sides = np.where(np.abs(found.step - nearest) > 1e-9, np.sign(found.step - nearest), 0)
        beyond = nearest + frame.next_levels(frame.points(origin, nearest[None])[0], sides)
        options = []
        for levels in (nearest, beyond) if sides[group].any() else (nearest,):
            least, most = low.copy(), high.copy()
            least[group] = most[group] = levels[group]
            if option := program(least, most):
                options.append((option, least, most))
        if not options:
            return None
        found, low, high = min(options, key=lambda option: option[0].cost)
    return found
