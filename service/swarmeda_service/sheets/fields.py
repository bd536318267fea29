"""How parameters are laid out in columns. A list has one for each entry, and an order or a subset has one in all."""

from typing import NamedTuple

from swarmeda.space import Axis, ListOf, Space
from swarmeda.space.compound import Arrangement
from swarmeda_service.sheets.columns import Column


class Field(NamedTuple):
    column: Column
    kind: Axis | Arrangement
    param: int  # the first that it holds


def fields_of(space: Space) -> dict[str, list[Field]]:
    """By the name of the parameter."""
    fields = {}
    for name, own in space.columns.items():
        if isinstance(kind := space.parameters[name], ListOf):
            fields[name] = [Field(Column("x", space.labels[at]), kind.axis, at) for at in range(own.start, own.stop)]
        else:
            assert isinstance(kind, Axis | Arrangement)
            fields[name] = [Field(Column("x", name), kind, own.start)]
    return fields
