"""A user's executor, on which a process that dies costs one evaluation.

Dask handles that itself. The standard process pool and loky's do not: they end their other processes too, and take no
more work. So each call writes its process id to a file, which shows whose process died first. The other calls, and all
later ones, then run in new pools like the user's, with one process each.
"""

import contextlib
import os
import queue
import signal
import tempfile
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from multiprocessing.connection import wait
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
        is_pool = isinstance(executor, ProcessPoolExecutor) or _loky_pool_class(executor) is not None
        self._pid_files = (
            tempfile.TemporaryDirectory(prefix="swarmeda-", ignore_cleanup_errors=True) if is_pool else None
        )
        self._processes = executor._processes if is_pool else {}  # by id; the pool drops this as it shuts down
        self._lock = threading.Lock()  # also keeps a forked process from inheriting the half-made pipes of another
        self._futures: set[Future[Evaluated]] = set()
        self._own_pools: list[Any] = []
        self._idle_pools: list[Any] = []
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        for future in list(self._futures):
            future.cancel()
        for pool in self._own_pools:
            if _loky_pool_class(pool):
                pool.shutdown(kill_workers=True)
                continue
            for process in list((pool._processes or {}).values()) if pool not in self._idle_pools else ():
                process.kill()
            pool.shutdown()
        if self._pid_files:
            self._pid_files.cleanup()

    def run(self, call: Call) -> Evaluated:
        if self._pid_files is None:
            try:
                return self._result(self._submit(self._executor, call))
            except Exception as error:
                if type(error).__name__ == "KilledWorker":  # Dask has tried it on several
                    return failure(ProcessDiedError("its worker died"))
                raise
        tracked = _TrackedCall(call, Path(self._pid_files.name, str(call.trial)))
        return self._run_in_users_pool(tracked) or self._run_alone(tracked)

    def _submit(self, executor: Executor, call: "Call | _TrackedCall") -> Future[Evaluated]:
        with self._lock:
            if self._closed:
                raise SwarmedaError("the run has ended")
            future = executor.submit(call)
            self._futures.add(future)
        return future

    def _result(self, future: Future[Evaluated]) -> Evaluated:
        try:
            return future.result()
        finally:
            self._futures.discard(future)

    def _run_in_users_pool(self, call: "_TrackedCall") -> Evaluated | None:
        """None if the pool broke, and not because of this call."""
        exit_codes: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        try:
            future = self._submit(self._executor, call)
        except BrokenExecutor:
            return None
        # A broken pool runs this before it ends its other processes.
        future.add_done_callback(lambda _: exit_codes.put(call.exit_code(self._processes)))
        try:
            return self._result(future)
        except BrokenExecutor:
            return None if (code := exit_codes.get()) in (None, -signal.SIGTERM) else _died(code)
        finally:
            call.pid_file.unlink(missing_ok=True)

    def _run_alone(self, call: "_TrackedCall") -> Evaluated:
        try:
            pool, is_new = self._idle_pools.pop(), False
        except IndexError:
            pool, is_new = _single_process_pool(like=self._executor), True
            self._own_pools.append(pool)
        processes = {}
        try:
            future = self._submit(pool, call)
            processes = dict(pool._processes or {})
            evaluated = self._result(future)
        except BrokenExecutor as error:
            with self._lock:
                if self._closed:
                    raise
                pool.shutdown()
                self._own_pools.remove(pool)
            if call.pid_file.exists():
                return _died(call.exit_code(processes))
            if is_new:
                text = "the pool's processes die before they call the function: can they import it, and initialize?"
                raise SwarmedaError(text) from error
            return self._run_alone(call)  # it died while it was idle
        finally:
            call.pid_file.unlink(missing_ok=True)
        self._idle_pools.append(pool)
        return evaluated


class _TrackedCall:
    def __init__(self, call: Call, pid_file: Path) -> None:
        self.call, self.pid_file = call, pid_file

    def __call__(self) -> Evaluated:
        self.pid_file.write_text(str(os.getpid()))
        return self.call()

    def exit_code(self, processes: dict[int, Any]) -> int | None:
        """Of the process that began the call, if one did and it has ended."""
        with contextlib.suppress(OSError, ValueError, KeyError):
            process = processes[int(self.pid_file.read_text())]
            if wait([process.sentinel], 0):
                process.join()
            return process.exitcode
        return None


def _loky_pool_class(executor: Any) -> Any:
    """Found by name, because joblib has a copy of loky of its own."""
    kinds = type(executor).__mro__
    return next((kind for kind in kinds if kind.__module__.endswith("loky.process_executor")), None)


def _single_process_pool(like: Any) -> Any:
    start = {"initializer": like._initializer, "initargs": like._initargs}
    if loky_pool := _loky_pool_class(like):
        return loky_pool(1, context=like._context, env=like._env, **start)
    return ProcessPoolExecutor(1, like._mp_context, max_tasks_per_child=like._max_tasks_per_child, **start)


def _died(exit_code: int | None) -> Evaluated:
    if exit_code is None:
        return failure(ProcessDiedError("its process ended"))
    how = f"by signal {-exit_code}" if exit_code < 0 else f"with exit code {exit_code}"
    return failure(ProcessDiedError(f"its process ended {how}"))
