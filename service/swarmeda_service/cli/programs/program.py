"""Evaluates one trial with a user's program."""

import contextlib
import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from pathlib import Path
from typing import IO

from swarmeda.client.dispatch import Report
from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda.spec.answers import Point
from swarmeda_service.cli.common import say
from swarmeda_service.cli.programs.folders import POINT_FILE, STDERR_FILE, STDOUT_FILE, Workdir
from swarmeda_service.cli.programs.inputs import Inputs
from swarmeda_service.cli.programs.missing import check_nothing_is_missing
from swarmeda_service.cli.programs.printed import last_line, quoted, tail
from swarmeda_service.cli.programs.processes import CannotRunError, Process, Processes
from swarmeda_service.cli.programs.reports import UNBUFFERED, Reports
from swarmeda_service.cli.programs.results import MisnamedError, ResultReader

_MAX_FAILURES_SHOWN = 5
_REPORT_POLL_SECONDS = 0.02


class _Interruption(Enum):
    """Why a program did not exit by itself."""

    TIMED_OUT = 1
    STOPPED_EARLY = 2


class Program:
    """Several threads may evaluate at once."""

    def __init__(
        self, job: Document, command: Sequence[str], workdir: Workdir | None, timeout: float | None, verbose: bool
    ) -> None:
        self._command, self._workdir, self._timeout, self._verbose = command, workdir, timeout, verbose
        self._inputs = self._read_inputs(job["spec"])
        self._output = workdir.output if workdir else None
        self._reader = ResultReader(job["spec"], str(self._output) if self._output else None)
        self._stops_early = bool(job["spec"].get("early_stop"))
        self._environment = (UNBUFFERED if self._stops_early else {}) | dict(os.environ, SWARMEDA_JOB=job["id"])
        self._lock = threading.Lock()
        self._has_worked = False
        self._failures = 0
        self._processes = Processes()

    def close(self) -> None:
        self._processes.close()

    def can_take(self, x: Point) -> bool:
        """It may not if the job's space has changed: a parameter is new, or a value no longer suits its format."""
        try:
            self._inputs.arguments(x)
            self._inputs.files(x)
        except ValueError:
            return False
        return not isinstance(x, dict) or x.keys() <= self._inputs.names

    def follow(self, spec: Document) -> None:
        """Goes on with the job's changed spec, and reads the templates again."""
        inputs = self._read_inputs(spec)
        # Its results would be recorded at values that it never got. A program with no placeholders reads the JSON.
        if inputs.used_names and (unused := inputs.names - self._inputs.names - inputs.used_names):
            raise SpecError(f"no argument or template has its new parameter {{{min(unused)}}}")
        self._inputs = inputs

    def _read_inputs(self, spec: Document) -> Inputs:
        inputs = Inputs(spec, self._command[1:], self._workdir.templates if self._workdir else {})
        for warning in inputs.check():
            say(warning)
        return inputs

    def evaluate(self, trial: Document, report: Report) -> Document | None:
        """None if the trial was stopped early, which has recorded it."""
        if any("\0" in argument for argument in self._inputs.arguments(trial["x"])):
            error = "an argument cannot hold a NUL character: read it from standard input"
            return self._show_failure({"error": error}, None)
        return self._evaluate(trial, report)

    def _evaluate(self, trial: Document, report: Report) -> Document | None:
        folder = self._prepare(trial)
        status, output, errors = self._run(trial, folder, report)
        if status is _Interruption.STOPPED_EARLY:
            return None
        result = (
            self._read(folder, output, errors) if status == 0 else self._exit_failure(status, folder, output, errors)
        )
        return self._show_failure(result, folder)

    def _run(
        self, trial: Document, folder: Path | None, report: Report, on_submit: Callable[[], object] | None = None
    ) -> tuple[int | _Interruption, str, str]:
        """How the program ended, and the ends of its standard output and standard error."""
        command = [self._command[0], *self._inputs.arguments(trial["x"])]
        environment = (
            self._environment | {"SWARMEDA_TRIAL": str(trial["id"])} | ({"PWD": str(folder)} if folder else {})
        )
        with _streams(folder) as (stdin, stdout, stderr):
            stdin.write(json.dumps(trial["x"]).encode() + b"\n")
            stdin.seek(0)
            options: Document = {"stdin": stdin, "stdout": stdout, "stderr": stderr, "cwd": folder, "env": environment}
            with self._processes.running(command, on_submit, **options) as process:
                status = self._wait(process, Reports(stdout), report)
            output, errors = tail(stdout, self._reader.tail_bytes), tail(stderr)
        if self._verbose and (errors or output):
            print("\n".join(filter(None, (errors, output))), file=sys.stderr)
        return status, output, errors

    def _prepare(self, trial: Document) -> Path | None:
        try:
            return self._workdir.prepare(trial["id"], self._inputs.files(trial["x"])) if self._workdir else None
        except OSError as error:
            raise CannotRunError(f"cannot prepare the folder of trial {trial['id']}: {error}") from None

    def _wait(self, process: Process, reports: Reports, report: Report) -> int | _Interruption:
        deadline = time.monotonic() + (self._timeout or math.inf)
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                return process.wait(_REPORT_POLL_SECONDS if self._stops_early else self._timeout)
            for step, value in reports.new() if self._stops_early else ():
                if process.poll() is None and report(step, value):  # once it has ended, its result is worth more
                    return _Interruption.STOPPED_EARLY
            if time.monotonic() >= deadline and process.poll() is None:
                return _Interruption.TIMED_OUT

    def _read(self, folder: Path | None, output: str, errors: str) -> Document:
        if folder and self._output:
            try:
                with (folder / self._output).open("rb") as file:
                    output = tail(file, self._reader.tail_bytes)
            except OSError as error:
                absent = isinstance(error, FileNotFoundError)
                outcome = f"wrote no {self._output}" if absent else f"left {self._output} unreadable ({error.strerror})"
                return _failure(outcome, output, errors)
        return self._parse(output)

    def _parse(self, output: str) -> Document:
        try:
            return self._reader.read(output)
        except MisnamedError as error:
            if not self._has_worked:
                raise CannotRunError(str(error)) from None
            return {"error": str(error)}

    def _exit_failure(self, status: int | _Interruption, folder: Path | None, output: str, errors: str) -> Document:
        if isinstance(status, _Interruption):
            return _failure(f"timed out after {self._timeout:g} seconds", output, errors)
        if not self._has_worked:
            check_nothing_is_missing(self._command, status, errors, folder, self._output)
        outcome = f"exited with status {status}" if status > 0 else f"was killed by signal {-status}"
        return _failure(outcome, output, errors)

    def _show_failure(self, result: Document, folder: Path | None) -> Document:
        with self._lock:
            if "error" not in result:
                self._has_worked = True
            elif not self._processes.closed.is_set():
                self._failures += 1
                if self._failures <= _MAX_FAILURES_SHOWN or self._verbose:
                    say(f"an evaluation failed: {result['error']}" + (f" (see {folder})" if folder else ""))
                elif self._failures == _MAX_FAILURES_SHOWN + 1:
                    say("more have failed: `swarmeda evaluations JOB` lists the causes")
        return result


def _failure(outcome: str, output: str, errors: str) -> Document:
    line = last_line(errors) or last_line(output)
    return {"error": f"the program {outcome}" + (f": {quoted(line)}" if line else "")}


@contextlib.contextmanager
def _streams(folder: Path | None) -> Iterator[list[IO[bytes]]]:
    """Files, not pipes: nothing blocks on a full pipe, or on a child that keeps one open.

    They append, because a script may open /dev/stdout anew.
    """
    with contextlib.ExitStack() as stack:
        yield [
            stack.enter_context((folder / name).open("a+b") if folder else tempfile.TemporaryFile("a+b"))  # noqa: SIM115
            for name in (POINT_FILE, STDOUT_FILE, STDERR_FILE)
        ]
