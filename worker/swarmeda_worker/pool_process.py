"""One process of the `ProcessPool`. It reads a task from its parent, runs it and answers, until the parent ends."""

import contextlib
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from types import FrameType
from typing import Any

from swarmeda_worker.orphans import die_with_parent

_PRELOADED = ("swarmeda.jobs.computing", "swarmeda.search.recommendation")  # so no job is charged for their import


class _TooSlow(BaseException):
    """Not an `Exception`, so that no task catches it."""


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Never within an import, which could leave a module half loaded. The timer then fires again."""
    if not any(each.f_code.co_filename.startswith("<frozen importlib") for each, _ in traceback.walk_stack(frame)):
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        raise _TooSlow


def _run(function: Callable[..., Any], arguments: tuple[Any, ...], limit_seconds: float) -> tuple[str, Any]:
    try:
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, limit_seconds, limit_seconds)
            return "returned", function(*arguments)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    except _TooSlow:
        return "too slow", None
    except Exception as error:
        error.add_note("In a pool process:\n" + "".join(traceback.format_tb(error.__traceback__)))
        return "raised", error


def main(descriptor: int, niceness: int, parent: int) -> None:
    die_with_parent(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group, and the parent ends this one
    signal.signal(signal.SIGVTALRM, _interrupt)
    os.nice(niceness)
    for module in _PRELOADED:
        __import__(module)
    with Connection(descriptor) as connection, contextlib.suppress(EOFError, OSError):
        while True:
            task = connection.recv()
            start = time.process_time()
            connection.send((*_run(*task), time.process_time() - start))
            del task


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
