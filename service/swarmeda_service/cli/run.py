"""`swarmeda run`: optimizes any program through ask and tell."""

import contextlib
import shlex
import signal
from collections.abc import Iterator
from typing import Annotated

import typer

from swarmeda.client.dispatch import work_through
from swarmeda.client.transport import path_of
from swarmeda.client.waiting import Document
from swarmeda.errors import SpecError
from swarmeda.spec.answers import ENDED
from swarmeda_service.cli.common import Quiet, Url, command_line, connect, if_interrupted, names_an_id, say
from swarmeda_service.cli.jobs import PANEL, conclude
from swarmeda_service.cli.placeholders import doubtful_placeholders
from swarmeda_service.cli.program import CannotRunError, Program, check_program
from swarmeda_service.cli.spec_files import read_spec

commands = typer.Typer()

_LONGEST_TIMEOUT = 1e9


@commands.command(rich_help_panel=PANEL)
def run(
    spec: Annotated[
        str, typer.Argument(metavar="SPEC", help="A JSON, YAML or TOML file, - for standard input, or a job's id.")
    ],
    command: Annotated[list[str], typer.Argument(metavar="-- PROGRAM ARG...", help="Run directly, with no shell.")],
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

    {name}, or {0}, {1} and so on, in an argument becomes that parameter. The whole point also arrives as JSON on standard input. The last line that the program prints is the value.

    Give a job's id as SPEC to go on after Ctrl-C, or to join in from another machine.
    """  # noqa: E501 (the help keeps line breaks)
    with connect(url) as transport, _termination_as_interrupt():
        if timeout is not None and not 0 < timeout <= _LONGEST_TIMEOUT:
            raise SpecError("--timeout must be a number of seconds above 0")
        is_id = names_an_id(spec)
        new = None if is_id else _as_external(read_spec(spec))
        check_program(command[0])
        job = transport.post("/v1/jobs", new) if new else transport.get(path_of("jobs", spec))
        if is_id and job["status"] in ENDED:
            say(f"job {spec} has already ended: to go on with it, first use `swarmeda resume`")
        elif not quiet:
            say(f"job {job['id']}")
        for doubt in doubtful_placeholders(command[1:], job["spec"]):
            say(doubt)

        options = [f"--parallel={parallel}"] * (parallel > 1) + ([f"--timeout={timeout:g}"] if timeout else [])
        again = command_line(["run", job["id"], *options], url)
        program = Program(command, job["spec"]["constraints"], timeout, verbose)
        try:
            with if_interrupted(f"to go on: {again} -- {shlex.join(command)}"), contextlib.closing(program):
                job = work_through(
                    transport,
                    path_of("jobs", job["id"]),
                    job,
                    lambda trial, _: program.evaluate(trial["x"]),
                    parallel,
                    not quiet,
                )
        except CannotRunError as error:
            raise SpecError(f"{error}; mend that, and go on with: {again} -- PROGRAM ARG...") from None
        conclude(job)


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
