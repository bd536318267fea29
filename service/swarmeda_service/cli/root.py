"""Gathers the commands under one name."""

from typing import Annotated

import typer

from swarmeda import __version__
from swarmeda_service.cli import backups, compare, fit, history, jobs, keys, reproduce, run, servers, transfer, trials

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.add_typer(servers.commands)
app.add_typer(backups.commands)
app.add_typer(run.commands)
app.add_typer(jobs.commands)
app.add_typer(history.commands)
app.add_typer(fit.commands)
app.add_typer(transfer.commands)
app.add_typer(trials.commands)
app.add_typer(compare.commands)
app.add_typer(reproduce.commands)
app.add_typer(keys.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"swarmeda {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Black-box optimization as a service."""
