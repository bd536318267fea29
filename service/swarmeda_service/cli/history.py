"""The commands that print a job's trace, its evaluations, its front and its importances."""

from collections.abc import Callable
from enum import StrEnum
from itertools import chain
from typing import Annotated, Any

import typer

from swarmeda.client.protocol import Document
from swarmeda.client.transport import Transport, path_of
from swarmeda_service.cli.common import Url, connect, print_json, print_table, say, write_output
from swarmeda_service.cli.jobs import PANEL, JobId

commands = typer.Typer()

_PAGE_ROWS = 10_000
_NOT_IN_A_TABLE = (
    "asked_at",
    "told_at",
    "added",
    "before",
    "version",
    "reports",
)  # which would make it too wide to read
_ONLY_IF_THERE = ("notes", "stopped_at_step", "excluded", "outside", "told_by")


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


@commands.command(rich_help_panel=PANEL)
def front(job: JobId, form: FormatOption = Format.TABLE, points: Points = None, url: Url = None) -> None:
    """Print the feasible evaluations that no other beats in every objective."""
    with connect(url) as transport:
        _print_rows(transport, f"{path_of('jobs', job)}/front", form, points, _trade_off)


@commands.command(rich_help_panel=PANEL)
def importances(
    job: JobId,
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="What they matter to.", show_default="the first objective")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    url: Url = None,
) -> None:
    """Print how much each parameter matters, as shares that sum to 1."""
    with connect(url) as transport:
        answer = transport.get(f"{path_of('jobs', job)}/importances", {"metric": metric})
        if as_json:
            print_json(answer)
        elif answer["items"]:
            shares = ([item["parameter"], round(item["importance"], 3)] for item in answer["items"])
            print_table(["parameter", "importance"], shares)
        if not answer["items"]:
            say("there are too few results to estimate this")
        elif answer["fit"] is not None:
            say(f"the model behind these has a fit of {answer['fit']:.2f}, where 1 is perfect and 0 is guessing")


def _print_rows(
    transport: Transport, path: str, form: Format, points: int | None, flatten: Callable[[Document], Document]
) -> None:
    if form in (Format.CSV, Format.NDJSON):
        write_output(transport.download(path, {"format": form.value, "points": points}))
        return
    rows = list(transport.items(path, {"points": points, "limit": _PAGE_ROWS}))
    if form == Format.JSON:
        print_json(rows)
    elif rows:
        rows = [flatten(row) for row in rows]
        # A failed evaluation has no constraints, an inactive parameter no value, and the first row no diagnostics.
        header = list(dict.fromkeys(chain(max(rows, key=len), *rows)))
        print_table(header, ([row.get(name) for name in header] for row in rows))
    else:
        say("there are no rows")


def _spread_out(row: Document) -> Document:
    """A column for each parameter, constraint, metric and attribute, named as in the CSV."""
    columns: dict[str, Any] = {}
    for name, item in row.items():
        if name in _NOT_IN_A_TABLE or (name in _ONLY_IF_THERE and (item is None or item is False)):
            continue
        if isinstance(item, list | dict):
            parts = item.items() if isinstance(item, dict) else enumerate(item)
            columns |= {f"{name}.{key}": part for key, part in parts}
        else:
            columns[name] = item
    return columns


def _trade_off(row: Document) -> Document:
    numbers = ("metrics",) if row["metrics"] else ("value", "constraints")
    return _spread_out({name: row[name] for name in ("id", "x", *numbers, "notes")})
