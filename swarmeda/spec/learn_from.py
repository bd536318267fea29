"""The entries of `learn_from`: the id of an earlier job, or rows of earlier results."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Any, NotRequired

import orjson
from pydantic import BaseModel, Field, TypeAdapter, WrapValidator
from typing_extensions import TypedDict

from swarmeda.parsing.validation import Integer, Model, refuse
from swarmeda.spec.outcomes import Measurement, MetricValue
from swarmeda.spec.points import X

_MAX_SHOWN_BYTES = 50_000  # of rows in a stored spec, which every read of the job returns


class EarlierRow(TypedDict):
    """A result of related work. Other fields are ignored, so a row of `evaluations` is one too."""

    x: X
    value: NotRequired[Measurement]
    constraints: NotRequired[list[Measurement] | None]
    metrics: NotRequired[dict[str, MetricValue] | None]
    error: NotRequired[str | None]
    excluded: NotRequired[bool]
    stopped_at_step: NotRequired[Integer | None]


class OmittedRows(Model):
    """Stands for a long list in a stored spec."""

    rows: Integer = Field(ge=0, description="How many were given")


_ROWS = TypeAdapter(list[EarlierRow])


def read_rows(given: Sequence[Any]) -> list[EarlierRow]:
    """They stay plain dicts, because there may be hundreds of thousands."""
    rows = _ROWS.validate_python([vars(row) if isinstance(row, BaseModel) else row for row in given])
    for index, row in enumerate(rows):
        if row.keys().isdisjoint(("value", "metrics", "error")):
            refuse((index,), "has no result: add `value` or `metrics`. A point to be evaluated goes in `initial`")
    return rows


def _read_entry(given: Any, _handler: Any) -> Any:
    """pydantic would report an error for each member of the union."""
    if isinstance(given, str | OmittedRows):
        return given
    if isinstance(given, list | tuple):
        return read_rows(given)
    if isinstance(given, dict) and given.keys() == {"rows"}:
        return OmittedRows.model_validate(given)
    if isinstance(given, dict) and "x" in given:
        raise ValueError("is a single row: put the rows of each earlier job in a list of their own, as in [[ROW, …]]")
    raise ValueError('must be a job\'s id, or a list of rows such as {"x": …, "value": …}')


EarlierEntry = Annotated[str | list[EarlierRow] | OmittedRows, WrapValidator(_read_entry)]


def without_long_lists(entries: Sequence[EarlierEntry]) -> list[EarlierEntry]:
    """For the stored spec. The job keeps the rows that it uses apart from that."""
    rows = itertools.chain.from_iterable(entry for entry in entries if isinstance(entry, list))
    if all(size <= _MAX_SHOWN_BYTES for size in itertools.accumulate(len(_as_json(row)) for row in rows)):
        return list(entries)
    return [OmittedRows(rows=len(entry)) if isinstance(entry, list) else entry for entry in entries]


def _as_json(row: EarlierRow) -> bytes:
    try:
        return orjson.dumps(row)
    except TypeError:  # such as an integer of over 64 bits
        return repr(row).encode()
