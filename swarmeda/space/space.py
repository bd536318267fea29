"""Typed parameters <-> numeric arrays.

A point has three forms. *Coordinates* are what algorithms move (see `Problem`). *Settings* hold one number per
parameter, exactly as the user gets it, with a choice as its index; they are what is stored. `x` is the user's list or
object.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Tiled
from swarmeda.core.problem import Problem
from swarmeda.space.axis import Axis

Point = list[Any] | dict[str, Any]


class Space:
    """Axes in a fixed order. With `names`, a point is an object; without, a list."""

    def __init__(self, axes: Sequence[Axis], names: Sequence[str] | None = None) -> None:
        self.axes = tuple(axes)
        self.names = None if names is None else tuple(names)
        self.plain = all(axis.plain for axis in axes)
        self.discrete = all(axis.levels for axis in axes)
        self._columns: list[slice] = []
        boxes: list[tuple[float, float]] = []
        levels: list[int] = []
        for axis in axes:
            self._columns.append(slice(len(boxes), len(boxes) + axis.width))
            if axis.width:
                boxes += [axis.box()] * axis.width
                levels += [0 if axis.unordered else axis.levels] * axis.width
        # When every parameter is fixed, algorithms get one idle coordinate, not none.
        self._idle = not boxes
        self._low, self._high = np.array(boxes or [(0, 1)], float).T.copy()
        self._lows, self._highs = Tiled(self._low), Tiled(self._high)
        self._levels = np.array(levels or [0])

    @cached_property
    def size(self) -> int:
        """How many points a discrete space has."""
        return math.prod(axis.levels for axis in self.axes)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.names or tuple(str(index) for index in range(len(self.axes)))

    def problem(self, budget: int, parallelism: int = 1, noisy: bool = False, constrained: bool = False) -> Problem:
        categories = tuple(columns for axis, columns in zip(self.axes, self._columns, strict=True) if axis.unordered)
        return Problem(
            self._low, self._high, self._levels, categories, self.snap, budget, parallelism, noisy, constrained
        )

    def decode(self, coordinates: Floats) -> Floats:
        """Coordinates to settings, which are inside the bounds whatever rounding has done."""
        count = len(coordinates)
        coordinates = np.fmax(coordinates, self._lows(count))
        np.fmin(coordinates, self._highs(count), out=coordinates)
        if self.plain:
            return coordinates
        settings = np.empty((len(coordinates), len(self.axes)))
        for axis, indices, columns in self.groups:
            block = coordinates[:, columns].reshape(len(coordinates) * len(indices), axis.width)
            settings[:, indices] = axis.decode(block).reshape(len(coordinates), len(indices))
        return settings

    def encode(self, settings: Floats) -> Floats:
        coordinates = np.zeros((len(settings), len(self._low)))
        for axis, indices, columns in self.groups:
            coordinates[:, columns] = axis.encode(settings[:, indices].ravel()).reshape(len(settings), len(columns))
        return coordinates

    def snap(self, coordinates: Floats) -> Floats:
        return coordinates if self.plain or self._idle else self.encode(self.decode(coordinates))

    @cached_property
    def groups(self) -> list[tuple[Axis, list[int], list[int]]]:
        """Equal axes with their settings' and coordinates' columns, so that 100 bits convert in one step."""
        groups: dict[Axis, tuple[list[int], list[int]]] = {}
        for index, (axis, span) in enumerate(zip(self.axes, self._columns, strict=True)):
            indices, columns = groups.setdefault(axis, ([], []))
            indices.append(index)
            columns.extend(range(span.start, span.stop))
        return [(axis, indices, columns) for axis, (indices, columns) in groups.items()]

    def show(self, settings: Floats) -> list[Point]:
        """Settings to the user's points."""
        if self.plain:
            rows = settings.tolist()
        else:
            columns = [axis.show(settings[:, index]) for index, axis in enumerate(self.axes)]
            rows = [list(row) for row in zip(*columns, strict=True)]
        return rows if self.names is None else [dict(zip(self.names, row, strict=True)) for row in rows]

    def read(self, x: Any) -> list[float]:
        """A user's point to settings, or a ValueError that names the parameter."""
        if self.names is not None:
            if not isinstance(x, dict) or set(x) != set(self.names):
                raise ValueError(f"must be an object with exactly these keys: {', '.join(self.names)}")
            x = [x[name] for name in self.names]
        elif not isinstance(x, list) or len(x) != len(self.axes):
            raise ValueError(f"must be a list of {len(self.axes)} numbers")
        settings = []
        for label, axis, given in zip(self.labels, self.axes, x, strict=True):
            try:
                settings.append(axis.read(given))
            except ValueError as error:
                raise ValueError(f"parameter {label}: {error}") from None
        return settings
