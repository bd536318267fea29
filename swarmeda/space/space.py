"""Typed parameters <-> numeric arrays.

A point has three forms. *Coordinates* are what algorithms move (see `Problem`). *Settings* hold one number per
parameter, exactly as the user gets it, with a choice as its index; they are what is stored. `x` is the user's list or
object. A parameter that is idle, because its condition does not hold, has one fixed setting and is left out of `x`.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Tiled
from swarmeda.core.problem import Problem
from swarmeda.parsing.validation import quote, suggest
from swarmeda.space.axis import Axis
from swarmeda.space.conditions import Condition, Conditions
from swarmeda.space.grid import GridEnumerator
from swarmeda.space.rules import Rules

Point = list[Any] | dict[str, Any]


class Space:
    """Axes in a fixed order. With `names`, a point is an object; without, a list."""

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
        self._columns: list[slice] = []
        boxes: list[tuple[float, float]] = []
        levels: list[int] = []
        for axis in axes:
            self._columns.append(slice(len(boxes), len(boxes) + axis.width))
            if axis.width:
                boxes += [axis.box()] * axis.width
                levels += [0 if axis.unordered else axis.levels] * axis.width
        # When every parameter is fixed, algorithms get one idle coordinate, not none.
        self._fixed = not boxes
        self.low, self.high = np.array(boxes or [(0, 1)], float).T.copy()
        self._lows, self._highs = Tiled(self.low), Tiled(self.high)
        self.levels = np.array(levels or [0])
        self.categories = tuple(columns for axis, columns in zip(axes, self._columns, strict=True) if axis.unordered)

    @cached_property
    def census(self) -> GridEnumerator:
        """The points of a discrete space."""
        return GridEnumerator(self.axes, self.conditions, self.rules.comparisons if self.rules else ())

    @property
    def size(self) -> int:
        return self.census.size

    @property
    def labels(self) -> tuple[str, ...]:
        return self.names or tuple(str(index) for index in range(len(self.axes)))

    def problem(self, budget: int, **others: Any) -> Problem:
        """`others` are the fields of a `Problem` that come from the job and not from its space."""
        box = self.low, self.high, self.levels, self.categories
        return Problem(*box, self.snap, self.round, budget, rules=self.rule_values, **others)

    def decode(self, coordinates: Floats) -> Floats:
        """Coordinates to settings, which keep the bounds, the conditions and the rules."""
        return self.settle(self.convert(coordinates))

    def settle(self, params: Floats) -> Floats:
        """Settings within the bounds to the nearest that keep the conditions and the rules too."""
        params = self._rest_idle(params)
        return params if self.rules is None else self._rest_idle(self.rules.repair(params))

    def contains(self, params: Floats) -> Bools:
        """Which points keep the rules, and have their idle parameters at rest."""
        resting: Bools = np.all(self._rest_idle(params) == params, axis=1)
        return resting if self.rules is None else resting & ~self.rules.broken(params).any(axis=1)

    def active(self, params: Floats) -> Bools:
        """Which parameters of each point exist."""
        return self.conditions.active(params)

    def _rest_idle(self, params: Floats) -> Floats:
        return np.where(self.active(params), params, self._idle) if self.conditions else params

    @cached_property
    def _idle(self) -> Floats:
        return np.array([axis.idle for axis in self.axes])

    @property
    def rule_values(self) -> Callable[[Floats], Floats] | None:
        """From coordinates, which are not repaired first, to columns that are at most 0 where the rules are kept."""
        rules = self.rules
        return None if rules is None else lambda coordinates: rules.values(self.convert(coordinates))

    def broken_rule(self, params: Floats | Sequence[float]) -> str | None:
        """The first rule that one point breaks."""
        if self.rules is None:
            return None
        broken = self.rules.broken(np.array([params], float))[0]
        return self.rules.texts[broken.argmax()] if broken.any() else None

    def outside(self, params: Floats) -> Bools:
        """Which measured points are beyond a bound, or off a rule by 0.5% or more of the size of its terms."""
        outside: Bools = self._beyond_bounds(params).any(axis=1)
        return outside if self.rules is None else outside | self.rules.broken(params, measured=True).any(axis=1)

    def why_outside(self, params: Floats | Sequence[float]) -> str | None:
        """The first reason why one measured point is `outside`, or None if it is not."""
        point = np.array([params], float)
        if (beyond := self._beyond_bounds(point)[0]).any():
            index = int(beyond.argmax())
            axis, given = self.axes[index], point[0, index]
            return f"parameter {self.labels[index]} is {given:.15g}, outside {axis.low:.15g} to {axis.high:.15g}"
        if self.rules is not None and (broken := self.rules.broken(point, measured=True)[0]).any():
            return f"it breaks the rule {quote(self.rules.texts[broken.argmax()])}"
        return None

    def _beyond_bounds(self, params: Floats) -> Bools:
        return np.asarray((params < self._bounds[0]) | (params > self._bounds[1]))

    @cached_property
    def _bounds(self) -> Floats:
        """With room for the last digits, so that 0.1 + 0.2 is not above 0.3."""
        bounds = np.array([(axis.low, axis.high) for axis in self.axes], float).T
        with np.errstate(over="ignore"):
            return np.asarray(bounds + [[-1e-15], [1e-15]] * np.abs(bounds))

    def allows(self, params: Floats) -> Bools:
        """Which points have each parameter within its bounds and on its grid. A measured point may not."""
        allowed = np.ones(len(params), bool)
        for axis, indices, _ in self.groups:
            allowed &= axis.allows(params[:, indices]).all(axis=1)
        return allowed

    def convert(self, coordinates: Floats) -> Floats:
        """Coordinates to settings that are inside the bounds whatever rounding has done, but not yet settled."""
        count = len(coordinates)
        coordinates = np.fmax(coordinates, self._lows(count))
        np.fmin(coordinates, self._highs(count), out=coordinates)
        if self.plain:
            return coordinates
        params = np.empty((len(coordinates), len(self.axes)))
        for axis, indices, columns in self.groups:
            block = coordinates[:, columns].reshape(len(coordinates) * len(indices), axis.width)
            params[:, indices] = axis.decode(block).reshape(len(coordinates), len(indices))
        return params

    def encode(self, params: Floats) -> Floats:
        coordinates = np.zeros((len(params), len(self.low)))
        for axis, indices, columns in self.groups:
            coordinates[:, columns] = axis.encode(params[:, indices].ravel()).reshape(len(params), len(columns))
        return coordinates

    def snap(self, coordinates: Floats) -> Floats:
        return coordinates if self.plain or self._fixed else self.encode(self.decode(coordinates))

    def round(self, coordinates: Floats) -> Floats:
        """Like `snap`, but each parameter by itself, with no regard to conditions and rules."""
        return coordinates if self.plain or self._fixed else self.encode(self.convert(coordinates))

    @cached_property
    def groups(self) -> list[tuple[Axis, list[int], list[int]]]:
        """Equal axes with their settings' and coordinates' columns, so that 100 bits convert in one step."""
        groups: dict[Axis, tuple[list[int], list[int]]] = {}
        for index, (axis, span) in enumerate(zip(self.axes, self._columns, strict=True)):
            indices, columns = groups.setdefault(axis, ([], []))
            indices.append(index)
            columns.extend(range(span.start, span.stop))
        return [(axis, indices, columns) for axis, (indices, columns) in groups.items()]

    def show(self, params: Floats) -> list[Point]:
        """Settings to the user's points."""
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

    def read(self, x: Any) -> list[float]:
        """A user's point to settings, or a ValueError that names the parameter."""
        return self._read(x, measured=False)

    def read_measured(self, x: Any) -> list[float]:
        """As `read`, for a point that has a result. Its numbers stay as given: between steps, or beyond the bounds."""
        return self._read(x, measured=True)

    def _read(self, x: Any, measured: bool) -> list[float]:
        if self.conditions:
            return self._read_conditional(x, measured)
        if self.names is not None:
            if not isinstance(x, dict) or set(x) != set(self.names):
                raise ValueError(f"must be an object with exactly these keys: {', '.join(self.names)}")
            x = [x[name] for name in self.names]
        elif not isinstance(x, list) or len(x) != len(self.axes):
            raise ValueError(f"must be a list of {len(self.axes)} numbers")
        return [self._read_one(index, given, measured) for index, given in enumerate(x)]

    def _read_conditional(self, x: Any, measured: bool) -> list[float]:
        """Whatever is given for an idle parameter is ignored: a sheet has a blank there, and an old log anything."""
        names = self.labels
        if not isinstance(x, dict):
            raise ValueError(f"must be an object with keys among: {', '.join(names)}")
        for name in x:
            if name not in names:
                raise ValueError(f"unknown parameter {quote(name)}: {suggest(name, names)}")
        params: dict[int, float] = {}
        for index, conditions in self._reading_order:
            if all(params.get(condition.parent) in condition.params for condition in conditions):
                if names[index] not in x:
                    raise ValueError(f"parameter {names[index]}: is missing: add it")
                params[index] = self._read_one(index, x[names[index]], measured)
        return [params.get(index, axis.idle) for index, axis in enumerate(self.axes)]

    @cached_property
    def _reading_order(self) -> list[tuple[int, list[Condition]]]:
        own: dict[int, list[Condition]] = {index: [] for index in self.conditions.parents_first(range(len(self.axes)))}
        for condition in self.conditions.items:
            own[condition.child].append(condition)
        return list(own.items())

    def _read_one(self, index: int, given: Any, measured: bool) -> float:
        try:
            return self.axes[index].read_measured(given) if measured else self.axes[index].read(given)
        except ValueError as error:
            raise ValueError(f"parameter {self.labels[index]}: {error}") from None
