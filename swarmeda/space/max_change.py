"""Keeps the neighbours in a list of numbers from differing by more than a limit.

A list that breaks the limit is replaced by the mean of two that keep it: the highest one that is nowhere above it, and
the lowest one that is nowhere below it. No other repair has a smaller largest move. Entries far from a jump stay.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.space.axis import Axis
from swarmeda.space.tolerances import FLOAT_ROUNDING, MEASURING_ERROR, NEAR_ZERO

_MARGIN = 64  # in units of the last place: a repaired list of floats stays this far inside the limit
_STEP_ROUNDING = 1e-9  # in steps: lets a limit of 0.3 allow three steps of 0.1
# Counts of lists stop at a number that no job reaches. With this many levels, their sums are still exact.
_MAX_COUNT, _MAX_COUNTED_LEVELS = 2**48, 4096


@dataclass(frozen=True)
class MaxChange:
    """Its methods take the list's params, in a row for each point."""

    axis: Axis
    length: int
    given: float

    @cached_property
    def limit(self) -> float:
        """On a grid, it is a whole number of steps."""
        return self._reach * self._step if self.axis.levels else self.given

    @property
    def _step(self) -> float:
        return self.axis.step or 1

    @cached_property
    def _last_place(self) -> float:
        return math.ulp(max(abs(self.axis.low), abs(self.axis.high)))

    @cached_property
    def _reach(self) -> float:
        """How far a repair lets neighbours differ, in levels."""
        if self.axis.levels:
            return math.floor(min(self.given / self._step + _STEP_ROUNDING, self.axis.levels))
        return max(0.0, self.given - _MARGIN * self._last_place)

    def gaps(self, params: Floats) -> Floats:
        """Two columns for each pair of neighbours, which are at most 0 where they keep the limit."""
        changes, allowed = np.diff(params, axis=1), self.limit + self._rounding
        return np.hstack((changes - allowed, -changes - allowed))

    @cached_property
    def _rounding(self) -> float:
        if self.axis.levels:
            return min(_STEP_ROUNDING * self._step + 4 * self._last_place, self._step / 4)
        return FLOAT_ROUNDING * self.given + self.length * _MARGIN * self._last_place

    def broken(self, params: Floats, measured: bool = False) -> Bools:
        """A `measured` list may miss by a little, as with any rule."""
        allowed: float | Floats = self.limit + self._rounding
        with np.errstate(over="ignore"):
            if measured:
                sizes = np.abs(params) + NEAR_ZERO * (self.axis.high - self.axis.low)
                allowed = (
                    max(self.given, self.limit) + self._rounding + MEASURING_ERROR * (sizes[:, 1:] + sizes[:, :-1])
                )
            return np.asarray((np.abs(params[:, 1:] - params[:, :-1]) > allowed).any(axis=1))

    def repair(self, params: Floats) -> Floats:
        """Lists that keep the limit stay exactly as they are."""
        rows = self._unsafe(params)
        if not len(rows):
            return params
        levels, params = self.axis.level_of(params[rows]), params.copy()
        below, above = self._envelopes(levels, -levels)
        middle = below / 2 + above / 2
        if (
            self.axis.levels
        ):  # the halves of one list must all go the same way, and of all lists, neither way more often
            middle = np.floor(middle + levels.sum(axis=1, keepdims=True) % 2 / 2)
        params[rows] = self.axis.at_level(middle)
        return params

    def complete(self, params: Floats, repaired: Floats, named: Ints) -> Floats:
        """Moves the other entries of `params`, which keeps the limit, to fit the `named` ones of `repaired`."""
        rows = self._unsafe(repaired)
        if not len(rows):
            return repaired
        pinned, completed = np.full((2, len(rows), self.length), np.inf), repaired.copy()
        levels = self.axis.level_of(repaired[rows][:, named])
        pinned[:, :, named] = levels, -levels
        highest, lowest = self._envelopes(*pinned)
        completed[rows] = self.axis.at_level(self.axis.level_of(params[rows]).clip(lowest, highest))
        completed[:, named] = repaired[:, named]
        return completed

    def _unsafe(self, params: Floats) -> Ints:
        """The rows that break the limit, for floats even if only in the last digits."""
        allowed = self.limit + self._rounding * bool(self.axis.levels)
        return np.flatnonzero((np.abs(params[:, 1:] - params[:, :-1]) > allowed).any(axis=1))

    def _envelopes(self, ceilings: Floats, negated_floors: Floats) -> tuple[Floats, Floats]:
        """The highest lists under the ceilings, and the lowest over the floors. Each pass reaches twice as far."""
        lists, distance = np.stack((ceilings, negated_floors)), 1
        span = self.axis.levels or self.axis.high - self.axis.low
        with np.errstate(over="ignore"):
            while distance < self.length and (rise := distance * self._reach) < span:
                left, right = lists[:, :, :-distance], lists[:, :, distance:]
                np.minimum(right, left + rise, out=right)
                np.minimum(left, right + rise, out=left)
                distance *= 2
        return lists[0], -lists[1]

    @property
    def is_countable(self) -> bool:
        return 0 < self.axis.levels <= _MAX_COUNTED_LEVELS

    @cached_property
    def _ways(self) -> list[Ints]:
        """For 1, 2, … entries: how many lists start at each level. The last row stands for all longer lists too."""
        ways, levels = [np.ones(self.axis.levels, np.int64)], np.arange(self.axis.levels)
        first, end = self._next_levels(levels)
        while len(ways) < self.length:
            before = np.append(0, ways[-1].cumsum())
            longer = np.minimum(before[end] - before[first], _MAX_COUNT)
            if (longer == ways[-1]).all():
                break
            ways.append(longer)
        return ways

    def _next_levels(self, levels: Ints) -> tuple[Ints, Ints]:
        """The first level that may follow each of these, and the one after the last."""
        return np.maximum(levels - int(self._reach), 0), np.minimum(levels + int(self._reach) + 1, self.axis.levels)

    @property
    def count(self) -> int:
        """How many lists keep the limit."""
        return int(self._ways[-1].sum())

    def at_numbers(self, numbers: Ints) -> Floats:
        """The params of the lists with these numbers, which are below `count`."""
        levels, first = np.empty((len(numbers), self.length)), np.zeros(len(numbers), np.int64)
        for index in range(self.length):
            before = np.append(0, self._ways[min(self.length - index, len(self._ways)) - 1].cumsum())
            numbers = numbers + before[first]
            levels[:, index] = level = before.searchsorted(numbers, side="right") - 1
            numbers, first = numbers - before[level], self._next_levels(level)[0]
        return self.axis.at_level(levels)
