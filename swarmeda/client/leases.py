"""The trials that one client is evaluating, and the requests that they need. There is no I/O here.

`dispatch.py` drives this with threads, and `async_dispatch.py` with tasks.
"""

import contextlib
import logging
import math
import time

from swarmeda.client.encoding import encode
from swarmeda.client.protocol import Document, Operation, Request, path_of
from swarmeda.client.waiting import show_job
from swarmeda.errors import NotFoundError, SpecError, SwarmedaError
from swarmeda.local.progress import ProgressBar
from swarmeda.spec.answers import ENDED

log = logging.getLogger("swarmeda")

LEASE_SECONDS = 30.0  # how long the job waits for the trials of a client that was killed
POLL_SECONDS = 1.0  # short, because stopping waits for the request under way
SHUTDOWN_SECONDS = 5.0  # for telling the last results, and giving the other trials back

_RENEWALS_PER_LEASE = 3
_NO_WAIT = 1e-3  # with 0, the server would wait for a point that it is still computing


class Leases:
    def __init__(self, job: Document, parallel: int, lease_seconds: float, bar: ProgressBar) -> None:
        if parallel < 1:
            raise SpecError("parallel must be at least 1")
        if (kind := job["spec"]["objective"]["type"]) != "external":
            raise SpecError(f'a worker evaluates a {kind} job: to evaluate it yourself, use "type": "external"')
        self.parallel = parallel
        self.held: set[int] = set()
        self._job, self._path, self._lease_seconds, self._bar = job, path_of("jobs", job["id"]), lease_seconds, bar
        self._results: list[Document] = []  # not told yet
        self._failures: int = job["failed_evaluations"]
        self._renew_at = math.inf
        self._has_ended = self._has_advised = self._is_suggesting = False
        show_job(bar, job)

    @property
    def has_work(self) -> bool:
        return bool(self.held or self._results) or not self._has_ended

    def finish(self, trial: int, result: Document | None) -> None:
        """A trial that was stopped early has no result to tell: the server has recorded it."""
        self.held.remove(trial)
        if result:
            self._results.append({"id": trial, **result})

    def seconds_to_wait(self) -> float:
        """For a result, before `exchange` is due even without one."""
        if self._is_suggesting:  # then `exchange` waits, for the server's next point
            return 0
        has_idle_evaluators = len(self.held) < self.parallel and not self._has_ended
        return max(min(self._renew_at - time.monotonic(), POLL_SECONDS if has_idle_evaluators else math.inf), 0)

    def exchange(self) -> Operation[list[Document]]:
        """Tells the results, asks for a trial for each idle evaluator, and renews leases. Returns the new trials."""
        if self.held and time.monotonic() >= self._renew_at:
            self._plan_renewal()
            yield self._extend(self._lease_seconds)
        body: Document = {"results": self._results}
        if count := self.parallel - len(self.held):
            # The server may need the results of the busy evaluators first, and a long poll would delay those.
            wait = POLL_SECONDS if self._is_suggesting or not self.held else _NO_WAIT
            body["ask"] = {"count": count, "lease_seconds": self._lease_seconds, "wait": wait}
        elif not self._results:
            return []
        if not self.held:
            self._plan_renewal()
        answer = yield self._post("tell", body)
        self._failures += sum(map(_has_failed, self._results))
        self._results, self._has_ended = [], answer["status"] in ENDED
        # One of ours comes back if its lease expired during an outage.
        trials = [trial for trial in answer["trials"] if trial["id"] not in self.held]
        self.held.update(trial["id"] for trial in trials)
        self._is_suggesting = bool(answer.get("suggesting")) and len(self.held) < self.parallel
        if answer.get("advice") and not self._has_advised:
            self._has_advised = True
            text = 'evaluators will often be idle: to keep them busy, put "parallelism": %d in the spec'
            log.warning(text, self.parallel)
        show_job(self._bar, self._job | answer | {"failed_evaluations": self._failures})
        return trials

    def release(self) -> Operation[None]:
        """Tells what is finished, and gives back what is not. If this fails, the leases expire."""
        try:
            if self._results:
                yield self._post("tell", {"results": self._results})
        except NotFoundError:
            return
        except SwarmedaError as error:
            log.warning("these results could not be told (%s): %s", error, encode(self._results).decode())
        with contextlib.suppress(SwarmedaError):
            if self.held:
                yield self._extend(0)

    def final_job(self) -> Operation[Document]:
        show_job(self._bar, job := (yield Request("GET", self._path, retry_forever=True)))
        return job

    def _plan_renewal(self) -> None:
        self._renew_at = time.monotonic() + self._lease_seconds / _RENEWALS_PER_LEASE

    def _extend(self, seconds: float) -> Request:
        return self._post("extend", {"ids": sorted(self.held), "lease_seconds": seconds})

    def _post(self, action: str, body: Document) -> Request:
        return Request("POST", f"{self._path}/{action}", body, retry_forever=True)


def report(path: str, trial: int, step: int, value: float) -> Operation[bool]:
    answer = yield Request("POST", f"{path}/report", {"id": trial, "step": step, "value": value}, retry_forever=True)
    return bool(answer["stop"])


def _has_failed(result: Document) -> bool:
    """Only for the progress bar. The server decides what has failed."""
    numbers = result["metrics"].values() if "value" not in result and "metrics" in result else [result.get("value")]
    numbers = [number for number in numbers if not isinstance(number, list)]  # a series may have gaps
    return "error" in result or not all(number is not None and math.isfinite(number) for number in numbers)
