"""A user's executor, on which a process that dies costs one evaluation.

Dask sees to that itself. The standard process pool does not: it ends its other processes too, and takes no more work.
So each call leaves a note of the process that runs it, which tells the culprit from the victims, and the work goes on
in pools like the user's with one process each.
"""

import contextlib
import os
import signal
import tempfile
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any, Self

from swarmeda.errors import SpecError, SwarmedaError
from swarmeda.local.calls import Call, Evaluated, failure


class ProcessDiedError(SwarmedaError):
    pass


def capacity_of(executor: Any) -> int:
    """How many calls it runs at once. The interface does not say, so this knows the common kinds."""
    if hasattr(dask := getattr(executor, "_client", executor), "nthreads"):
        return sum(dask.nthreads().values()) or os.cpu_count() or 1
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


class Workers:
    """A context manager. Any number of threads may `run` calls. The user's executor is left open."""

    def __init__(self, executor: Any) -> None:
        self._executor: Any = executor.get_executor() if hasattr(executor, "get_executor") else executor
        if isinstance(executor, type) or not hasattr(self._executor, "submit"):
            raise SpecError("executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(8)")
        is_pool = isinstance(executor, ProcessPoolExecutor)
        self._notes = tempfile.TemporaryDirectory(prefix="swarmeda-", ignore_cleanup_errors=True) if is_pool else None
        self._processes = executor._processes if is_pool else None  # it drops them as it shuts down
        self._lock = threading.Lock()  # also keeps a forked process from inheriting the half-made pipes of another
        self._futures: set[Future[Evaluated]] = set()
        self._own_pools: list[ProcessPoolExecutor] = []
        self._idle_pools: list[ProcessPoolExecutor] = []
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        for future in list(self._futures):
            future.cancel()
        for pool in self._own_pools:
            for process in list((pool._processes or {}).values()) if pool not in self._idle_pools else ():
                process.kill()
            pool.shutdown()
        if self._notes:
            self._notes.cleanup()

    def run(self, call: Call) -> Evaluated:
        if self._notes is None:
            try:
                return self._wait_for(self._executor, call)
            except Exception as error:
                if type(error).__name__ == "KilledWorker":  # Dask has tried it on several
                    return failure(ProcessDiedError("its worker died"))
                raise
        note = Path(self._notes.name, str(call.trial))
        try:
            return self._wait_for(self._executor, _Noted(call, note))
        except BrokenExecutor:
            exit_code = self._exit_code(note)
        finally:
            note.unlink(missing_ok=True)
        return self._run_alone(call, note) if exit_code in (None, -signal.SIGTERM) else _died(exit_code)

    def _wait_for(self, executor: Executor, call: "Call | _Noted") -> Evaluated:
        with self._lock:
            if self._closed:
                raise SwarmedaError("the run is over")
            future = executor.submit(call)
            self._futures.add(future)
        try:
            return future.result()
        finally:
            self._futures.discard(future)

    def _exit_code(self, note: Path) -> int | None:
        """Of the process in the user's broken pool that began the call, if one did."""
        with self._lock, contextlib.suppress(FileNotFoundError, ValueError, KeyError):
            if manager := self._executor._executor_manager_thread:
                manager.join()  # until it has ended the other processes
            return (self._processes or {})[int(note.read_text())].exitcode
        return None

    def _run_alone(self, call: Call, note: Path) -> Evaluated:
        try:
            pool, is_new = self._idle_pools.pop(), False
        except IndexError:
            model, is_new = self._executor, True
            arguments = (model._mp_context, model._initializer, model._initargs)
            pool = ProcessPoolExecutor(1, *arguments, max_tasks_per_child=model._max_tasks_per_child)
            self._own_pools.append(pool)
        processes = pool._processes
        try:
            evaluated = self._wait_for(pool, _Noted(call, note))
        except BrokenExecutor as error:
            with self._lock:
                if self._closed:
                    raise
                pool.shutdown()
                self._own_pools.remove(pool)
            if note.exists():
                return _died(next((process.exitcode for process in processes.values()), None))
            if is_new:
                text = "the pool's processes die before they call the function: can they import it, and initialize?"
                raise SwarmedaError(text) from error
            return self._run_alone(call, note)  # it died while it was idle
        finally:
            note.unlink(missing_ok=True)
        self._idle_pools.append(pool)
        return evaluated


class _Noted:
    def __init__(self, call: Call, note: Path) -> None:
        self.call, self.note = call, note

    def __call__(self) -> Evaluated:
        self.note.write_text(str(os.getpid()))
        return self.call()


def _died(exit_code: int | None) -> Evaluated:
    how = f"by signal {-exit_code}" if exit_code and exit_code < 0 else f"with exit code {exit_code}"
    return failure(ProcessDiedError(f"its process ended {how}"))
