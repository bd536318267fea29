"""Starts programs, and ends them with their children."""

import contextlib
import errno
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

from swarmeda.errors import SpecError
from swarmeda_service.cli.programs.reaper import Reaper, signal_group

_GRACE_SECONDS = 2  # between SIGTERM and SIGKILL

Process = subprocess.Popen[bytes]


class CannotRunError(SpecError):
    """The cause is the same for every point, so no budget is used."""


class Processes:
    """Several threads may start them at once."""

    def __init__(self) -> None:
        self.closed = threading.Event()
        self._lock = threading.Lock()
        self._running: set[Process] = set()
        self._reaper = Reaper(_GRACE_SECONDS)

    def close(self) -> None:
        with self._lock:
            self.closed.set()
            running = list(self._running)
        try:
            self._end(running)
        finally:
            with self._lock:
                self._reaper.close()

    @contextlib.contextmanager
    def running(
        self, command: Sequence[str], on_submit: Callable[[], object] | None = None, **options: Any
    ) -> Iterator[Process]:
        """If it has not ended by the end of the block, it is ended then.

        A program with `on_submit` submits work elsewhere. It outlives the run, since nobody could tell afterwards
        whether an interrupted one had submitted. Its process calls `on_submit` between fork and exec, so even after a
        `kill -9` of the run, either both have happened or neither.
        """
        process = self._start(command, on_submit, options)
        try:
            yield process
        finally:
            if process.poll() is None:
                self._end([process])
            else:
                self._forget(process)

    def _start(
        self, command: Sequence[str], on_submit: Callable[[], object] | None, options: dict[str, Any]
    ) -> Process:
        can_fork = sys.platform != "win32"
        with self._lock:  # which also keeps a half-started process from holding open a program that was just copied
            if self.closed.is_set():
                raise CannotRunError("the run is over")
            try:
                # A session of its own, so that its children can be ended with it, and Ctrl-C does not make it fail.
                process = subprocess.Popen(
                    command,
                    start_new_session=True,
                    preexec_fn=(on_submit or self._reaper.watch) if can_fork else None,
                    **options,
                )
            except OSError as error:
                hint = " (if it is a script, check its #! line)" if error.errno in (errno.ENOENT, errno.ENOEXEC) else ""
                raise CannotRunError(f"cannot run {command[0]!r}: {error.strerror}{hint}") from None
            if not on_submit:
                self._running.add(process)
                if not can_fork:
                    self._reaper.watch(process.pid)
            elif not can_fork:
                on_submit()
        return process

    def _end(self, processes: Collection[Process]) -> None:
        """Asks first, so that a program such as `docker run` can pass the signal on."""
        deadline = time.monotonic() + _GRACE_SECONDS
        try:
            for process in processes:
                signal_group(process.pid, force=False)
            for process in processes:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(deadline - time.monotonic())
        finally:  # a second Ctrl-C only shortens the wait
            for process in processes:
                signal_group(process.pid, force=True)
        for process in processes:
            process.wait()
            self._forget(process)

    def _forget(self, process: Process) -> None:
        with self._lock:
            self._running.discard(process)
            self._reaper.forget(process.pid)
