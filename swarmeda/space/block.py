"""Parameters that rules or conditions tie together, and how far a point is from keeping those rules."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.space.axis import Axis, group_equal
from swarmeda.space.conditions import Conditions
from swarmeda.space.expression import Expression, Step
from swarmeda.space.layout import Layout
from swarmeda.space.tolerances import FLOAT_ROUNDING, GRID_ROUNDING, MAX_GRID_ROUNDING, MEASURING_ERROR, NEAR_ZERO

_MAX_CELLS = 500_000  # numbers in a list of all points: 4 MB, and some tens of milliseconds to make
_MAX_LISTED_AXES = 100  # listing takes time by their square
HUGE = 1e100  # stands for a gap that cannot be computed, as after a division by zero


@dataclass(frozen=True)
class Comparison:
    """`left <= right`, `<`, `==` or `!=`."""

    rule: int  # its place in `require`
    left: Expression
    sign: str
    right: Expression
    implied: bool = False  # by the size of a subset or the `max_change` of a list that this rule names

    @cached_property
    def columns(self) -> list[int]:
        return sorted(self.left.columns | self.right.columns)

    def steps(self, kind: str) -> list[Step]:
        return [step for step in (*self.left.steps, *self.right.steps) if step.kind == kind]

    def gap(self, numbers: Floats, gradients: Floats) -> Floats:
        """Left less right. Its gradient is added to `gradients`."""
        left, right = self.left.evaluate(numbers), self.right.evaluate(numbers)
        self.left.add_gradients(numbers, left, 1.0, gradients)
        self.right.add_gradients(numbers, right, -1.0, gradients)
        gap: Floats = left[-1] - right[-1]
        if self.sign in ("==", "!="):
            for side, results, other in ((self.left, left, right[-1]), (self.right, right, left[-1])):
                if side.steps[-1].kind == "%":  # a remainder of 7 in 8 is one short of 0, not seven beyond it
                    period = results[side.steps[-1].second]
                    return np.where((other >= 0) & (other < period), gap - period * np.rint(gap / period), gap)
        return gap


@dataclass(frozen=True)
class Reading:
    """A row for each point, and a column for each comparison."""

    gaps: Floats
    gradients: Floats  # with a third axis for the parameters
    sizes: Floats  # of the terms
    rounding: Floats  # a gap this small may be rounding
    applies: Bools  # all of its parameters exist
    broken: Bools  # by more than rounding
    unsafe: Bools  # broken, or an inequality of floats that a user's own check would find broken in the last digits


class Block:
    """Its settings have only its own `columns` of the space's, with parents before their children."""

    def __init__(
        self, columns: Iterable[int], layout: Layout, conditions: Conditions, comparisons: Iterable[Comparison]
    ) -> None:
        self.columns = conditions.parents_first(columns)
        self.axes = [layout.axes[column] for column in self.columns]
        self.conditions = conditions.among(self.columns)
        places = {column: place for place, column in enumerate(self.columns)}
        named = ([places[at] for at in range(own.start, own.stop) if at in places] for own in layout.orders)
        self.orders = [items for items in named if items]  # the places of each order's items, whose params all differ
        self.comparisons = [
            replace(item, left=item.left.renumbered(places), right=item.right.renumbered(places))
            for item in comparisons
            if item.columns[0] in places
        ]
        self.low, self.high = np.array([(axis.low, axis.high) for axis in self.axes], float).T
        self.log = np.array([axis.log for axis in self.axes])
        self.floats = np.array([not axis.levels for axis in self.axes])
        signs = np.array([item.sign for item in self.comparisons], str)
        self.equal, self.unequal, self.strict = signs == "==", signs == "!=", signs == "<"
        self.implied = np.array([item.implied for item in self.comparisons], bool)
        self._on_grid = np.array([not self.floats[item.columns].any() for item in self.comparisons], bool)
        self._least_sizes = np.where(self.floats & ~self.log, NEAR_ZERO * (self.high - self.low), 0)
        self.groups = group_equal(self.axes)
        # Choices such as 1, 2, 4, 8, whose params are not their values.
        self.lookups = [(axis, own) for axis, own in self.groups.items() if _needs_lookup(axis)]
        self._ends = np.array([self.low, self.high])
        self._ends[:, self.log] = np.log(self._ends[:, self.log])

    def read(self, params: Floats) -> Reading:
        numbers = params.copy(order="F")
        for axis, places in self.lookups:
            numbers[:, places] = axis.numbers(params[:, places])
        gaps = np.empty((len(params), len(self.comparisons)))
        gradients = np.zeros((*gaps.shape, len(self.axes)))
        applies = np.ones(gaps.shape, bool)
        active = self.conditions.active(params) if self.conditions else None
        with np.errstate(all="ignore"):
            for index, comparison in enumerate(self.comparisons):
                gaps[:, index] = comparison.gap(numbers, gradients[:, index])
                if active is not None:
                    applies[:, index] = active[:, comparison.columns].all(axis=1)
            undefined = ~np.isfinite(gaps)
            gaps[undefined] = HUGE
            gradients[~np.isfinite(gradients) | undefined[:, :, None]] = 0
            sizes = np.einsum("ijk,ik->ij", np.abs(gradients), np.abs(numbers) + self._least_sizes)
        sizes[~np.isfinite(sizes)] = 0
        rounding = np.where(self._on_grid, np.fmin(GRID_ROUNDING * sizes, MAX_GRID_ROUNDING), FLOAT_ROUNDING * sizes)
        level = np.abs(gaps) <= rounding
        broken = np.where(level, self.strict | self.unequal, self.equal | ((gaps > 0) & ~self.unequal)) | undefined
        unsafe = broken | ((gaps > 0) & ~(self._on_grid | self.equal | self.unequal))
        return Reading(gaps, gradients, sizes, rounding, applies, broken & applies, unsafe & applies)

    @cached_property
    def batch(self) -> int:
        """How many points to read at once, so that their gradients stay within a few megabytes."""
        return max(1, _MAX_CELLS // (len(self.axes) * max(1, len(self.comparisons))))

    def broken(self, params: Floats, measured: bool = False) -> Bools:
        """A column for each comparison. A `measured` point may miss by a little, unless the rule forbids a tie."""
        parts = []
        for start in range(0, max(1, len(params)), self.batch):
            reading = self.read(params[start : start + self.batch])
            broken = reading.broken
            if measured:
                far = np.abs(reading.gaps) >= MEASURING_ERROR * reading.sizes - reading.rounding
                broken = broken & (far | self.unequal | (self.strict & self._on_grid))
            parts.append(broken)
        return np.concatenate(parts)

    def places(self, params: Floats) -> Floats:
        """The points in a unit cube, in which distances are measured."""
        places = params.copy()
        for axis, columns in self.groups.items():
            places[:, columns] = axis.position(params[:, columns])
        low, high = self._ends
        return (places - low) / np.where(high > low, high - low, 1)

    def spans(self, params: Floats) -> Floats:
        """How much each setting changes for a unit of `places`, around these points."""
        low, high = self._ends
        return np.where(self.log, params, 1) * (high - low)

    @cached_property
    def grid(self) -> Floats | None:
        """Every point that the conditions allow, or None if there are floats or too many to list."""
        if self.floats.any() or len(self.axes) > _MAX_LISTED_AXES:
            return None
        points = np.array([[axis.inactive for axis in self.axes]])
        most = _MAX_CELLS // max(len(self.axes), len(self.comparisons))
        for place, axis in enumerate(self.axes):
            active = self.conditions.active(points)[:, place]
            if (count := int(active.sum())) == 0:
                continue
            if len(points) + count * (axis.levels - 1) > most:
                return None
            grown = points[active].repeat(axis.levels, axis=0)
            grown[:, place] = np.tile(axis.at_level(np.arange(float(axis.levels))), count)
            for items in self.orders:
                if place in items:
                    grown = grown[(grown[:, items[: items.index(place)]] != grown[:, place, None]).all(axis=1)]
            points = np.concatenate((points[~active], grown))
        return points

    @cached_property
    def points(self) -> Floats | None:
        """Those of `grid` that keep the rules."""
        return None if self.grid is None else self.grid[~self.broken(self.grid).any(axis=1)]


def _needs_lookup(axis: Axis) -> bool:
    levels = np.arange(len(axis.choices or ()), dtype=float)
    return bool((axis.numbers(levels) != levels).any())


def linked(sets: Iterable[Iterable[int]]) -> list[set[int]]:
    """The unions of the sets that overlap."""
    unions: list[set[int]] = []
    for members in map(set, sets):
        touching = [union for union in unions if union & members]
        unions = [union for union in unions if not union & members] + [members.union(*touching)]
    return sorted(unions, key=min)
