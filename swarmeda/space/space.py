"""Converts between the three forms of a point.

- `x` is the user's list or object.
- `params` hold one number for each axis: a value, or the index of a choice. An order, a subset or a list takes several
  axes (see `Compound`). Params are what is stored.
- `coordinates` are what algorithms move (see `Problem`).

A parameter is inactive while its condition does not hold. It then has one fixed param, and is left out of `x`.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints, Tiled
from swarmeda.core.problem import Problem
from swarmeda.core.problem import Subset as SubsetColumns
from swarmeda.parsing.validation import quote, suggest
from swarmeda.space.axis import Axis, group_equal
from swarmeda.space.compound import Compound, Order, Subset
from swarmeda.space.conditions import Condition, Conditions
from swarmeda.space.grid import GridEnumerator
from swarmeda.space.layout import Kind, Layout
from swarmeda.space.rules import Rules

Point = list[Any] | dict[str, Any]


class Space:
    """Parameters in a fixed order. With `names`, a point is an object; without, a list. A space never changes."""

    def __init__(
        self,
        kinds: Sequence[Kind],
        names: Sequence[str] | None = None,
        conditions: Conditions | None = None,
        rules: Rules | None = None,
    ) -> None:
        self.names = None if names is None else tuple(names)
        self.layout = Layout(tuple(kinds), self.names or tuple(map(str, range(len(kinds)))))
        self.axes = axes = self.layout.axes
        self.parameters = self.layout.parameters  # by name; those of `bounds` are "0", "1", …
        self.columns = self.layout.columns  # of each parameter's params
        self.has_compounds = any(isinstance(kind, Compound) for kind in kinds)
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
        return GridEnumerator(self.layout, self.conditions, self.rules.comparisons if self.rules else ())

    @property
    def size(self) -> int:
        return self.grid.size

    @property
    def labels(self) -> tuple[str, ...]:
        """One for each axis, such as `rate` or `power[3]`."""
        return self.layout.labels

    @cached_property
    def groups(self) -> list[tuple[Axis, Ints, Ints]]:
        """Equal axes, with the columns of their params and of their coordinates."""
        return self._groups_without(set())

    @cached_property
    def _independent_groups(self) -> list[tuple[Axis, Ints, Ints]]:
        """Without the axes of orders and subsets, which are converted together."""
        return self._groups_without({at for _, own in self.layout.arrangements for at in range(own.start, own.stop)})

    def _groups_without(self, left_out: set[int]) -> list[tuple[Axis, Ints, Ints]]:
        groups = []
        for axis, indices in group_equal(self.axes).items():
            if own := [index for index in indices if index not in left_out]:
                groups.append(
                    (axis, np.array(own), np.array([at for index in own for at in self._columns[index]], int))
                )
        return groups

    def coordinates_of(self, columns: slice) -> slice:
        """The coordinates that stand for this run of params."""
        return slice(self._columns[columns.start].start, self._columns[columns.stop - 1].stop)

    def problem(self, budget: int, **others: Any) -> Problem:
        """`others` are the fields of a `Problem` that come from the job and not from its space."""
        box = self.low, self.high, self.levels, self.categories
        arranged = [(kind, self.coordinates_of(own)) for kind, own in self.layout.arrangements if kind.axis.width]
        return Problem(
            *box,
            self.snap,
            self.round,
            budget,
            rules=self.rule_values,
            orders=tuple(own for kind, own in arranged if isinstance(kind, Order)),
            subsets=tuple(SubsetColumns(own, k.min_size, k.max_size) for k, own in arranged if isinstance(k, Subset)),
            lists=tuple(self.coordinates_of(own) for kind, own in self.layout.lists if kind.axis.width),
            **others,
        )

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
        for axis, indices, columns in self._independent_groups:
            block = coordinates[:, columns].reshape(count * len(indices), axis.width)
            params[:, indices] = axis.decode(block).reshape(count, len(indices))
        for kind, own in self.layout.arrangements:
            params[:, own] = kind.decode(coordinates[:, self.coordinates_of(own)]) if kind.axis.width else 0
        return params

    def repair(self, params: Floats) -> Floats:
        """Params within the bounds to the nearest that keep the conditions and the rules too."""
        params = self._reset_inactive(params)
        return params if self.rules is None else self._reset_inactive(self.rules.repair(params))

    def encode(self, params: Floats) -> Floats:
        """Params to coordinates. A point that was measured beyond a bound is clipped."""
        coordinates = np.zeros((len(params), len(self.low)))
        for axis, indices, columns in self._independent_groups:
            block = params[:, indices].ravel().clip(axis.low, axis.high)
            coordinates[:, columns] = axis.encode(block).reshape(len(params), len(columns))
        for _, own in self.layout.arrangements:
            coordinates[:, self.coordinates_of(own)] = params[:, own]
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
        return np.where(self.active(params), params, self.layout.inactive) if self.conditions else params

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
        for kind, own in self.layout.arrangements:
            inside &= kind.allows(params[:, own])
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
        for kind, own in self.layout.arrangements:
            outside |= ~kind.allows(params[:, own])
        return np.asarray(outside | self.rules.broken(params, measured=True).any(axis=1) if self.rules else outside)

    def why_outside(self, params: Floats | Sequence[float]) -> str | None:
        """The first reason why one measured point is `outside`, or None if it is not."""
        for index in np.flatnonzero(self._beyond_bounds(np.array(params, float))).tolist():
            axis, name = self.axes[index], self.labels[index]
            return f"parameter {name} is {params[index]:.15g}, outside {axis.low:.15g} to {axis.high:.15g}"
        for name, kind in self.parameters.items():
            if isinstance(kind, Subset) and (fault := kind.size_fault(np.array(params[self.columns[name]]))):
                return f"parameter {name} {fault}"
        return (rule := self.broken_rule(params, measured=True)) and f"it breaks the rule {quote(rule)}"

    def _beyond_bounds(self, params: Floats) -> Bools:
        inside = params.clip(*self._bounds)
        return np.asarray(np.abs(params / 2 - inside / 2) > 5e-16 * np.abs(inside))  # 0.1 + 0.2 is not above 0.3

    @cached_property
    def _bounds(self) -> Floats:
        return np.array([(axis.low, axis.high) for axis in self.axes], float).T

    def show(self, params: Floats) -> list[Point]:
        """Params to the user's points."""
        if self.plain and not self.has_compounds:
            rows = params.tolist()
        else:
            columns = [kind.show(self._own(params, name)) for name, kind in self.parameters.items()]
            rows = [list(row) for row in zip(*columns, strict=True)]
        if self.names is None:
            return list(rows)
        points = [zip(self.names, row, strict=True) for row in rows]
        if not self.conditions:
            return [dict(point) for point in points]
        active = self.active(params)[:, [own.start for own in self.columns.values()]]
        return [dict(compress(*pair)) for pair in zip(points, active.tolist(), strict=True)]

    def _own(self, params: Floats, name: str) -> Floats:
        """One parameter's params, as its own methods take them."""
        columns = self.columns[name]
        return params[:, columns] if isinstance(self.parameters[name], Compound) else params[:, columns.start]

    def read(self, x: Any, measured: bool = False) -> list[float]:
        """A user's point to params, or a ValueError that names the parameter.

        What is given for an inactive parameter is ignored: a sheet has a blank there, and an old log may have anything.
        """
        given, params = self._by_name(x), self.layout.inactive.tolist()
        active: dict[int, float] = {}
        for name, conditions in self.reading_order:
            if not conditions or all(active.get(each.parent) in each.params for each in conditions):
                kind, columns = self.parameters[name], self.columns[name]
                try:
                    if name not in given:
                        raise ValueError("is missing: add it")
                    if isinstance(kind, Compound):
                        params[columns] = kind.read(given[name], measured)
                    else:
                        params[columns.start] = active[columns.start] = kind.read(given[name], measured)
                except ValueError as error:
                    raise ValueError(f"parameter {name}: {error}") from None
        return params

    def read_measured(self, x: Any) -> list[float]:
        """As `read`, for a point that has a result. Its numbers stay as given: between steps, or beyond the bounds."""
        return self.read(x, measured=True)

    def _by_name(self, x: Any) -> dict[str, Any]:
        if self.names is None:
            if not isinstance(x, list) or len(x) != len(self.axes):
                raise ValueError(f"must be a list of {len(self.axes)} numbers")
            return dict(zip(self.parameters, x, strict=True))
        if not isinstance(x, dict) or not (self.conditions or x.keys() == self.parameters.keys()):
            keys = "keys among" if self.conditions else "exactly these keys"
            raise ValueError(f"must be an object with {keys}: {', '.join(self.names)}")
        for name in x.keys() - self.parameters.keys():
            raise ValueError(f"unknown parameter {quote(name)}: {suggest(name, self.names)}")
        return x

    @cached_property
    def reading_order(self) -> list[tuple[str, list[Condition]]]:
        """Each parameter's name and conditions, with parents before their children."""
        names = {own.start: name for name, own in self.columns.items()}
        order = self.conditions.parents_first(names)
        return [(names[index], [each for each in self.conditions.items if each.child == index]) for index in order]

    def translate(self, params: Floats, source: "Space") -> tuple[Floats, Bools]:
        """Reads params that were stored under another space: an earlier job's, or an earlier version of this one.

        Parameters are matched by name, and values are taken as measured. Also returns which points are complete.
        Where a value has no meaning here, such as a choice that was removed, the param is the inactive one. Of an
        order, a subset or a list, as much is kept as has a meaning.
        """
        found, was_active = np.tile(self.layout.inactive, (len(params), 1)), source.active(params)
        missing = np.ones(found.shape, bool)
        for name in self.parameters.keys() & source.parameters.keys():
            new, old, theirs = self.parameters[name], source.parameters[name], source._own(params, name)
            if isinstance(new, Compound) and type(new) is type(old):
                values, complete = new.translate(theirs, old)
            elif isinstance(new, Compound) or isinstance(old, Compound):
                continue
            else:
                values = new.translate(theirs, old)[:, None]
                complete = ~np.isnan(values[:, 0])
            own, existed = self.columns[name], was_active[:, source.columns[name].start, None]
            found[:, own] = np.where(existed & ~np.isnan(values), values, found[:, own])
            missing[:, own] = ~(existed & complete[:, None])
        translated = self._reset_inactive(found)
        return translated, np.asarray(~(missing & self.active(translated)).any(axis=1))
