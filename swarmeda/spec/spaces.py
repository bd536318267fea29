"""Builds the space of a job from its `bounds` or `space`, and its `require`."""

import graphlib
from collections.abc import Mapping, Sequence
from functools import lru_cache

from swarmeda.parsing.validation import quote, refuse, suggest
from swarmeda.space import Axis, Space, float_axis
from swarmeda.space.conditions import Condition, Conditions
from swarmeda.space.rules import RuleError, Rules
from swarmeda.spec.parameters import FloatParameter, Parameter

# A spec is validated each time that its job is loaded, and rules take a search to check. They never change.
_rules_of = lru_cache(maxsize=32)(Rules)


def space_of(
    bounds: Sequence[tuple[float, float]] | None, parameters: Mapping[str, Parameter] | None, require: Sequence[str]
) -> Space:
    """Refuses with paths that start at the job's fields."""
    if parameters is None:
        names, axes, conditions = None, [float_axis(low, high) for low, high in bounds or ()], Conditions()
    else:
        names = sorted(parameters)  # so that the order of the keys never changes a result
        axes = [parameters[name].axis() for name in names]
        conditions = _conditions(parameters, names, axes)
    if not require:
        return Space(axes, names, conditions)
    try:
        in_rules = names or [f"x{index}" for index in range(len(axes))]
        rules = _rules_of(tuple(require), tuple(in_rules), tuple(axes), conditions)
    except RuleError as error:
        refuse(("require", error.rule), str(error))
    return Space(axes, names, conditions, rules)


def check_steps(parameters: Mapping[str, Parameter] | None) -> None:
    """For a new job only: a stored one may have such a step, and must still open."""
    for name, parameter in (parameters or {}).items():
        if (axis := parameter.axis()).levels == 1 and axis.low < axis.high:
            cause = f"is larger than the range from {axis.low:.15g} to {axis.high:.15g}"
            refuse(("space", name, "step"), f"{cause}, so only {axis.low:.15g} would be tried: make it smaller")


def _conditions(parameters: Mapping[str, Parameter], names: list[str], axes: list[Axis]) -> Conditions:
    columns = {name: column for column, name in enumerate(names)}
    items = []
    for name in names:
        path = ("space", name, "when")
        for parent, values in sorted((parameters[name].when or {}).items()):
            if parent not in columns:
                refuse(path, f"unknown parameter {quote(parent)}: {suggest(parent, names)}")
            if isinstance(parameters[parent], FloatParameter):
                refuse(path, f"{quote(parent)} is a float: name a categorical, a bool or an int")
            try:
                params = {axes[columns[parent]].read(value) for value in values}
            except ValueError as error:
                refuse((*path, parent), str(error))
            items.append(Condition(columns[name], columns[parent], tuple(sorted(params))))
    conditions = Conditions(tuple(items))
    try:
        _ = conditions.in_order
    except graphlib.CycleError as error:
        cycle = [names[column] for column in reversed(error.args[1])]
        refuse(("space", cycle[0], "when"), f"makes a cycle ({' needs '.join(cycle)}): remove one of the conditions")
    return conditions
