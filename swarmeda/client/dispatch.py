"""Evaluates an external job's trials in threads, for `Job.optimize` and for `swarmeda run`.

One thread sends the requests: it tells results, asks for trials and renews leases. Ctrl-C reaches only the main thread,
so it never interrupts these requests, and every trial that was handed out is known.
"""

import contextlib
import functools
import queue
import threading
from collections.abc import Callable

from swarmeda.client.leases import LEASE_SECONDS, POLL_SECONDS, SHUTDOWN_SECONDS, Leases, report
from swarmeda.client.protocol import Document
from swarmeda.client.transport import Transport
from swarmeda.local.calls import Report as Report
from swarmeda.local.progress import ProgressBar

Evaluate = Callable[[Document, Report], Document | None]
"""From a trial's `id` and `x` to its result's fields, or to None if it was stopped, which the server has recorded.

An exception stops the work, and uses no budget.
"""


def work_through(
    transport: Transport,
    path: str,
    job: Document,
    evaluate: Evaluate,
    parallel: int,
    progress: bool | None,
    lease_seconds: float = LEASE_SECONDS,
    in_this_thread: bool = False,
) -> Document:
    """Returns the job once it has ended and every evaluation that began here has been told.

    Do not fork in this thread: Python ignores a Ctrl-C that arrives during the hooks of a fork.
    """
    with ProgressBar("evaluations", progress) as bar:
        leases = Leases(job, parallel, lease_seconds, bar)
        _Dispatcher(transport, path, leases).run(evaluate, in_this_thread)
        return transport.run(leases.final_job())


class _Dispatcher:
    def __init__(self, transport: Transport, path: str, leases: Leases) -> None:
        self._transport, self._path = transport, path
        self._leases = leases  # only the I/O thread changes them
        self._trials: queue.SimpleQueue[Document | None] = queue.SimpleQueue()  # None ends an evaluator
        self._results: queue.SimpleQueue[tuple[int, Document | None] | None] = queue.SimpleQueue()  # None only wakes
        self._stopping = threading.Event()
        self._done = threading.Event()
        self._error: BaseException | None = None

    def run(self, evaluate: Evaluate, in_this_thread: bool) -> None:
        # Daemons, since a function that is still running must not keep an interrupted program alive.
        threading.Thread(target=self._io_loop, daemon=True).start()
        try:
            if in_this_thread:
                self._evaluate_trials(evaluate)
            else:
                for _ in range(self._leases.parallel):
                    threading.Thread(target=self._evaluate_trials, args=(evaluate,), daemon=True).start()
            while not self._stopping.wait(POLL_SECONDS):  # a signal that comes just as a wait begins does not end it
                pass
        finally:
            self._stop()
            self._done.wait(SHUTDOWN_SECONDS)
        if self._error:
            raise self._error

    def _stop(self, error: BaseException | None = None) -> None:
        if not self._stopping.is_set():
            self._error = error
            self._stopping.set()
            self._results.put(None)
            for _ in range(self._leases.parallel):
                self._trials.put(None)

    def _evaluate_trials(self, evaluate: Evaluate) -> None:
        try:
            while (trial := self._trials.get()) and not self._stopping.is_set():
                result = evaluate(trial, functools.partial(self._report, trial["id"]))
                if "error" not in (result or ()) or not self._stopping.is_set():  # Ctrl-C may be why it failed
                    self._results.put((trial["id"], result))
        except BaseException as error:
            self._stop(error)

    def _report(self, trial: int, step: int, value: float) -> bool:
        return self._transport.run(report(self._path, trial, step, value), self._stopping)

    def _io_loop(self) -> None:
        leases = self._leases
        try:
            while leases.has_work and not self._stopping.is_set():
                for trial in self._transport.run(leases.exchange(), self._stopping):
                    self._trials.put(trial)
                if leases.held:
                    self._collect(leases.seconds_to_wait())
        except Exception as error:
            self._stop(error)
        finally:
            self._stop()
            self._collect(0)
            self._transport.run(leases.release(), self._stopping)
            self._done.set()

    def _collect(self, seconds: float) -> None:
        """Waits at most so long for a result, and takes all that are there."""
        with contextlib.suppress(queue.Empty):
            while True:
                if finished := self._results.get(timeout=seconds):
                    self._leases.finish(*finished)
                seconds = 0
