"""Builds the space of a job from its `bounds` or `space`, and its `require`."""

import graphlib
from collections.abc import Mapping, Sequence
from functools import lru_cache

from swarmeda.parsing.validation import quote, refuse, suggest
from swarmeda.space import Compound, ListOf, Space, float_axis
from swarmeda.space.conditions import Condition, Conditions
from swarmeda.space.layout import Layout
from swarmeda.space.max_change import MaxChange
from swarmeda.space.rules import RuleError, Rules
from swarmeda.spec.parameters import FloatParameter, Parameter

MAX_ENTRIES = 10_000  # of all the orders, subsets and lists of a space
_MAX_COUNTED_ENTRIES = 20

# A spec is validated each time that its job is loaded, and rules take a search to check. They never change.
_rules_of = lru_cache(maxsize=32)(Rules)


def space_of(
    bounds: Sequence[tuple[float, float]] | None, parameters: Mapping[str, Parameter] | None, require: Sequence[str]
) -> Space:
    """Refuses with paths that start at the job's fields."""
    if parameters is None:
        names, conditions = None, Conditions()
        axes = tuple(float_axis(low, high) for low, high in bounds or ())
        layout = Layout(axes, tuple(f"x{index}" for index in range(len(axes))))  # as rules name them
    else:
        names = tuple(sorted(parameters))  # so that the order of the keys never changes a result
        layout = Layout(tuple(parameters[name].kind() for name in names), names)
        _check_size(layout)
        _check_names(layout)
        conditions = _conditions(parameters, layout)
    if not (require or layout.max_changes):
        return Space(layout.kinds, names, conditions)
    try:
        rules = _rules_of(tuple(require), layout, conditions)
    except RuleError as error:
        refuse(("require", error.rule), str(error))
    return Space(layout.kinds, names, conditions, rules)


def check_steps(parameters: Mapping[str, Parameter] | None) -> None:
    """For a new job only: a stored one may have such a step, and must still open."""
    for name, parameter in (parameters or {}).items():
        axis = kind.axis if isinstance(kind := parameter.kind(), Compound) else kind
        if axis.levels == 1 and axis.low < axis.high:
            cause = f"is larger than the range from {axis.low:.15g} to {axis.high:.15g}"
            refuse(("space", name, "step"), f"{cause}, so only {axis.low:.15g} would be tried: make it smaller")
        most = kind.max_change if isinstance(kind, ListOf) and axis.levels > 1 else None
        if most and not MaxChange(axis, 2, most).limit:
            refuse(("space", name, "max_change"), "is less than one step, so all entries would be equal: raise it")


def parameters_for_budget(space: Space) -> int:
    """For the default budget. A long order counts for less than its items, or its job could not be stored."""
    return sum(min(own.stop - own.start, _MAX_COUNTED_ENTRIES) for own in space.columns.values())


def _check_size(layout: Layout) -> None:
    """Before anything is built, since a few words of a spec can ask for millions of entries."""
    total = sum(kind.length * max(1, kind.axis.width) for kind in layout.kinds if isinstance(kind, Compound))
    if total > MAX_ENTRIES:
        refuse(
            ("space",),
            f"has {total:,} items and entries in all, and the limit is {MAX_ENTRIES:,} "
            "(an entry with three or more choices counts once for each): use fewer",
        )


def _check_names(layout: Layout) -> None:
    """Templates and sheets call an entry `name[3]`, so no parameter may have such a name too."""
    for name in layout.names:
        whole = name.rpartition("[")[0]
        if name.endswith("]") and isinstance(layout.parameters.get(whole), Compound):
            refuse(("space", name), f"looks like an entry of {quote(whole)}: rename one of them")


def _conditions(parameters: Mapping[str, Parameter], layout: Layout) -> Conditions:
    items = []
    for name, own in layout.columns.items():
        path = ("space", name, "when")
        for parent, values in sorted((parameters[name].when or {}).items()):
            if parent not in parameters:
                refuse(path, f"unknown parameter {quote(parent)}: {suggest(parent, layout.names)}")
            if isinstance(kind := layout.parameters[parent], Compound):
                refuse(path, f"{quote(parent)} has a list as its value: name a single categorical, bool or int")
            if isinstance(parameters[parent], FloatParameter):
                refuse(path, f"{quote(parent)} is a float: name a categorical, a bool or an int")
            try:
                params = tuple(sorted({kind.read(value) for value in values}))
            except ValueError as error:
                refuse((*path, parent), str(error))
            items += [Condition(child, layout.columns[parent].start, params) for child in range(own.start, own.stop)]
    conditions = Conditions(tuple(items))
    try:
        _ = conditions.in_order
    except graphlib.CycleError as error:
        cycle = [layout.labels[column] for column in reversed(error.args[1])]
        refuse(("space", cycle[0], "when"), f"makes a cycle ({' needs '.join(cycle)}): remove one of the conditions")
    return conditions
