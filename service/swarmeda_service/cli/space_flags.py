"""The flags of `swarmeda update` that change a job's parameters, rules and limits."""

from collections.abc import Callable
from typing import Annotated

import typer

from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda.parsing.validation import suggest
from swarmeda_service.cli.fields import pairs_of
from swarmeda_service.cli.spec_files import read_spec

_FIELDS = ("space", "bounds", "require", "metrics")

SpaceFile = Annotated[
    str | None,
    typer.Option("--space", metavar="FILE", help="Changes to space, bounds, require or metrics, as in a spec file."),
]
Low = Annotated[
    list[str] | None, typer.Option("--low", metavar="NAME=NUMBER", help="A new lower bound. May be repeated.")
]
High = Annotated[list[str] | None, typer.Option("--high", metavar="NAME=NUMBER", help="A new upper bound. Likewise.")]
Require = Annotated[
    list[str] | None, typer.Option("--require", metavar="RULE", help="Once for each rule. They replace the old ones.")
]


def space_changes_of(
    file: str | None,
    low: list[str] | None,
    high: list[str] | None,
    rules: list[str] | None,
    job: Callable[[], Document],
) -> Document:
    """The fields for a `PATCH`. `job` reads the job, and is called only for new bounds."""
    changes = read_spec(file) if file else {}
    if others := [name for name in changes if name not in _FIELDS]:
        raise SpecError(f"--space: {file} has {others[0]!r}, and may have only {', '.join(_FIELDS)}")
    if rules:
        changes["require"] = list(filter(None, rules))
    ends = [
        (side, *pair)
        for side, words in (("low", low), ("high", high))
        for pair in pairs_of(words or [], f"--{side}").items()
    ]
    if ends and changes.keys() & {"space", "bounds"}:
        raise SpecError(f"--low and --high do not go with parameters in {file}: put the new bounds there")
    for side, name, number in ends:
        if (spec := job()["spec"])["bounds"] is None:
            changes.setdefault("space", {}).setdefault(name, {})[side] = number
            continue
        bounds = changes.setdefault("bounds", spec["bounds"])
        indices = [str(index) for index in range(len(bounds))]
        if (index := name.removeprefix("x").removeprefix(".")) not in indices:  # as in rules and in sheets
            raise SpecError(f"--{side} {name}: there is no such parameter: {suggest(index, indices)}")
        bounds[int(index)][side == "high"] = number
    return changes
