"""Counts and numbers the points of a discrete space, so that a job can tell when it has tried them all."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.space.block import Block, Comparison, linked
from swarmeda.space.compound import Arrangement
from swarmeda.space.conditions import Conditions
from swarmeda.space.layout import Layout
from swarmeda.space.max_change import MaxChange

_MAX_SIZE = 10**4000  # a job's state may hold it, and Python refuses to write much longer numbers
_block_of = lru_cache(maxsize=32)(Block)  # so that a job's points are not listed again each time that it is loaded


class GridEnumerator:
    """Unless it is `exact`, some block was too large to list, and `size` is only a ceiling."""

    def __init__(self, layout: Layout, conditions: Conditions, comparisons: Sequence[Comparison]) -> None:
        self._axes = axes = layout.axes
        limited = [(limit, own) for limit, own in layout.max_changes.values() if limit.is_countable]
        self._wholes: list[tuple[Arrangement | MaxChange, slice]] = [*layout.arrangements, *limited]  # count themselves
        whole = {column for _, own in self._wholes for column in range(own.start, own.stop)}
        ties = linked([*(item.columns for item in comparisons), *((c.child, c.parent) for c in conditions.items)])
        blocks = [_block_of(frozenset(tie), layout, conditions, tuple(comparisons)) for tie in ties if not tie & whole]
        self._lists = [(block.columns, block.points) for block in blocks if block.points is not None]
        self.exact = len(self._lists) == len(ties) and len(limited) == len(layout.max_changes)
        listed = {column for columns, _ in self._lists for column in columns} | whole
        self._free = [column for column in range(len(axes)) if column not in listed]
        counts = [*(len(points) for _, points in self._lists), *(kind.count for kind, _ in self._wholes)]
        self.size = min(math.prod([*(axes[column].levels for column in self._free), *counts]), _MAX_SIZE)

    def points_at(self, numbers: Ints) -> Floats:
        """The settings of the points with these numbers, which are below `size`."""
        params = np.empty((len(numbers), len(self._axes)))
        for column in self._free:
            numbers, levels = np.divmod(numbers, self._axes[column].levels)
            params[:, column] = self._axes[column].at_level(levels.astype(float))
        for columns, points in self._lists:
            numbers, rows = np.divmod(numbers, len(points))
            params[:, columns] = points[rows]
        for kind, own in self._wholes:
            numbers, rest = np.divmod(numbers, min(kind.count, np.iinfo(numbers.dtype).max))
            params[:, own] = kind.at_numbers(rest)
        return params
