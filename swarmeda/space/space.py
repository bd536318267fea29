"""Converts between the three forms of a point.

- `x` is the user's list or object.
- `params` hold one number for each parameter: its value, or the index of a choice. They are what is stored.
- `coordinates` are what algorithms move (see `Problem`).

A parameter is inactive while its condition does not hold. It then has one fixed param, and is left out of `x`.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Tiled
from swarmeda.core.problem import Problem
from swarmeda.parsing.validation import quote, suggest
from swarmeda.space.axis import Axis, group_equal
from swarmeda.space.conditions import Condition, Conditions
from swarmeda.space.grid import GridEnumerator
from swarmeda.space.rules import Rules

Point = list[Any] | dict[str, Any]


class Space:
    """Axes in a fixed order. With `names`, a point is an object; without, a list. A space never changes."""

    def __init__(
        self,
        axes: Sequence[Axis],
        names: Sequence[str] | None = None,
        conditions: Conditions | None = None,
        rules: Rules | None = None,
    ) -> None:
        self.axes = tuple(axes)
        self.names = None if names is None else tuple(names)
        self.conditions = conditions or Conditions()
        self.rules = rules
        self.plain = rules is None and all(axis.plain for axis in axes)
        self.discrete = all(axis.levels for axis in axes)
        self._columns: list[range] = []  # each axis's coordinates
        boxes: list[tuple[float, float]] = []
        levels: list[int] = []
        for axis in axes:
            self._columns.append(range(len(boxes), len(boxes) + (width := axis.width)))
            boxes += [axis.box()] * width
            levels += [axis.levels if width == 1 else 0] * width
        self._fixed = not boxes  # algorithms then get one coordinate that has no effect
        self.low, self.high = np.array(boxes or [(0, 1)], float).T.copy()
        self._lows, self._highs = Tiled(self.low), Tiled(self.high)
        self.levels = np.array(levels or [0])
        self.categories = tuple(slice(span.start, span.stop) for span in self._columns if len(span) > 1)

    @cached_property
    def grid(self) -> GridEnumerator:
        """The points of a discrete space."""
        return GridEnumerator(self.axes, self.conditions, self.rules.comparisons if self.rules else ())

    @property
    def size(self) -> int:
        return self.grid.size

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return self.names or tuple(str(index) for index in range(len(self.axes)))

    @cached_property
    def groups(self) -> list[tuple[Axis, list[int], list[int]]]:
        """Equal axes, with the columns of their params and of their coordinates."""
        groups = group_equal(self.axes).items()
        return [(axis, own, [column for index in own for column in self._columns[index]]) for axis, own in groups]

    def problem(self, budget: int, **others: Any) -> Problem:
        """`others` are the fields of a `Problem` that come from the job and not from its space."""
        box = self.low, self.high, self.levels, self.categories
        return Problem(*box, self.snap, self.round, budget, rules=self.rule_values, **others)

    def decode(self, coordinates: Floats) -> Floats:
        """Coordinates to params that keep the bounds, the conditions and the rules."""
        return self.repair(self.convert(coordinates))

    def convert(self, coordinates: Floats) -> Floats:
        """Coordinates to params that keep the bounds, with no regard to conditions and rules."""
        count = len(coordinates)
        coordinates = np.fmax(coordinates, self._lows(count))
        np.fmin(coordinates, self._highs(count), out=coordinates)
        if self.plain:
            return coordinates
        params = np.empty((count, len(self.axes)))
        for axis, indices, columns in self.groups:
            block = coordinates[:, columns].reshape(count * len(indices), axis.width)
            params[:, indices] = axis.decode(block).reshape(count, len(indices))
        return params

    def repair(self, params: Floats) -> Floats:
        """Params within the bounds to the nearest that keep the conditions and the rules too."""
        params = self._reset_inactive(params)
        return params if self.rules is None else self._reset_inactive(self.rules.repair(params))

    def encode(self, params: Floats) -> Floats:
        """Params to coordinates. A point that was measured beyond a bound is clipped."""
        coordinates = np.zeros((len(params), len(self.low)))
        for axis, indices, columns in self.groups:
            block = params[:, indices].ravel().clip(axis.low, axis.high)
            coordinates[:, columns] = axis.encode(block).reshape(len(params), len(columns))
        return coordinates

    def snap(self, coordinates: Floats) -> Floats:
        return coordinates if self.plain or self._fixed else self.encode(self.decode(coordinates))

    def round(self, coordinates: Floats) -> Floats:
        """Like `snap`, with no regard to conditions and rules."""
        return coordinates if self.plain or self._fixed else self.encode(self.convert(coordinates))

    def active(self, params: Floats) -> Bools:
        """Which parameters of each point are active."""
        return self.conditions.active(params)

    def _reset_inactive(self, params: Floats) -> Floats:
        return np.where(self.active(params), params, self._inactive) if self.conditions else params

    @cached_property
    def _inactive(self) -> Floats:
        return np.array([axis.inactive for axis in self.axes])

    @property
    def rule_values(self) -> Callable[[Floats], Floats] | None:
        """From coordinates, which are not repaired first, to columns that are at most 0 where the rules are kept."""
        rules = self.rules
        return None if rules is None else lambda coordinates: rules.values(self.convert(coordinates))

    def contains(self, params: Floats) -> Bools:
        """Which points could be handed out as they are. A measured one may be between steps, or off a rule."""
        inside = np.all(self._reset_inactive(params) == params, axis=1)
        for axis, indices, _ in self.groups:
            inside &= axis.allows(params[:, indices]).all(axis=1)
        return np.asarray(inside if self.rules is None else inside & ~self.rules.broken(params).any(axis=1))

    def broken_rule(self, params: Floats | Sequence[float], measured: bool = False) -> str | None:
        """The first rule that one point breaks."""
        if self.rules is None:
            return None
        broken = self.rules.broken(np.array([params], float), measured)[0]
        return self.rules.texts[broken.argmax()] if broken.any() else None

    def outside(self, params: Floats) -> Bools:
        """Which measured points are beyond a bound, or off a rule by 0.5% or more of the size of its terms."""
        outside = self._beyond_bounds(params).any(axis=1)
        return np.asarray(outside | self.rules.broken(params, measured=True).any(axis=1) if self.rules else outside)

    def why_outside(self, params: Floats | Sequence[float]) -> str | None:
        """The first reason why one measured point is `outside`, or None if it is not."""
        for index in np.flatnonzero(self._beyond_bounds(np.array(params, float))).tolist():
            axis, name = self.axes[index], self.labels[index]
            return f"parameter {name} is {params[index]:.15g}, outside {axis.low:.15g} to {axis.high:.15g}"
        return (rule := self.broken_rule(params, measured=True)) and f"it breaks the rule {quote(rule)}"

    def _beyond_bounds(self, params: Floats) -> Bools:
        inside = params.clip(*self._bounds)
        return np.asarray(np.abs(params / 2 - inside / 2) > 5e-16 * np.abs(inside))  # 0.1 + 0.2 is not above 0.3

    @cached_property
    def _bounds(self) -> Floats:
        return np.array([(axis.low, axis.high) for axis in self.axes], float).T

    def show(self, params: Floats) -> list[Point]:
        """Params to the user's points."""
        if self.plain:
            rows = params.tolist()
        else:
            columns = [axis.show(params[:, index]) for index, axis in enumerate(self.axes)]
            rows = [list(row) for row in zip(*columns, strict=True)]
        if self.names is None:
            return list(rows)
        points = [zip(self.names, row, strict=True) for row in rows]
        if not self.conditions:
            return [dict(point) for point in points]
        return [dict(compress(*pair)) for pair in zip(points, self.active(params).tolist(), strict=True)]

    def read(self, x: Any, measured: bool = False) -> list[float]:
        """A user's point to params, or a ValueError that names the parameter.

        What is given for an inactive parameter is ignored: a sheet has a blank there, and an old log may have anything.
        """
        given, params = self._by_index(x), self._inactive.tolist()
        active: dict[int, float] = {}
        for index, conditions in self.reading_order:
            if not conditions or all(active.get(each.parent) in each.params for each in conditions):
                try:
                    if index not in given:
                        raise ValueError("is missing: add it")
                    params[index] = active[index] = self.axes[index].read(given[index], measured)
                except ValueError as error:
                    raise ValueError(f"parameter {self.labels[index]}: {error}") from None
        return params

    def read_measured(self, x: Any) -> list[float]:
        """As `read`, for a point that has a result. Its numbers stay as given: between steps, or beyond the bounds."""
        return self.read(x, measured=True)

    def _by_index(self, x: Any) -> dict[int, Any]:
        if self.names is None:
            if not isinstance(x, list) or len(x) != len(self.axes):
                raise ValueError(f"must be a list of {len(self.axes)} numbers")
            return dict(enumerate(x))
        if not isinstance(x, dict) or not (self.conditions or x.keys() == self._indices.keys()):
            keys = "keys among" if self.conditions else "exactly these keys"
            raise ValueError(f"must be an object with {keys}: {', '.join(self.names)}")
        for name in x.keys() - self._indices.keys():
            raise ValueError(f"unknown parameter {quote(name)}: {suggest(name, self.names)}")
        return {self._indices[name]: item for name, item in x.items()}

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {label: index for index, label in enumerate(self.labels)}

    @cached_property
    def reading_order(self) -> list[tuple[int, list[Condition]]]:
        """Each parameter's index and conditions, with parents before their children."""
        order = self.conditions.parents_first(range(len(self.axes)))
        return [(index, [each for each in self.conditions.items if each.child == index]) for index in order]

    def translate(self, params: Floats, source: "Space") -> tuple[Floats, Bools]:
        """Reads params that were stored under another space: an earlier job's, or an earlier version of this one.

        Parameters are matched by name, and values are taken as measured. Also returns which points are complete.
        Where a value has no meaning here, such as a choice that was removed, the param is the inactive one.
        """
        found, was_active = np.full((len(params), len(self.axes)), np.nan), source.active(params)
        for name in self._indices.keys() & source._indices.keys():
            old, new = source._indices[name], self._indices[name]
            distinct, places = np.unique(params[:, old], return_inverse=True)
            values = np.full(len(distinct), np.nan)
            for row, value in enumerate(source.axes[old].show(distinct)):
                with suppress(ValueError):
                    values[row] = self.axes[new].read(value, measured=True)
            found[:, new] = np.where(was_active[:, old], values[places], np.nan)
        translated = self._reset_inactive(np.where(missing := np.isnan(found), self._inactive, found))
        return translated, np.asarray(~(missing & self.active(translated)).any(axis=1))
