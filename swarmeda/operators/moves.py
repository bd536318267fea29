"""Random moves to a neighbour, for orders, subsets and assignments (lists of bools or choices).

They work on rounded coordinates, as `Problem` describes them: positions for an order, and 0 or 1 for the others.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeda.core.arrays import Bools, Ints
from swarmeda.core.problem import Problem
from swarmeda.tuning.combinatorial import MoveTuning as Tuned

Rounded = NDArray[Any]  # rounded coordinates, in any type of number that holds them

_SWAP, _REVERSE, _INSERT, _MOVE_BLOCK = range(4)


class Structure(ABC):
    """The coordinates of one order, subset or assignment."""

    def __init__(self, columns: slice, items: int, neighbours: int) -> None:
        self.columns, self.items = columns, items
        self.neighbours = neighbours  # about how many points are one move away

    @abstractmethod
    def move(self, rng: np.random.Generator, values: Rounded) -> Rounded:
        """One random move for each row."""

    def replay(self, values: Rounded, before: Rounded, after: Rounded) -> Rounded:
        """Each row after the change from `before` to `after`. It stays as it is if that does not apply to it."""
        changed = before != after
        applies = ~(changed & (before != values)).any(axis=1, keepdims=True)
        return np.where(changed & applies, after, values)


class Order(Structure):
    def __init__(self, columns: slice) -> None:
        items = columns.stop - columns.start
        super().__init__(columns, items, items**2)

    def move(self, rng: np.random.Generator, values: Rounded) -> Rounded:
        """Swaps two items, reverses a stretch, or takes an item or a block to another place."""
        size, positions = self.items, values.astype(np.int16)
        kinds, short, spans, places, shifts = rng.random((5, len(values), 1))
        kinds = np.cumsum(Tuned.KINDS[:-1]).searchsorted(kinds)
        # The second formula is the distance between two places that are drawn uniformly.
        spans = np.where(short < Tuned.SHORT_SHARE, size**spans, 1 + (size - 1) * (1 - np.sqrt(spans)))
        spans = np.minimum(spans, size - 1).astype(np.int16)
        first = (places * (size - spans)).astype(np.int16)
        last = first + spans
        # To move an item or a block is to rotate the stretch between its old and new places.
        shifts = np.where(kinds == _INSERT, np.where(shifts < 0.5, 1, spans), 1 + shifts * spans).astype(np.int16)
        rotated = positions + shifts
        rotated -= (rotated > last) * (spans + 1)
        moved = np.where(kinds <= _REVERSE, first + last - positions, rotated)
        at_ends, between = (positions == first) | (positions == last), (first < positions) & (positions < last)
        return np.where(at_ends | (between & (kinds != _SWAP)), moved, positions)

    def replay(self, values: Rounded, before: Rounded, after: Rounded) -> Rounded:
        """Each item takes the place of the same item as it did then."""
        displaced = np.take_along_axis(before.argsort(axis=1, kind="stable"), after.astype(np.int64), axis=1)
        return np.take_along_axis(values, displaced, axis=1)


class Selection(Structure):
    """A subset."""

    def __init__(self, columns: slice, min_size: int, max_size: int) -> None:
        items, size = columns.stop - columns.start, (min_size + max_size) // 2
        super().__init__(columns, items, max(size * (items - size), items))
        self.min_size, self.max_size = min_size, max_size

    def move(self, rng: np.random.Generator, values: Rounded) -> Rounded:
        """Exchanges an item for another, adds one or drops one."""
        chosen, rows = values > 0.5, np.arange(len(values))
        sizes, draws = chosen.sum(axis=1), rng.random(len(values))
        can_add, can_drop = sizes < self.max_size, sizes > self.min_size
        resizes = (draws < Tuned.RESIZE_SHARE) | (sizes == 0) | (sizes == self.items)
        only_adds = resizes & can_add & (~can_drop | (rng.random(len(values)) < 0.5))
        only_drops = resizes & can_drop & ~only_adds
        ranked = chosen.argsort(axis=1, kind="stable")  # the items that are left out come first
        left_out, last = self.items - sizes, self.items - 1
        added = ranked[rows, (rng.random(len(rows)) * left_out).astype(int)]
        dropped = ranked[rows, last - (rng.random(len(rows)) * sizes).astype(int)]
        adds, drops = ~only_drops & (left_out > 0), ~only_adds & (sizes > 0)
        chosen[rows[adds], added[adds]], chosen[rows[drops], dropped[drops]] = True, False
        return chosen


class Assignment(Structure):
    """A list of bools or choices. Each of its items is in one of `groups`."""

    def __init__(self, columns: slice, groups: int) -> None:
        items = (columns.stop - columns.start) // (groups if groups > 2 else 1)
        super().__init__(columns, items, items * (groups - 1))
        self.groups = groups

    def labels(self, values: Rounded) -> Ints:
        """Each item's group."""
        if self.groups == 2:
            return values.astype(np.int64)
        one_hot = values.reshape(-1, self.groups).astype(np.float32)
        return (one_hot @ np.arange(self.groups, dtype=np.float32)).astype(np.int64).reshape(-1, self.items)

    def move(self, rng: np.random.Generator, values: Rounded) -> Rounded:
        """Gives an item another group, or exchanges the groups of two."""
        count, rows = len(values), np.arange(len(values))
        moved = values.reshape(count, self.items, -1).copy()
        first, second = rng.integers(self.items, size=(2, count))
        old, other = moved[rows, first], moved[rows, second]
        exchanges = (rng.random(count) < Tuned.EXCHANGE_SHARE) & (old != other).any(axis=1)
        if self.groups == 2:
            moved[rows, first] = 1 - old
        else:
            labels = (old.argmax(axis=1) + rng.integers(1, self.groups, count)) % self.groups
            moved[rows, first] = np.where(exchanges[:, None], other, labels[:, None] == np.arange(self.groups))
        moved[rows[exchanges], second[exchanges]] = old[exchanges]
        return moved.reshape(values.shape)


def structures(problem: Problem) -> list[Structure]:
    found: list[Structure] = [Order(columns) for columns in problem.orders]
    found += [Selection(each.columns, each.min_size, each.max_size) for each in problem.subsets]
    groups = {columns.start: columns.stop - columns.start for columns in problem.categories}
    for columns in problem.lists:
        # A logarithmic integer may have two levels too, but they are not at 0 and 1.
        if columns.start in groups or (problem.levels[columns.start] == 2 and problem.low[columns.start] == -0.5):
            found.append(Assignment(columns, groups.get(columns.start, 2)))
    return found


def covered(found: list[Structure], dimensions: int) -> Bools:
    """Which coordinates belong to these structures."""
    mask = np.zeros(dimensions, bool)
    for structure in found:
        mask[structure.columns] = True
    return mask
