"""Runs a user's program for one point, and ends it, with its children, when it must."""

import contextlib
import errno
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import IO

from swarmeda.client.waiting import Document
from swarmeda.errors import SpecError
from swarmeda.spec.answers import Point
from swarmeda_service.cli.common import say
from swarmeda_service.cli.placeholders import fill_in
from swarmeda_service.cli.program_output import last_line, quoted, read_result, tail
from swarmeda_service.cli.reaper import Reaper, signal_group

_GRACE_SECONDS = 2  # between SIGTERM and SIGKILL
_MOST_FAILURES_SHOWN = 5
_COMMAND_NOT_FOUND = 127  # as shells and env exit
_NO_SUCH_FILE = re.compile(r"no such file|cannot open|can't open|cannot find", re.IGNORECASE)

Process = subprocess.Popen[bytes]


class CannotRunError(SpecError):
    """No point would fare better, so none is spent on it."""


def check_program(name: str) -> None:
    is_here = Path(name).is_file() and os.access(name, os.X_OK)
    if found := shutil.which(name):
        if is_here and not Path(found).samefile(name):  # as with a user's own `test`
            say(f"{name} means {found}: for the one in this folder, write ./{name}")
        return
    if is_here:
        cause = f"it is not on PATH: write ./{name}"
    elif Path(name).is_file():
        cause = "it is not executable: use chmod +x, or put its interpreter before it"
    elif " " in name:
        cause = "there is no such program: no shell is used, so give each argument as a word of its own"
    else:
        cause = "there is no such program"
    raise CannotRunError(f"cannot run {name!r}: {cause}")


class Program:
    """Several threads may evaluate at once."""

    def __init__(self, command: Sequence[str], constraints: int, timeout: float | None, verbose: bool) -> None:
        self._name, *self._arguments = command
        self._constraints, self._timeout, self._verbose = constraints, timeout, verbose
        self._lock = threading.Lock()
        self._running: set[Process] = set()
        self._reaper = Reaper(_GRACE_SECONDS)
        self._closed = self._has_worked = False
        self._failures = 0

    def close(self) -> None:
        with self._lock:
            self._closed = True
            running = list(self._running)
        _end(running)
        self._reaper.close()

    def evaluate(self, x: Point) -> Document:
        arguments = fill_in(self._arguments, x)
        if any("\0" in argument for argument in arguments):
            return self._noted({"error": "an argument cannot hold a NUL character: read it from standard input"})
        # Files, not pipes: nothing blocks on a full pipe, or on a child that keeps one open.
        with _scratch_file() as stdin, _scratch_file() as stdout, _scratch_file() as stderr:
            stdin.write(json.dumps(x).encode() + b"\n")
            stdin.seek(0)
            status = self._wait(self._start(arguments, stdin, stdout, stderr))
            output, complaints = tail(stdout), tail(stderr)
        if self._verbose and (complaints or output):
            print("\n".join(filter(None, (complaints.rstrip(), output.rstrip()))), file=sys.stderr)
        if status == 0:
            return self._noted(read_result(output, self._constraints))
        if status and not self._has_worked:
            self._check_nothing_is_missing(status, complaints)
        line = last_line(complaints) or last_line(output)
        return self._noted({"error": f"the program {self._fate(status)}" + (f": {quoted(line)}" if line else "")})

    def _start(self, arguments: list[str], stdin: IO[bytes], stdout: IO[bytes], stderr: IO[bytes]) -> Process:
        with self._lock:
            if self._closed:
                raise CannotRunError("the run is over")
            try:
                # A session of its own, so that its children can be ended with it, and Ctrl-C does not make it fail.
                process = subprocess.Popen(
                    [self._name, *arguments], stdin=stdin, stdout=stdout, stderr=stderr, start_new_session=True
                )
            except OSError as error:
                cure = " (if it is a script, check its #! line)" if error.errno in (errno.ENOENT, errno.ENOEXEC) else ""
                raise CannotRunError(f"cannot run {self._name!r}: {error.strerror}{cure}") from None
            self._running.add(process)
            self._reaper.watch(process.pid)
        return process

    def _wait(self, process: Process) -> int | None:
        """The exit status, or None if the time ran out. After Ctrl-C, the process is left for `close`."""
        status = None
        try:
            status = process.wait(self._timeout)
        except subprocess.TimeoutExpired:
            _end([process])
        with self._lock:
            self._running.discard(process)
            self._reaper.forget(process.pid)
        return status

    def _fate(self, status: int | None) -> str:
        if status is None:
            return f"timed out after {self._timeout:g} seconds"
        return f"exited with status {status}" if status > 0 else f"was killed by signal {-status}"

    def _check_nothing_is_missing(self, status: int, complaints: str) -> None:
        """In `python typo.py` or `sh -c typo`, the program that is missing is not the first word."""
        if status == _COMMAND_NOT_FOUND:
            raise CannotRunError(f"{self._name} could not find what it was to run: {quoted(last_line(complaints))}")
        script = next((argument for argument in self._arguments if not argument.startswith("-")), "")
        if re.fullmatch(r"[^{}\n]+\.\w+", script) and not os.path.exists(script):  # noqa: PTH110 (Path raises if too long)
            for line in complaints.splitlines():
                if script.removeprefix("./") in line and _NO_SUCH_FILE.search(line):
                    raise CannotRunError(f"{self._name} could not find {script!r}")

    def _noted(self, result: Document) -> Document:
        with self._lock:
            if "error" not in result:
                self._has_worked = True
            elif not self._closed:
                self._failures += 1
                if self._failures <= _MOST_FAILURES_SHOWN or self._verbose:
                    say(f"an evaluation failed: {result['error']}")
                elif self._failures == _MOST_FAILURES_SHOWN + 1:
                    say("more have failed: `swarmeda evaluations JOB` lists the causes")
        return result


def _scratch_file() -> IO[bytes]:
    return tempfile.TemporaryFile("a+b")  # appending, because a script may open /dev/stdout anew


def _end(processes: Collection[Process]) -> None:
    """Asks first, so that a program such as `docker run` can pass the signal on."""
    deadline = time.monotonic() + _GRACE_SECONDS
    try:
        for process in processes:
            signal_group(process.pid, force=False)
        for process in processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(deadline - time.monotonic())
    finally:  # a second Ctrl-C cuts only the grace short
        for process in processes:
            signal_group(process.pid, force=True)
    for process in processes:
        process.wait()
