"""Builds the space of a job from its `bounds` or `space`, and its `require`."""

import graphlib
from collections.abc import Mapping, Sequence
from functools import lru_cache

from swarmeda.parsing.validation import quote, refuse, suggest
from swarmeda.space import Compound, Space, float_axis
from swarmeda.space.conditions import Condition, Conditions
from swarmeda.space.layout import Layout
from swarmeda.space.rules import RuleError, Rules
from swarmeda.spec.parameters import FloatParameter, Parameter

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
        conditions = _conditions(parameters, layout)
    if not require:
        return Space(layout.kinds, names, conditions)
    try:
        rules = _rules_of(tuple(require), layout.labels, layout.axes, conditions)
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
