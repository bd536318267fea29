"""Works through an external job's trials. `Job.optimize` and `swarmeda run` differ only in how they evaluate one.

One thread tells the results, asks for as many trials as there are idle evaluators, and renews the leases. Ctrl-C
reaches only the main thread, so it never cuts these requests short, and every trial held is known.
"""

import contextlib
import functools
import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from swarmeda.client.encoding import encode
from swarmeda.client.progress import ProgressBar, show_job
from swarmeda.client.transport import Transport
from swarmeda.client.waiting import Document
from swarmeda.errors import NotFoundError, SpecError, SwarmedaError
from swarmeda.local.calls import Report as Report
from swarmeda.spec.answers import ENDED

log = logging.getLogger("swarmeda")

LEASE_SECONDS = 30.0  # how long a client that is killed holds the job up

_RENEWALS_PER_LEASE = 3
_POLL_SECONDS = 1.0  # short, because stopping waits for the request under way
_FAREWELL_SECONDS = 5.0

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
    """Returns the job once it has ended and every evaluation begun here has been told.

    Whatever forks must stay out of this thread: Python swallows a Ctrl-C that falls into the hooks of a fork.
    """
    if parallel < 1:
        raise SpecError("parallel must be at least 1")
    if (kind := job["spec"]["objective"]["type"]) != "external":
        raise SpecError(f'a worker evaluates a {kind} job: to evaluate it yourself, use "type": "external"')
    if job["spec"]["algorithm"]["name"] == "auto" and parallel > job["spec"]["parallelism"]:
        log.warning('evaluators will often be idle: to keep them busy, put "parallelism": %d in the spec', parallel)
    with ProgressBar("evaluations", progress) as bar:

        def show(answer: Document, own_failures: int) -> None:
            show_job(bar, job | answer | {"failed_evaluations": job["failed_evaluations"] + own_failures})

        show_job(bar, job)
        _Dispatcher(transport, path, parallel, lease_seconds, show).run(evaluate, in_this_thread)
        ended: Document = transport.get(path, until=threading.Event())
        show_job(bar, ended)
    return ended


class _Dispatcher:
    def __init__(
        self,
        transport: Transport,
        path: str,
        parallel: int,
        lease_seconds: float,
        show: Callable[[Document, int], None],
    ) -> None:
        self._transport, self._path, self._show = transport, path, show
        self._parallel, self._lease_seconds = parallel, lease_seconds
        self._trials: queue.SimpleQueue[Document | None] = queue.SimpleQueue()  # None sends an evaluator home
        self._results: queue.SimpleQueue[Document | None] = queue.SimpleQueue()  # None only wakes the talker
        self._stopping = threading.Event()
        self._done = threading.Event()
        self._error: BaseException | None = None
        # The rest belongs to the talking thread.
        self._held: set[int] = set()
        self._untold: list[Document] = []
        self._renew_at = math.inf
        self._failures = 0
        self._ended = False

    def run(self, evaluate: Evaluate, in_this_thread: bool) -> None:
        # Daemons, since a function that is still running must not keep an interrupted program alive.
        threading.Thread(target=self._talk, daemon=True).start()
        try:
            if in_this_thread:
                self._evaluate_trials(evaluate)
            else:
                for _ in range(self._parallel):
                    threading.Thread(target=self._evaluate_trials, args=(evaluate,), daemon=True).start()
            while not self._stopping.wait(_POLL_SECONDS):  # a signal that comes just as a wait begins does not end it
                pass
        finally:
            self._stop()
            self._done.wait(_FAREWELL_SECONDS)
        if self._error:
            raise self._error

    def _stop(self, error: BaseException | None = None) -> None:
        if not self._stopping.is_set():
            self._error = error
            self._stopping.set()
            self._results.put(None)
            for _ in range(self._parallel):
                self._trials.put(None)

    def _evaluate_trials(self, evaluate: Evaluate) -> None:
        try:
            while (trial := self._trials.get()) and not self._stopping.is_set():
                result = evaluate(trial, functools.partial(self._report, trial["id"])) or {}
                if "error" not in result or not self._stopping.is_set():  # the interruption may be why it failed
                    self._results.put({"id": trial["id"], **result})
        except BaseException as error:
            self._stop(error)

    def _report(self, trial: int, step: int, value: float) -> bool:
        return bool(self._post("report", {"id": trial, "step": step, "value": value})["stop"])

    def _talk(self) -> None:
        try:
            while not self._stopping.is_set() and (self._held or not self._ended):
                self._trade()
                self._renew()
                idle_evaluators = len(self._held) < self._parallel and not self._ended
                if self._held:
                    self._collect(
                        min(self._renew_at - time.monotonic(), _POLL_SECONDS if idle_evaluators else math.inf)
                    )
        except Exception as error:
            self._stop(error)
        finally:
            self._stop()
            self._hand_in()
            self._done.set()

    def _post(self, action: str, body: Document) -> Any:
        return self._transport.post(f"{self._path}/{action}", body, until=self._stopping)

    def _collect(self, seconds: float) -> None:
        """Waits so long for a result, and takes all that are there."""
        with contextlib.suppress(queue.Empty):
            while True:
                if result := self._results.get(timeout=max(seconds, 0)):
                    self._held.remove(result["id"])
                    if len(result) > 1:  # a trial that was stopped early has only its id
                        self._untold.append(result)
                seconds = 0

    def _trade(self) -> None:
        body: Document = {"results": self._untold}
        if count := self._parallel - len(self._held):
            # A long poll would keep the results of the busy evaluators waiting.
            wait = 0 if self._held else _POLL_SECONDS
            body["ask"] = {"count": count, "lease_seconds": self._lease_seconds, "wait": wait}
        elif not self._untold:
            return
        if not self._held:
            self._plan_renewal()
        answer = self._post("tell", body)
        self._failures += sum(map(_has_failed, self._untold))
        self._untold, self._ended = [], answer["status"] in ENDED
        for trial in answer["trials"]:
            if trial["id"] not in self._held:  # one of ours comes back if its lease ran out during an outage
                self._held.add(trial["id"])
                self._trials.put(trial)
        self._show(answer, self._failures)

    def _plan_renewal(self) -> None:
        self._renew_at = time.monotonic() + self._lease_seconds / _RENEWALS_PER_LEASE

    def _renew(self) -> None:
        if self._held and time.monotonic() >= self._renew_at:
            self._plan_renewal()
            self._post("extend", {"ids": sorted(self._held), "lease_seconds": self._lease_seconds})

    def _hand_in(self) -> None:
        """One attempt to tell what is finished and give back what is not. Failing that, the leases run out."""
        self._collect(0)
        try:
            if self._untold:
                self._post("tell", {"results": self._untold})
        except NotFoundError:
            return
        except SwarmedaError as error:
            log.warning("these results could not be told (%s): %s", error, encode(self._untold).decode())
        with contextlib.suppress(SwarmedaError):
            if self._held:
                self._post("extend", {"ids": sorted(self._held), "lease_seconds": 0})


def _has_failed(result: Document) -> bool:
    """For the progress bar alone. The server has the last word."""
    numbers = result["metrics"].values() if "value" not in result and "metrics" in result else [result.get("value")]
    return "error" in result or not all(number is not None and math.isfinite(number) for number in numbers)
