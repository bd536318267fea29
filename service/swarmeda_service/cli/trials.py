"""The commands for experiments by hand: ask, trials, annotate, tell, add and correct."""

import sys
from enum import StrEnum
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from swarmeda.client.operations.common import log_warnings
from swarmeda.client.protocol import Document, Request, if_match_header
from swarmeda.client.transport import Transport, path_of
from swarmeda.errors import NotFoundError, SpecError
from swarmeda.spec.answers import ENDED
from swarmeda_service.cli.common import (
    Url,
    as_exact_cell,
    check_new_file,
    command_line,
    connect,
    print_json,
    print_table,
    read_file,
    say,
    write_output,
)
from swarmeda_service.cli.fields import (
    Attributes,
    AttributesJson,
    Constraints,
    Error,
    IfMatch,
    Metrics,
    Notes,
    Settings,
    Value,
    attributes_of,
    point_of,
    result_of,
)
from swarmeda_service.cli.jobs import JobId
from swarmeda_service.cli.standing import say_standing
from swarmeda_service.cli.upload import Clashes, is_interactive, preview, upload
from swarmeda_service.sheets.columns import Columns

commands = typer.Typer()

_PANEL = "Trials by hand"
_LEASE_SECONDS = 30 * 86_400  # the longest that the server grants


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    XLSX = "xlsx"
    JSON = "json"


FormatOption = Annotated[
    Format | None,
    typer.Option("--format", case_sensitive=False, help="csv and xlsx are sheets to fill in.", show_default="table"),
]
TrialId = Annotated[int, typer.Argument(min=0, metavar="TRIAL", help="The trial's id.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the sheet to a new .csv or .xlsx file.")
]


@commands.command(rich_help_panel=_PANEL)
def ask(
    job: JobId,
    count: Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="At most this many trials.")] = 1,
    form: FormatOption = None,
    output: Output = None,
    lease_seconds: Annotated[
        float, typer.Option(metavar="S", help="After this, a trial is handed out again.", show_default="30 days")
    ] = _LEASE_SECONDS,
    url: Url = None,
) -> None:
    """Get the next trials, as a table or as a sheet to fill in."""
    with connect(url) as transport:
        path, form = path_of("jobs", job), _format_of(form, output)
        found = transport.get(path)
        answer = transport.post(f"{path}/ask", {"count": count, "lease_seconds": lease_seconds})
        _write_trials(transport, found, answer["trials"], form, output)
        if answer["status"] in ENDED:
            say(f"the job has ended: to go on, use {command_line(['resume', job, '--evaluations', 'N'], url)}")
        elif (given := len(answer["trials"])) < count:
            say(f"{given} of {count} are available now; others wait for results: {command_line(['trials', job], url)}")
        if answer.get("advice"):
            hint = command_line(["update", job, "--parallelism", str(count)], url)
            say(f"this job plans for {found['spec']['parallelism']} at a time: for {count} at once, use {hint}")


@commands.command(rich_help_panel=_PANEL)
def trials(job: JobId, form: FormatOption = None, output: Output = None, url: Url = None) -> None:
    """Print the trials that wait for a result, as a table or as a sheet to fill in."""
    with connect(url) as transport:
        path, form = path_of("jobs", job), _format_of(form, output)
        _write_trials(transport, transport.get(path), list(transport.items(f"{path}/trials")), form, output)


@commands.command(rich_help_panel=_PANEL)
def annotate(
    job: JobId,
    trial: TrialId,
    notes: Notes = None,
    attribute: Attributes = None,
    attributes: AttributesJson = None,
    if_match: IfMatch = None,
    url: Url = None,
) -> None:
    """Set the notes or attributes of a trial that waits for its result. An empty text removes one."""
    with connect(url) as transport:
        changes = ({} if notes is None else {"notes": notes or None}) | attributes_of(attribute, attributes)
        if not changes:
            raise SpecError("say what to set, with --notes, --attribute or --attributes")
        path = f"{path_of('jobs', job)}/trials/{trial}"
        print_json(transport.send(Request("PATCH", path, changes, headers=if_match_header(if_match))))


@commands.command(rich_help_panel=_PANEL)
def tell(
    job: JobId,
    file: Annotated[str | None, typer.Argument(metavar="FILE", help="CSV or XLSX; - is standard input.")] = None,
    trial: Annotated[int | None, typer.Option(metavar="ID", help="Tell one result, in place of a sheet.")] = None,
    value: Value = None,
    constraints: Constraints = None,
    metrics: Metrics = None,
    error: Error = None,
    notes: Notes = None,
    attribute: Attributes = None,
    attributes: AttributesJson = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what the sheet would do.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before the sheet changes a result.")] = False,
    clashes: Annotated[
        Clashes | None,
        typer.Option(case_sensitive=False, help="What to do with a recorded value that someone else has changed too."),
    ] = None,
    url: Url = None,
) -> None:
    """Upload a sheet of results, or tell one result. A sheet's changes to recorded results are shown first."""
    with connect(url) as transport:
        path, result = path_of("jobs", job), result_of(value, constraints, metrics, error, notes)
        result |= attributes_of(attribute, attributes)
        if file and trial is None and not result:
            if dry_run:
                print_json(log_warnings(preview(transport, path, read_file(file), always_show=True)))
                return
            answer = upload(transport, path, read_file(file), clashes, file != "-" and not yes and is_interactive())
        elif dry_run or clashes:
            raise SpecError("--dry-run and --clashes are only for a sheet: give a FILE, and no result")
        elif not file and trial is not None:
            answer = transport.post(f"{path}/tell", {"results": [{"id": trial, **result}]})
            if answer["duplicates"]:
                raise SpecError(f"trial {trial} has a result already: to change it, use `swarmeda correct`")
        else:
            raise SpecError("give either a sheet's FILE, or --trial ID with its result")
        _conclude(transport, path, answer)


@commands.command(rich_help_panel=_PANEL)
def add(
    job: JobId,
    settings: Settings = None,
    value: Value = None,
    constraints: Constraints = None,
    metrics: Metrics = None,
    error: Error = None,
    notes: Notes = None,
    attribute: Attributes = None,
    attributes: AttributesJson = None,
    url: Url = None,
) -> None:
    """Add a point. With a result it is recorded as given, and uses no budget. Without one, it is handed out next."""
    with connect(url) as transport:
        path = path_of("jobs", job)
        point = {"x": point_of(transport.get(path)["spec"], settings or [])}
        point |= result_of(value, constraints, metrics, error, notes) | attributes_of(attribute, attributes)
        _conclude(transport, path, transport.post(f"{path}/trials", {"trials": [point]}))


@commands.command(rich_help_panel=_PANEL)
def correct(
    job: JobId,
    trial: TrialId,
    settings: Settings = None,
    value: Value = None,
    constraints: Constraints = None,
    metrics: Metrics = None,
    error: Error = None,
    notes: Notes = None,
    attribute: Attributes = None,
    attributes: AttributesJson = None,
    excluded: Annotated[
        bool | None, typer.Option("--excluded/--no-excluded", help="Keep the row but ignore it, or take that back.")
    ] = None,
    if_match: IfMatch = None,
    url: Url = None,
) -> None:
    """Correct or exclude a result, and print its row. The row keeps its earlier versions."""
    with connect(url) as transport:
        path, changes = path_of("jobs", job), result_of(value, constraints, metrics, error, notes)
        changes |= attributes_of(attribute, attributes) | ({} if excluded is None else {"excluded": excluded})
        if settings:
            rows = transport.get(f"{path}/evaluations", {"start": trial, "limit": 1})["items"]
            if not rows or rows[0]["id"] != trial:
                raise NotFoundError(f"trial {trial} has no result to correct: tell it first")
            changes["x"] = point_of(transport.get(path)["spec"], settings, rows[0]["x"])
            if if_match is None:  # the other parameters are sent back as they were read
                if_match = rows[0].get("version")
        if not changes:
            raise SpecError("say what to correct, with a flag such as --value, --metric, --notes, --set or --excluded")
        request = Request("PATCH", f"{path}/evaluations/{trial}", changes, headers=if_match_header(if_match))
        _conclude(transport, path, transport.send(request))


def _conclude(transport: Transport, path: str, answer: Document) -> None:
    print_json(log_warnings(answer))
    say_standing(transport.get(path))


def _format_of(form: Format | None, output: Path | None) -> Format:
    """Checked before any trial is taken."""
    if not output:
        if form == Format.XLSX and sys.stdout.isatty():
            raise SpecError("an XLSX file cannot be printed on a terminal: give --output FILE")
        return form or Format.TABLE
    if (chosen := form or output.suffix.lower()[1:]) not in (Format.CSV, Format.XLSX):
        raise SpecError("--output is for a sheet: end its name in .csv or .xlsx")
    check_new_file(output)
    return Format(chosen)


def _write_trials(
    transport: Transport, job: Document, found: list[Document], form: Format, output: Path | None
) -> None:
    if form == Format.JSON:
        print_json(found)
    elif form == Format.TABLE:
        columns = Columns(job["spec"])
        # Someone will set an instrument by these numbers, so they are not rounded.
        extra = [name for name in ("notes", "attributes", "outside") if any(trial.get(name) for trial in found)]
        rows = (
            [
                trial["id"],
                *map(as_exact_cell, columns.params_of(trial["x"])),
                *(trial.get(name) or None for name in extra),
            ]
            for trial in found
        )
        print_table(["id", *map(columns.heading, columns.parameters), *extra], rows)
    else:
        query = {"format": form.value, "ids": _as_ranges(sorted(trial["id"] for trial in found))}
        write_output(transport.download(f"{path_of('jobs', job['id'])}/sheet", query), output)


def _as_ranges(ids: list[int]) -> str:
    """Such as 0-3,7-7, so that thousands of ids fit in a URL."""
    runs = ([trial for _, trial in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0]))
    return ",".join(f"{run[0]}-{run[-1]}" for run in runs)
