"""`swarmeda run`: optimizes any program through ask and tell."""

import contextlib
import os
import shlex
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from swarmeda.client.dispatch import work_through
from swarmeda.client.transport import Transport, path_of
from swarmeda.client.waiting import Document
from swarmeda.errors import SpecError
from swarmeda.spec.answers import ENDED
from swarmeda_service.cli.common import Quiet, Url, command_line, if_interrupted, names_an_id, plain_errors, say
from swarmeda_service.cli.jobs import PANEL, conclude
from swarmeda_service.cli.programs.folders import Workdir
from swarmeda_service.cli.programs.missing import find_program
from swarmeda_service.cli.programs.processes import CannotRunError
from swarmeda_service.cli.programs.program import Program
from swarmeda_service.cli.spec_files import read_spec

commands = typer.Typer()

_LONGEST_TIMEOUT = 1e9


@commands.command(rich_help_panel=PANEL)
def run(
    spec: Annotated[
        str, typer.Argument(metavar="SPEC", help="A JSON, YAML or TOML file, - for standard input, or a job's id.")
    ],
    command: Annotated[list[str], typer.Argument(metavar="-- PROGRAM ARG...", help="Run directly, with no shell.")],
    workdir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Run each trial in its own folder DIR/ID.")
    ] = None,
    copy: Annotated[
        list[Path] | None, typer.Option(metavar="PATH", help="A file or folder to put there. May be repeated.")
    ] = None,
    template: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A file to put there with {name} filled in. Likewise.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file there from which to read the result.")
    ] = None,
    parallel: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="Evaluations at once.")] = 1,
    timeout: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="An evaluation that takes longer is ended, and fails.", show_default="none"
        ),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show what the program prints.")] = False,
    url: Url = None,
    quiet: Quiet = False,
) -> None:
    """Optimize a program, and print the final job as JSON.

    {name}, or {0}, {1} and so on, in an argument or a template becomes that parameter. The whole point also arrives as JSON on standard input. The last line that the program prints is the result. Give --workdir if it reads or writes files.

    Give a job's id as SPEC to go on after Ctrl-C, or to join in from another machine. If no server is named and none is running, the run brings its own.
    """  # noqa: E501 (the help keeps line breaks)
    files = [f"--copy={path}" for path in copy or ()] + [f"--template={path}" for path in template or ()]
    files += [f"--output={output}"] if output else []
    with plain_errors(), _termination_as_interrupt(), contextlib.ExitStack() as stack:
        if timeout is not None and not 0 < timeout <= _LONGEST_TIMEOUT:
            raise SpecError("--timeout must be a number of seconds above 0")
        if files and not workdir:
            raise SpecError(f"{files[0].partition('=')[0]} needs a folder for each trial: add --workdir DIR")
        new = None if names_an_id(spec) else _as_external(read_spec(spec))
        folders = Workdir(workdir, copy or (), template or (), output) if workdir else None
        started = [find_program(command[0], folders), *command[1:]]

        transport = stack.enter_context(_server(url, quiet))
        job = transport.post("/v1/jobs", new) if new else transport.get(path_of("jobs", spec))
        path = path_of("jobs", job["id"])
        try:
            program = stack.enter_context(contextlib.closing(Program(job, started, folders, timeout, verbose)))
            if folders:
                stack.enter_context(folders.claimed(job["id"]))
        except (SpecError, OSError):
            if new:  # checking needs the spec as the server reads it, and a mistake is to leave no job behind
                transport.delete(path)
            raise
        if not new and job["status"] in ENDED:
            say(f"job {spec} has already ended: to go on with it, first use `swarmeda resume`")
        elif not quiet:
            say(f"job {job['id']}")

        options = ([f"--workdir={workdir}"] if workdir else []) + files + [f"--parallel={parallel}"] * (parallel > 1)
        again = command_line(["run", job["id"], *options, *([f"--timeout={timeout:g}"] if timeout else [])], url)
        stack.enter_context(if_interrupted(f"to go on: {again} -- {shlex.join(command)}"))
        try:
            job = work_through(transport, path, job, program.evaluate, parallel, not quiet)
        except CannotRunError as error:
            raise SpecError(f"{error}; mend that, and go on with: {again} -- PROGRAM ARG...") from None
        conclude(job, quiet)


@contextlib.contextmanager
def _server(url: str | None, quiet: bool) -> Iterator[Transport]:
    with contextlib.ExitStack() as stack:
        if not (url or os.environ.get("SWARMEDA_URL")) and sys.platform != "win32":  # which has no embedded store
            from swarmeda_service.cli.programs.own_server import local_server

            url = stack.enter_context(local_server(quiet))
        yield stack.enter_context(contextlib.closing(Transport(url)))


def _as_external(spec: Document) -> Document:
    match spec.get("objective"):
        case None:
            return spec | {"objective": {"type": "external"}}
        case {"type": str(kind)} if kind.strip().lower() in ("benchmark", "callback"):
            raise SpecError(f"a worker evaluates a {kind} job: use `swarmeda submit`, or remove the spec's objective")
    return spec


@contextlib.contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Programs run in sessions of their own, so they would outlive a `kill` or a closed terminal."""
    with contextlib.ExitStack() as restore:
        for name in ("SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup stays in force
                signal.signal(number, signal.default_int_handler)
                restore.callback(signal.signal, number, signal.SIG_DFL)
        yield
