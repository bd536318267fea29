"""A bounded pool of low-priority processes for model fits and other heavy work, shared fairly among owners and jobs.

It has two queues with processes of their own, so that a fit of milliseconds never waits behind fits of many seconds.
A task starts in the quick queue, unless its job's last one was slow. If it is not done there within a second of CPU
time, it moves to the slow queue. In each queue the owners take turns, and so do the jobs of each owner.

`ProcessPoolExecutor` does not fit: it serves tasks in order of arrival, and loses all of them when one process dies.
"""

import asyncio
import logging
import os
import socket
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from swarmeda.config.settings import Settings, usable_cores

log = logging.getLogger("swarmeda")

T = TypeVar("T")

_QUICK_NICENESS, _SLOW_NICENESS = 3, 10  # at 19, a busy machine would give the fits almost no time
_QUICK_LIMIT_SECONDS = 1.0
_SLOW_SECONDS = 0.4  # after a task this long, the job's next one of that kind goes straight to the slow queue
_MAX_DEATHS = 3  # of processes that ran one task
_MAX_REMEMBERED = 10_000
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class PoolError(Exception):
    """A task could not be done for a reason that is not its own. Trying it again later may work."""


@dataclass
class _Task:
    owner: str
    job_id: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    future: Future[Any] = field(default_factory=Future)
    deaths: int = 0

    @property
    def kind(self) -> tuple[str, str]:
        return self.job_id, self.function.__qualname__


class _FairQueue:
    """Dicts keep their order, so moving a key to the end gives the others their turn first."""

    def __init__(self, processes: int, niceness: int, limit_seconds: float) -> None:
        self.processes, self.niceness, self.limit_seconds = processes, niceness, limit_seconds
        self.started = 0
        self.running: Counter[str] = Counter()  # by owner
        self._waiting: dict[str, dict[str, deque[_Task]]] = {}

    def add(self, task: _Task) -> None:
        self._waiting.setdefault(task.owner, {}).setdefault(task.job_id, deque()).append(task)

    def take(self) -> _Task | None:
        """One process is kept for other owners, if there are several processes."""
        allowed = (owner for owner in self._waiting if self.running[owner] < max(self.processes - 1, 1))
        if (owner := min(allowed, key=self.running.__getitem__, default=None)) is None:
            return None
        jobs = self._waiting.pop(owner)
        tasks = jobs.pop(job_id := next(iter(jobs)))
        task = tasks.popleft()
        if tasks:
            jobs[job_id] = tasks
        if jobs:
            self._waiting[owner] = jobs
        self.running[owner] += 1
        return task


class _Process:
    def __init__(self, niceness: int) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-P", "-m", "swarmeda_worker.pool_process"]
            self.popen = subprocess.Popen(
                [*command, *map(str, (theirs.fileno(), niceness, os.getpid()))],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | _ONE_THREAD,
            )
        self.connection = Connection(ours.detach())

    def close(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self.connection.close()


class ProcessPool:
    """Safe to share between threads and event loops. Each process starts when it is first needed."""

    def __init__(self, settings: Settings) -> None:
        processes = settings.pool_processes or max(usable_cores(), 2)
        self._slow = _FairQueue((processes + 1) // 2, _SLOW_NICENESS, 0.0)
        self._quick = _FairQueue(processes // 2, _QUICK_NICENESS, _QUICK_LIMIT_SECONDS) if processes > 1 else self._slow
        self._was_slow: dict[tuple[str, str], bool] = {}
        self._processes: set[_Process] = set()
        self._changed = threading.Condition()
        self._is_closed = False

    async def run(self, owner: str, job_id: str, function: Callable[..., T], *arguments: Any, large: bool = False) -> T:
        """Calls a module-level function in a pool process. What it raises is raised here.

        `large` is a guess that it will be slow, for the first task of its kind for this job.
        """
        task = _Task(owner, job_id, function, arguments)
        self._add(self._slow if self._was_slow.get(task.kind, large) else self._quick, task)
        return await asyncio.wrap_future(task.future)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
            for process in self._processes:
                process.popen.kill()

    def _add(self, queue: _FairQueue, task: _Task) -> None:
        with self._changed:
            queue.add(task)
            if queue.started < min(queue.processes, queue.running.total() + 1):
                queue.started += 1
                threading.Thread(target=self._serve, args=(queue,), daemon=True).start()
            self._changed.notify_all()

    def _next_task(self, queue: _FairQueue) -> _Task | None:
        with self._changed:
            while not self._is_closed:
                if task := queue.take():
                    return task
                self._changed.wait()
        return None

    def _serve(self, queue: _FairQueue) -> None:
        """Each process has a thread that waits for it."""
        process = None
        while task := self._next_task(queue):
            if task.future.running() or task.future.set_running_or_notify_cancel():
                try:
                    process = process or self._start(queue)
                    process.connection.send((task.function, task.arguments, queue.limit_seconds))
                    self._finish(task, *process.connection.recv())
                except (EOFError, OSError):
                    self._stop(process)
                    process = None
                    self._retry(queue, task)
                except Exception as error:  # it cannot be pickled
                    task.future.set_exception(error)
            with self._changed:
                queue.running[task.owner] -= 1
                self._changed.notify_all()
            del task  # its arguments may be large
        self._stop(process)

    def _start(self, queue: _FairQueue) -> _Process:
        with self._changed:
            self._processes.add(process := _Process(queue.niceness))
        return process

    def _stop(self, process: _Process | None) -> None:
        if process is not None:
            with self._changed:
                self._processes.discard(process)
            process.close()

    def _finish(self, task: _Task, status: str, result: Any, seconds: float) -> None:
        if len(self._was_slow) > _MAX_REMEMBERED:
            self._was_slow.clear()
        self._was_slow[task.kind] = seconds > _SLOW_SECONDS
        if status == "too slow":
            self._add(self._slow, task)
        elif status == "raised":
            task.future.set_exception(result)
        else:
            task.future.set_result(result)

    def _retry(self, queue: _FairQueue, task: _Task) -> None:
        task.deaths += 1
        if self._is_closed or task.deaths >= _MAX_DEATHS:
            task.future.set_exception(PoolError("its pool process died, perhaps for lack of memory"))
            return
        log.warning("a pool process died, and its task is tried again", extra={"job": task.job_id})
        self._add(queue, task)
