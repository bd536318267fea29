"""Reads the points of an earlier job in a new job's space. Parameters are matched by name, or for bounds by place."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.space import Compound, ListOf, Order, Space, Subset
from swarmeda.space.layout import Kind


class EarlierPoints(NamedTuple):
    units: Floats  # in the unit cube. A parameter that a point lacks is in the middle, or at its first choice
    is_readable: Bools  # false where a value has no meaning here, such as a choice that was removed
    overshoot: Floats  # how far each lay beyond the bounds, in ranges
    lacks: Bools  # the coordinates of the parameters that no point has
    shared: list[str]  # the names of the other parameters
    fault: str | None  # why the first value that could not be read could not


def read_points(space: Space, xs: Sequence[Any]) -> EarlierPoints:
    points = [_by_name(space, x) for x in xs]
    params, is_readable = np.tile(space.layout.inactive, (len(xs), 1)), np.ones(len(xs), bool)
    lacks, shared, fault = np.ones(len(space.low), bool), [], None
    for name, kind in space.parameters.items():
        columns, given, failed = space.columns[name], [row for row, point in enumerate(points) if name in point], []
        for row in given:
            try:
                params[row, columns] = kind.read(_fitted(kind, points[row][name]), measured=True)
            except ValueError as error:
                fault = fault or f"parameter {name}: {error}"
                failed.append(row)
        if len(failed) < len(given):  # or else it only has the same name
            shared.append(name)
            is_readable[failed], lacks[space.coordinates_of(columns)] = False, False
    params = np.where(space.active(params), params, space.layout.inactive)
    units = (space.encode(params) - space.low) / (space.high - space.low)
    return EarlierPoints(units, is_readable, _overshoot(space, params), lacks, shared, fault)


def _by_name(space: Space, x: Any) -> dict[str, Any]:
    if space.names is None:
        return dict(zip(space.parameters, x, strict=False)) if isinstance(x, list) else {}
    return x if isinstance(x, dict) else {}


def _fitted(kind: Kind, value: Any) -> Any:
    """Items and entries may have been added or dropped, just as parameters may. New ones go last."""
    if not (isinstance(kind, Compound) and isinstance(value, list) and value):
        return value
    if isinstance(kind, ListOf):
        return value[: kind.length] + value[-1:] * (kind.length - len(value))
    assert isinstance(kind, Order | Subset)
    indices = [index for item in value if (index := kind.items.index_of(item)) is not None]
    if isinstance(kind, Order) and indices:
        indices += sorted(set(range(kind.length)).difference(indices))
    return [kind.items.choices[index] for index in indices] or value


def _overshoot(space: Space, params: Floats) -> Floats:
    squares = np.zeros(len(params))
    for axis, indices, _ in space.groups:
        if axis.choices is None and axis.low < axis.high:
            with np.errstate(all="ignore"):  # as for a negative number on a log scale
                low, high = axis.position(np.array([axis.low, axis.high], float)) / 2
                shares = np.nan_to_num((axis.position(params[:, indices]) / 2 - low) / (high - low), nan=-1)
                squares += np.square(shares - shares.clip(0, 1)).sum(axis=1)
    return np.sqrt(squares)
