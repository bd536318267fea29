"""The `swarmeda` command. Results go to standard output, and progress and errors to standard error."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from swarmeda import __version__
from swarmeda_service.cli import compare, history, jobs, reproduce, run, servers

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.add_typer(servers.commands)
app.add_typer(run.commands)
app.add_typer(jobs.commands)
app.add_typer(history.commands)
app.add_typer(compare.commands)
app.add_typer(reproduce.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"swarmeda {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Black-box optimization as a service."""


def main() -> None:
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # as after `>&-`
            setattr(sys, name, Path(os.devnull).open(mode))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a job's name may not fit the terminal's encoding
    app(prog_name="swarmeda")
