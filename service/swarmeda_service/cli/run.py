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
from swarmeda.client.operations.common import log_warnings
from swarmeda.client.protocol import Document
from swarmeda.client.transport import Transport, path_of
from swarmeda.errors import NotFoundError, SpecError
from swarmeda.spec.answers import ENDED
from swarmeda_service.cli.common import Quiet, Url, command_line, if_interrupted, names_an_id, plain_errors, say
from swarmeda_service.cli.fit import say_fit
from swarmeda_service.cli.jobs import PANEL, conclude
from swarmeda_service.cli.learning import LearnFrom, with_earlier
from swarmeda_service.cli.programs.detached import (
    DEFAULT_SETTLE_SECONDS,
    DEFAULT_TIMEOUT_SECONDS,
    earlier_run,
    remember_job,
)
from swarmeda_service.cli.programs.folders import Workdir
from swarmeda_service.cli.programs.following import Follower
from swarmeda_service.cli.programs.missing import find_program
from swarmeda_service.cli.programs.processes import CannotRunError
from swarmeda_service.cli.programs.program import Program
from swarmeda_service.cli.programs.submitter import Submitter
from swarmeda_service.cli.spec_files import read_spec

commands = typer.Typer()

_MAX_SECONDS = 1e9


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
            metavar="SECONDS",
            help="An evaluation that takes longer is ended, and fails.",
            show_default="none, or 7 days with --detached",
        ),
    ] = None,
    detached: Annotated[
        bool, typer.Option("--detached", help="The program only submits the work, which later writes --output.")
    ] = False,
    settle: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="With --detached: how long --output must stay unchanged.",
            show_default=f"{DEFAULT_SETTLE_SECONDS:g}",
        ),
    ] = None,
    learn_from: LearnFrom = None,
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
        if timeout is not None and not 0 < timeout <= _MAX_SECONDS:
            raise SpecError("--timeout must be a number of seconds above 0")
        if settle is not None and not (detached and 0 <= settle <= _MAX_SECONDS):
            raise SpecError("--settle must be 0 or more seconds, and goes only with --detached")
        if detached and not (workdir and output):
            raise SpecError("--detached needs --workdir DIR and --output FILE, where the work leaves its result")
        if files and not workdir:
            raise SpecError(f"{files[0].partition('=')[0]} needs a folder for each trial: add --workdir DIR")
        if learn_from and names_an_id(spec):
            raise SpecError("--learn-from goes only with a new job: give a spec file, or remove it")
        new = None if names_an_id(spec) else _as_external(with_earlier(read_spec(spec), learn_from))
        folders = Workdir(workdir, copy or (), template or (), output) if workdir else None
        started = [find_program(command[0], folders), *command[1:]]

        transport = stack.enter_context(_server(url, quiet))
        earlier = _earlier_job(transport, folders.root, new) if detached and folders and new else None
        job = earlier or (
            log_warnings(transport.post("/v1/jobs", new)) if new else transport.get(path_of("jobs", spec))
        )
        path, is_new = path_of("jobs", job["id"]), bool(new and not earlier)
        try:
            if detached and folders:
                times = timeout or DEFAULT_TIMEOUT_SECONDS, DEFAULT_SETTLE_SECONDS if settle is None else settle
                program: Program = Submitter(job, started, folders, *times, verbose)
            else:
                program = Program(job, started, folders, timeout, verbose)
            stack.enter_context(contextlib.closing(program))
            is_alone = folders and stack.enter_context(folders.claimed(job["id"]))
            if detached and folders:
                remember_job(folders.root, job["id"], new)
        except (SpecError, OSError):
            if is_new:  # checking needs the spec as the server reads it, and a mistake should leave no job behind
                transport.delete(path)
            raise
        if not is_new and job["status"] in ENDED:
            hint = ", or give another --workdir for a new job" if earlier else ""
            say(f"job {job['id']} has already ended: to go on with it, first use `swarmeda resume`{hint}")
        elif not quiet:
            say(f"job {job['id']}")
        if isinstance(program, Submitter) and is_alone and not is_new:
            _take_up_submitted(transport, path, program, quiet)

        options = ([f"--workdir={workdir}"] if workdir else []) + files + [f"--parallel={parallel}"] * (parallel > 1)
        options += [f"--timeout={timeout:g}"] if timeout else []
        options += ["--detached"] * detached + ([] if settle is None else [f"--settle={settle:g}"])
        again = command_line(["run", job["id"], *options], url)
        stack.enter_context(if_interrupted(f"to go on: {again} -- {shlex.join(command)}"))
        follower = Follower(program, transport, path)
        try:
            job = work_through(transport, path, job, follower.evaluate, parallel, not quiet)
            job = transport.get(path) if follower.collect_outside() else job
        except CannotRunError as error:
            raise SpecError(f"{error}; correct that, and go on with: {again} -- PROGRAM ARG...") from None
        conclude(job, quiet)
        if not quiet:
            say_fit(transport, job)


def _earlier_job(transport: Transport, root: Path, spec: Document) -> Document | None:
    """The job that the same detached command has created before, if any."""
    if earlier := earlier_run(root, spec):
        with contextlib.suppress(NotFoundError):
            job: Document = transport.get(path_of("jobs", earlier.job))
            if earlier.has_same_spec:
                return job
            if job["status"] not in ENDED:
                raise SpecError(
                    f"{root} holds the work of job {job['id']}, which has another spec and has not ended: "
                    "give that id as SPEC to go on with it, or cancel it, or give another --workdir"
                )
    return None


def _take_up_submitted(transport: Transport, path: str, program: Submitter, quiet: bool) -> None:
    """Ends the leases that a killed run has left, so that its trials are handed out again before any new ones."""
    if ids := [trial["id"] for trial in transport.items(f"{path}/trials") if program.submitted_at(trial) is not None]:
        transport.post(f"{path}/extend", {"ids": ids, "lease_seconds": 0})
        if not quiet:
            say(f"trials that were submitted earlier, and are not submitted again: {', '.join(map(str, ids))}")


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
