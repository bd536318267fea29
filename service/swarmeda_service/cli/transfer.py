"""`swarmeda export` and `swarmeda import`: one job as one file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from swarmeda.client.operations.common import log_warnings
from swarmeda.client.transport import path_of
from swarmeda.errors import SpecError
from swarmeda_service.cli.common import Url, check_new_file, connect, print_json, read_file, write_output
from swarmeda_service.cli.jobs import PANEL, JobId

commands = typer.Typer()


@commands.command(rich_help_panel=PANEL)
def export(
    job: JobId,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A new file.", show_default="standard output"),
    ] = None,
    url: Url = None,
) -> None:
    """Save a whole job as one file, without its secrets."""
    with connect(url) as transport:
        if output:
            check_new_file(output)
        elif sys.stdout.isatty():
            raise SpecError("an export cannot be printed on a terminal: give --output FILE")
        write_output(transport.download(f"{path_of('jobs', job)}/export"), output)


@commands.command("import", rich_help_panel=PANEL)
def import_job(
    file: Annotated[str, typer.Argument(metavar="FILE", help="From `swarmeda export`; - is standard input.")],
    url: Url = None,
) -> None:
    """Make a new job from an exported file, and print it as JSON."""
    with connect(url) as transport:
        print_json(log_warnings(transport.post("/v1/jobs/import", read_file(file))))
