"""The commands that print a job's trace and its evaluations."""

import sys
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any

import typer

from swarmeda.client.transport import Transport, path_of
from swarmeda.client.waiting import Document
from swarmeda_service.cli.common import Url, connect, print_json, print_table, say
from swarmeda_service.cli.jobs import PANEL, JobId

commands = typer.Typer()

_PAGE_ROWS = 10_000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    NDJSON = "ndjson"


FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="A table rounds to 6 digits; the others are exact.")
]
Points = Annotated[int | None, typer.Option(metavar="N", help="Thin to N rows, keeping the first and the last.")]


@commands.command(rich_help_panel=PANEL)
def trace(job: JobId, form: FormatOption = Format.TABLE, points: Points = None, url: Url = None) -> None:
    """Print a row per generation, with the algorithm's diagnostics."""
    with connect(url) as transport:
        _print_rows(transport, f"{path_of('jobs', job)}/trace", form, points, dict)


@commands.command(rich_help_panel=PANEL)
def evaluations(job: JobId, form: FormatOption = Format.TABLE, points: Points = None, url: Url = None) -> None:
    """Print a row per evaluation."""
    with connect(url) as transport:
        path = path_of("jobs", job)
        if transport.get(path)["spec"]["trace"] != "evaluations":
            say('this job keeps no evaluations: submit it with "trace": "evaluations"')
        _print_rows(transport, f"{path}/evaluations", form, points, _spread_out)


def _print_rows(
    transport: Transport, path: str, form: Format, points: int | None, flatten: Callable[[Document], Document]
) -> None:
    if form in (Format.CSV, Format.NDJSON):
        for chunk in transport.download(path, {"format": form.value, "points": points}):
            sys.stdout.buffer.write(chunk)
        sys.stdout.buffer.flush()
        return
    rows = list(transport.items(path, {"points": points, "limit": _PAGE_ROWS}))
    if form == Format.JSON:
        print_json(rows)
    elif rows:
        rows = [flatten(row) for row in rows]
        header = list(max(rows, key=len))  # a failed evaluation has no constraints, and the first row no diagnostics
        print_table(header, ([row.get(name) for name in header] for row in rows))
    else:
        say("there are no rows")


def _spread_out(row: Document) -> Document:
    """A column for each parameter and each constraint, named as in the CSV."""
    columns: dict[str, Any] = {}
    for name, item in row.items():
        if isinstance(item, list | dict):
            parts = item.items() if isinstance(item, dict) else enumerate(item)
            columns |= {f"{name}.{key}": part for key, part in parts}
        else:
            columns[name] = item
    return columns
