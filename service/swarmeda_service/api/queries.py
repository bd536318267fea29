"""Query parameters, and the shape of a page."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from fastapi import Depends, Request
from pydantic import AfterValidator, Field, model_validator

from swarmeda.parsing.validation import MAX_EXACT_INTEGER, Integer, Model, Number, is_id, refuse, spelled
from swarmeda.spec.annotations import MAX_LABELS
from swarmeda.spec.answers import Status
from swarmeda.spec.requests import MAX_WAIT_SECONDS

MAX_ITEMS = 1000
MAX_ROWS = 10_000

Format = Literal["json", "ndjson", "csv"]

_BAD_CURSOR = "is not one of ours: pass the next_cursor of the page before"


def _check_id(cursor: str) -> str:
    if not is_id(cursor):
        raise ValueError(_BAD_CURSOR)
    return cursor


def _check_position(cursor: str) -> str:
    if not (cursor.isascii() and cursor.isdigit() and len(cursor) < 16):
        raise ValueError(_BAD_CURSOR)
    return cursor


IdCursor = Annotated[str, AfterValidator(_check_id)]
PositionCursor = Annotated[str, AfterValidator(_check_position)]


class QueryModel(Model):
    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, given: Any) -> Any:
        return {name: item for name, item in given.items() if item != ""}


class ListQuery(QueryModel):
    limit: Annotated[Integer, Field(ge=1), AfterValidator(lambda limit: min(limit, MAX_ITEMS))] = Field(
        100, description=f"A page holds at most {MAX_ITEMS:,}"
    )


class NewestQuery(ListQuery):
    cursor: IdCursor | None = None


class JobsQuery(NewestQuery):
    status: Annotated[Status, spelled(Status)] | None = None
    runs: bool = Field(True, description="Whether to list the runs of experiments too")
    experiment: str | None = Field(None, description="Only the runs of this experiment")
    label: list[str] = Field([], max_length=MAX_LABELS, description="`NAME=VALUE`, or `NAME` for any value. Repeat it")
    q: str = Field("", max_length=200, description="Words that the name or the notes must all have, in any order")
    brief: bool = Field(False, description="Leaves out the long lists: `initial`, and a fit's observations and series")


class PositionQuery(ListQuery):
    cursor: PositionCursor | None = None


class WaitQuery(QueryModel):
    wait: Number = Field(0, ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait for it to end")


class RowsQuery(QueryModel):
    format: Annotated[Format, spelled(Format)] = Field("json", description="`ndjson` and `csv` stream every row")
    limit: Integer = Field(1000, ge=1, description=f"A page of JSON holds at most {MAX_ROWS:,} rows")
    cursor: PositionCursor | None = None
    start: Integer = Field(0, ge=0, le=MAX_EXACT_INTEGER, description="The first generation or trial id wanted")
    points: Integer | None = Field(
        None, ge=2, le=MAX_ROWS, description="Thins the whole to this many rows, with the first and last, in one page"
    )


class EvaluationsQuery(RowsQuery):
    series: bool = Field(False, description="Whether to add the lists of the metrics that have `match`")


async def _refuse_query(request: Request) -> None:
    for name in request.query_params:
        refuse((name,), "is not understood, because this route takes no query: remove it")


NO_QUERY = [Depends(_refuse_query)]  # a route's `dependencies`, so that `DELETE …?dry_run=1` does not delete


def page(items: Sequence[Any], next_cursor: object) -> dict[str, Any]:
    return {"items": items, "next_cursor": None if next_cursor is None else str(next_cursor)}
