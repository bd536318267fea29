"""A handle on one job."""

import logging
import threading
import traceback
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, SupportsFloat, SupportsIndex

from swarmeda.client.dispatch import LEASE_SECONDS, Evaluate, Report, work_through
from swarmeda.client.transport import Transport, path_of
from swarmeda.client.waiting import Document, wait_for
from swarmeda.errors import JobFailedError, SpecError
from swarmeda.local.outcomes import Function, as_argument, read_outcome, unwrapped
from swarmeda.spec.answers import AskAnswer, Best, BestAnswer, Evaluation, JobInfo, Status, TellAnswer, Trial

log = logging.getLogger("swarmeda")

DEFAULT_LEASE_SECONDS = 3600  # the server's own, whose module would load numpy

_PAGE_ROWS = 10_000
_NO_VALUE: Any = object()  # None is a value: that of a failed evaluation


class Job:
    """Get one from `Client.create` or `Client.job`. It holds only the id, so whatever it says is current."""

    def __init__(self, transport: Transport, job_id: str) -> None:
        self.id = job_id
        self._transport = transport
        self._path = path_of("jobs", job_id)

    def __repr__(self) -> str:
        return f"<Job {self.id} at {self._transport.url}>"

    def info(self) -> JobInfo:
        return JobInfo.model_validate(self._transport.get(self._path))

    @property
    def status(self) -> Status:
        return self._standing().status

    @property
    def best(self) -> Best | None:
        """None until an evaluation has succeeded."""
        return self._standing().best

    def wait(self, timeout: float | None = None, *, progress: bool | None = None) -> JobInfo:
        """The job once it has ended, or as it is after `timeout` seconds. Raises `JobFailedError` if it failed."""
        return _unless_failed(wait_for(self._transport, self._path, progress, timeout))

    def optimize(
        self, f: Function, *, parallel: int = 1, progress: bool | None = None, lease_seconds: float = LEASE_SECONDS
    ) -> JobInfo:
        """Evaluate an external job's trials with `f`, on `parallel` threads, until the job ends.

        `f` is as for `minimize`, and an exception from it is a failed evaluation. Leases are renewed while it runs, an
        outage of the server is waited out, and Ctrl-C gives the unfinished trials back.
        """
        job = self._transport.get(self._path)
        evaluate = _evaluator(f, job["spec"]["constraints"])
        return _unless_failed(
            work_through(self._transport, self._path, job, evaluate, parallel, progress, lease_seconds)
        )

    def ask(self, count: int = 1, *, wait: float = 0, lease_seconds: float = DEFAULT_LEASE_SECONDS) -> list[Trial]:
        """Up to `count` trials. There are none if the job has ended, or if it needs the results of those handed out."""
        body = {"count": count, "wait": wait, "lease_seconds": lease_seconds}
        return AskAnswer.model_validate(self._post("ask", body)).trials

    def tell(
        self,
        trial: Trial | SupportsIndex | Iterable[Mapping[str, Any]],
        /,
        value: SupportsFloat | None = _NO_VALUE,
        *,
        constraints: Iterable[SupportsFloat] | None = None,
        error: str | BaseException | None = None,
    ) -> TellAnswer:
        """One result, as `tell(trial, 6.25)`, or several, as `tell([{"id": 0, "value": 6.25}, ...])`."""
        fields = {} if value is _NO_VALUE else {"value": unwrapped(value)}
        given = {"constraints": constraints, "error": _describe(error) if isinstance(error, BaseException) else error}
        fields_given = fields | {name: item for name, item in given.items() if item is not None}
        results: Any
        if isinstance(trial, Trial) or not isinstance(trial, Iterable):
            results = [{"id": _id_of(trial), **fields_given}]
        elif fields_given:
            raise SpecError('tell one trial and its value, or a list such as [{"id": 0, "value": 6.25}]')
        else:
            results = [trial] if isinstance(trial, Mapping) else trial
        return TellAnswer.model_validate(self._post("tell", {"results": results}))

    def extend(self, trials: Iterable[Trial | SupportsIndex], lease_seconds: float = DEFAULT_LEASE_SECONDS) -> None:
        """Keep the trials for so long from now. With 0, give them back."""
        self._post("extend", {"ids": [_id_of(trial) for trial in trials], "lease_seconds": lease_seconds})

    def trace(self, points: int | None = None) -> list[dict[str, Any]]:
        """A row per generation, as in `Result.trace`, thinned to `points` rows if that is given."""
        return list(self._transport.items(f"{self._path}/trace", {"points": points, "limit": _PAGE_ROWS}))

    def evaluations(self) -> list[Evaluation]:
        """In order of id. There are none if the spec's `trace` is `generations`."""
        rows: Iterator[Document] = self._transport.items(f"{self._path}/evaluations", {"limit": _PAGE_ROWS})
        return [Evaluation.model_validate(row) for row in rows]

    def cancel(self) -> JobInfo:
        return JobInfo.model_validate(self._post("cancel"))

    def resume(self, stop: Mapping[str, Any] | None = None) -> JobInfo:
        """Go on with an ended job. `stop` replaces its conditions; the budget stays unless it is named."""
        return JobInfo.model_validate(self._post("resume", {"stop": stop}))

    def delete(self) -> None:
        self._transport.delete(self._path)

    def _standing(self) -> BestAnswer:
        return BestAnswer.model_validate(self._transport.get(f"{self._path}/best"))

    def _post(self, action: str, body: Document | None = None) -> Any:
        return self._transport.post(f"{self._path}/{action}", body)


def _id_of(trial: Trial | SupportsIndex) -> SupportsIndex:
    return trial.id if isinstance(trial, Trial) else trial


def _unless_failed(job: Document) -> JobInfo:
    if job["status"] == "failed":
        raise JobFailedError(f"job {job['id']} failed: {job['error']}")
    return JobInfo.model_validate(job)


def _describe(error: BaseException) -> str:
    text = "".join(traceback.format_exception_only(error)).strip()
    return text.encode(errors="backslashreplace").decode()  # a file name may hold bytes that are not text


def _evaluator(f: Function, constraints: int) -> Evaluate:
    if not callable(f):
        raise TypeError(f"optimize takes a function, not {type(f).__name__}")
    first_failure = threading.Lock()

    def evaluate(trial: Document, _: Report) -> Document:
        try:
            outcome = f(as_argument(trial["x"]))
        except Exception as error:
            if first_failure.acquire(blocking=False):
                log.warning("The function raised %r. Exceptions count as failed evaluations.", error, exc_info=True)
            return {"error": _describe(error)}
        value, limits = read_outcome(outcome, constraints)
        return {"value": value, "constraints": limits}

    return evaluate
