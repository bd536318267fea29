"""Counts and numbers the points of a discrete space, so that a job can tell when it has tried them all."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.space.block import Block, Comparison, linked
from swarmeda.space.conditions import Conditions
from swarmeda.space.layout import Layout

_block_of = lru_cache(maxsize=32)(Block)  # so that a job's points are not listed again each time that it is loaded


class GridEnumerator:
    """Unless it is `exact`, some block was too large to list, and `size` is only a ceiling."""

    def __init__(self, layout: Layout, conditions: Conditions, comparisons: Sequence[Comparison]) -> None:
        self._axes = axes = layout.axes
        self._arrangements = layout.arrangements
        arranged = {column for _, own in layout.arrangements for column in range(own.start, own.stop)}
        ties = linked([*(item.columns for item in comparisons), *((c.child, c.parent) for c in conditions.items)])
        blocks = [_block_of(frozenset(columns), tuple(axes), conditions, tuple(comparisons)) for columns in ties]
        self._lists = [
            (block.columns, block.points)
            for block in blocks
            if arranged.isdisjoint(block.columns) and block.points is not None
        ]
        self.exact = len(self._lists) == len(blocks)
        listed = {column for columns, _ in self._lists for column in columns} | arranged
        self._free = [column for column in range(len(axes)) if column not in listed]
        self.size = math.prod([*(axes[column].levels for column in self._free), *(len(p) for _, p in self._lists)])
        self.size *= math.prod(kind.count for kind, _ in self._arrangements)

    def points_at(self, numbers: Ints) -> Floats:
        """The settings of the points with these numbers, which are below `size`."""
        params = np.empty((len(numbers), len(self._axes)))
        for column in self._free:
            numbers, levels = np.divmod(numbers, self._axes[column].levels)
            params[:, column] = self._axes[column].at_level(levels.astype(float))
        for columns, points in self._lists:
            numbers, rows = np.divmod(numbers, len(points))
            params[:, columns] = points[rows]
        for kind, own in self._arrangements:
            numbers, rest = np.divmod(numbers, min(kind.count, np.iinfo(numbers.dtype).max))
            params[:, own] = kind.at_numbers(rest)
        return params
