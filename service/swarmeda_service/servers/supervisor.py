"""Keeps child processes running, and leaves none behind."""

import functools
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import TracebackType
from typing import Self

from swarmeda.config.settings import Settings
from swarmeda_worker.orphans import die_with_parent

log = logging.getLogger("swarmeda")

_POLL_SECONDS = 0.05
_MIN_LIFE_SECONDS = (
    1.0  # between two starts of one child, so that one that cannot start is not restarted in a tight loop
)
_EXTRA_GRACE_SECONDS = 3
# Workers are one per core already, and BLAS rounds differently with more threads.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass
class Child:
    name: str
    command: Sequence[str]
    keeps: Sequence[int] = ()  # file descriptors that it inherits
    stops_last: bool = False  # the others need it while they stop
    more_arguments: Callable[[int | None], Sequence[str]] = lambda _: ()  # for each start, given how the last ended
    process: "subprocess.Popen[bytes] | None" = None
    started: float = 0.0

    @property
    def alive(self) -> bool:
        return self.process is not None and self.process.poll() is None


def python_module(*arguments: str) -> list[str]:
    return [sys.executable, "-P", "-m", *arguments]  # -P, so that files in the user's folder shadow no module


class Supervisor:
    def __init__(self, settings: Settings) -> None:
        self._environment = os.environ | ONE_THREAD | settings.as_environment()
        self._grace = settings.shutdown_seconds + _EXTRA_GRACE_SECONDS
        self._children: list[Child] = []
        self.stopping = threading.Event()

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, lambda *_: self.stopping.set())
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.stopping.set()
        for last in (False, True):
            self._stop([child.process for child in self._children if child.process and child.stops_last == last])

    def add(self, child: Child) -> None:
        self._children.append(child)
        self._start(child)

    def watch(self) -> None:
        """Until a signal asks to stop."""
        while not self.stopping.is_set():
            for child in self._children:
                if child.process and not child.alive and time.monotonic() > child.started + _MIN_LIFE_SECONDS:
                    log.warning("restarting the %s", child.name, extra={"exit_code": child.process.returncode})
                    self._start(child)
            time.sleep(_POLL_SECONDS)

    def _start(self, child: Child) -> None:
        child.started = time.monotonic()
        # In a process group of its own, Ctrl-C reaches only us, and we stop the children in order.
        child.process = subprocess.Popen(
            [*child.command, *child.more_arguments(child.process.returncode if child.process else None)],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            pass_fds=child.keeps,
            process_group=0,
            preexec_fn=functools.partial(die_with_parent, os.getpid()),
        )

    def _stop(self, processes: list["subprocess.Popen[bytes]"]) -> None:
        deadline = time.monotonic() + self._grace
        for process in processes:
            process.terminate()
        for process in processes:
            try:
                process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
