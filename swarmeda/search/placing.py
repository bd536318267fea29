"""Points that were made in an earlier version of a job's space, as params of the present one.

Some have no params here: one with a choice that was removed, or with a parameter whose condition has changed. Such a
point keeps its `x` among its details. Its params are a placeholder, from which nothing may learn.
"""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.space import Space
from swarmeda.spec.outcomes import Details
from swarmeda.spec.points import as_measured, outside_warnings


def place(space: Space, xs: Sequence[Any]) -> tuple[Floats, list[Details]]:
    """The params of measured points, and for each its details `outside` and `x`, where it has them."""
    params, details = np.tile(space.layout.inactive, (len(xs), 1)), [Details() for _ in xs]
    for row, x in enumerate(xs):
        try:
            if space.conditions and not x.keys() <= _active(space, x).keys():
                raise ValueError("reading it would drop a value that was measured")
            params[row] = space.read_measured(x)
        except ValueError:
            details[row] = {"outside": True, "x": x}
    for row in np.flatnonzero(space.outside(params)).tolist():
        details[row]["outside"] = True
    return params, details


def translate(space: Space, params: Floats, old: Space, was: Mapping[str, Any]) -> tuple[Floats, Bools]:
    """As `with_was` and `place`, many times quicker, from the params of the old space. Says for which rows it holds."""
    kinds = {name: space.parameters[name] for name in was if name not in old.parameters}
    source = Space([*old.layout.kinds, *kinds.values()], [*old.parameters, *kinds], old.conditions)
    filled = (np.tile(kind.read(was[name], measured=True), (len(params), 1)) for name, kind in kinds.items())
    translated, is_complete = space.translate(np.hstack([params, *filled]), source)
    before, after = (
        each.active(rows)[:, [each.columns[name].start for name in old.parameters]]
        for each, rows in ((old, params), (space, translated))
    )
    return translated, is_complete & (before <= after).all(axis=1)


def measured_warnings(space: Space, names: Sequence[str], xs: Sequence[Any]) -> list[str]:
    """A sentence for each of these measured points that lies outside the space."""
    params, details = place(space, xs)
    placed = [row for row, own in enumerate(details) if "x" not in own]
    return outside_warnings(space, [names[row] for row in placed], params[placed]) + [
        f"{name} is outside the space, so it cannot be the best: parameter {min(misfits(space, own['x']))} has changed"
        for name, own in zip(names, details, strict=True)
        if "x" in own
    ]


def with_was(space: Space, x: Any, was: Mapping[str, Any]) -> Any:
    """The point with a value from `was` for each active parameter that it lacks."""
    if not was:
        return x
    active = _active(space, {**was, **x}) if space.conditions else space.parameters
    return {
        name: x[name] if name in x else was[name]
        for name in space.parameters
        if name in x or (name in was and name in active)
    }


def misfits(space: Space, x: Mapping[str, Any]) -> set[str]:
    """The parameters because of which this point has no params."""
    active = _active(space, x)
    return {name for name, is_read in active.items() if not is_read} | x.keys() - active.keys()


def with_read_values(space: Space, x: Mapping[str, Any]) -> dict[str, Any]:
    """For a point that has no params: each value as the space shows it, such as 5.0 for "5", apart from the misfits."""
    kept = misfits(space, x)
    return {name: item if name in kept else as_measured(space.parameters[name], item) for name, item in x.items()}


def _active(space: Space, x: Mapping[str, Any]) -> dict[str, bool]:
    """The parameters whose conditions hold at this point, and for each whether it can read the point's value."""
    params: dict[int, Any] = {}
    active = {}
    for name, conditions in space.reading_order:
        if all(params.get(each.parent) in each.params for each in conditions):
            active[name] = False
            with contextlib.suppress(KeyError, ValueError):
                params[space.columns[name].start] = space.parameters[name].read(x[name], measured=True)
                active[name] = True
    return active
