"""A handle on one job."""

import logging
import operator
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, SupportsFloat, SupportsIndex

from swarmeda.client.dispatch import LEASE_SECONDS, work_through
from swarmeda.client.encoding import for_request
from swarmeda.client.transport import Transport, path_of
from swarmeda.client.waiting import Document, wait_for
from swarmeda.errors import JobFailedError, SpecError
from swarmeda.local.calls import Function
from swarmeda.local.frames import to_dataframe
from swarmeda.spec.answers import (
    AskAnswer,
    Best,
    BestAnswer,
    Evaluation,
    JobInfo,
    Recommended,
    Status,
    TellAnswer,
    Trial,
    WaitingTrial,
)

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas

log = logging.getLogger("swarmeda")

DEFAULT_LEASE_SECONDS = 3600  # the server's own, whose module would load numpy

_PAGE_ROWS = 10_000
_UNSET: Any = object()  # None says something: that an evaluation failed, or that a text is to go

TrialLike = Trial | WaitingTrial | Evaluation | SupportsIndex
Metrics = Mapping[str, SupportsFloat | None]


class Job:
    """Get one from `Client.create` or `Client.job`. It holds only the id, so whatever it says is current."""

    def __init__(self, transport: Transport, job_id: str) -> None:
        self.id = job_id
        self._transport = transport
        self._path = path_of("jobs", job_id)
        self._has_advised = False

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

    @property
    def recommended(self) -> Recommended | None:
        """The point to use, and the value to expect there. Without noise it is the best one."""
        return self.info().recommended

    def wait(self, timeout: float | None = None, *, progress: bool | None = None) -> JobInfo:
        """The job once it has ended, or as it is after `timeout` seconds. Raises `JobFailedError` if it failed."""
        return _unless_failed(wait_for(self._transport, self._path, progress, timeout))

    def optimize(
        self,
        f: Function,
        *,
        executor: "Executor | None" = None,
        parallel: int | None = None,
        progress: bool | None = None,
        lease_seconds: float = LEASE_SECONDS,
    ) -> JobInfo:
        """Evaluate an external job's trials with `f`, `parallel` at once on `executor` or on threads, until it ends.

        `f` is as for `minimize`, and an exception from it is a failed evaluation. Leases are renewed while it runs, an
        outage of the server is waited out, and Ctrl-C gives the unfinished trials back.
        """
        from swarmeda.client.evaluator import evaluator  # these load numpy and multiprocessing
        from swarmeda.local.executors import capacity_of

        transport, job = self._transport, self._transport.get(self._path)
        with evaluator(f, executor, transport, self._path, job["spec"]) as evaluate:
            if parallel is None:
                parallel = 1 if executor is None else capacity_of(executor)
            # Some functions work only in the thread that made their resources.
            here = executor is None and parallel == 1
            ended = work_through(transport, self._path, job, evaluate, parallel, progress, lease_seconds, here)
        return _unless_failed(ended)

    def ask(self, count: int = 1, *, wait: float = 0, lease_seconds: float = DEFAULT_LEASE_SECONDS) -> list[Trial]:
        """Up to `count` trials. There are none if the job has ended, or if it needs the results of those handed out."""
        body = {"count": count, "wait": wait, "lease_seconds": lease_seconds}
        answer = AskAnswer.model_validate(self._post("ask", body))
        self._pass_on(answer.advice, count)
        return answer.trials

    def tell(
        self,
        trial: TrialLike | Iterable[Mapping[str, Any]],
        /,
        value: SupportsFloat | None = _UNSET,
        *,
        constraints: Iterable[SupportsFloat] | None = None,
        metrics: Metrics | None = None,
        error: str | BaseException | None = None,
        notes: str | None = None,
        ask: int = 0,
    ) -> TellAnswer:
        """One result, as `tell(trial, 6.25)`, or several, as `tell([{"id": 0, "value": 6.25}, ...])`.

        With `ask`, the answer's `trials` holds up to so many new ones, which saves a round trip.
        """
        fields = _fields(value=value, **_given(constraints=constraints, metrics=metrics, error=error, notes=notes))
        results: Any
        if isinstance(trial, Trial | WaitingTrial | Evaluation) or not isinstance(trial, Iterable):
            results = [{"id": _id_of(trial), **fields}]
        elif fields:
            raise SpecError('tell one trial and its value, or a list such as [{"id": 0, "value": 6.25}]')
        else:
            results = [trial] if isinstance(trial, Mapping) else trial
        body = {"results": results, "ask": {"count": ask}} if ask else {"results": results}
        answer = TellAnswer.model_validate(self._post("tell", body))
        self._pass_on(answer.advice, ask)
        return answer

    def report(self, trial: TrialLike, step: SupportsIndex, value: SupportsFloat | None) -> bool:
        """A value on the trial's way, which renews its lease. True if it is to stop, and then it needs no `tell`."""
        return bool(self._post("report", {"id": _id_of(trial), "step": step, **_fields(value=value)})["stop"])

    def extend(self, trials: Iterable[TrialLike], lease_seconds: float = DEFAULT_LEASE_SECONDS) -> None:
        """Keep the trials for so long from now. With 0, give them back."""
        self._post("extend", {"ids": [_id_of(trial) for trial in trials], "lease_seconds": lease_seconds})

    def trials(self) -> list[WaitingTrial]:
        """Those that were handed out or added, and wait for a result."""
        return [WaitingTrial.model_validate(row) for row in self._items("trials")]

    def add(
        self,
        x: Any,
        value: SupportsFloat | None = None,
        *,
        constraints: Iterable[SupportsFloat] | None = None,
        metrics: Metrics | None = None,
        error: str | BaseException | None = None,
        notes: str | None = None,
    ) -> int:
        """A point of your own, and its id. Without a result it is handed out next. With one, it uses no budget."""
        given = _given(x=x, value=value, constraints=constraints, metrics=metrics, error=error, notes=notes)
        return int(self._post("trials", {"trials": [_fields(**given)]})["ids"][0])

    def correct(
        self,
        trial: TrialLike,
        /,
        value: SupportsFloat | None = _UNSET,
        *,
        constraints: Iterable[SupportsFloat] = _UNSET,
        metrics: Metrics = _UNSET,
        error: str | BaseException | None = _UNSET,
        notes: str | None = _UNSET,
        x: Any = _UNSET,
    ) -> Evaluation:
        """Change what is given of a recorded result. The best, the front and the search follow."""
        fields = _fields(value=value, constraints=constraints, metrics=metrics, error=error, notes=notes, x=x)
        path = f"{self._path}/evaluations/{operator.index(_id_of(trial))}"
        return Evaluation.model_validate(self._transport.patch(path, fields))

    def change(
        self,
        *,
        name: str | None = _UNSET,
        notes: str | None = _UNSET,
        stop: Mapping[str, Any] = _UNSET,
        parallelism: int = _UNSET,
    ) -> JobInfo:
        """What is left out stays. `stop` replaces the job's conditions; the budget stays unless it is named."""
        fields = _fields(name=name, notes=notes, stop=stop, parallelism=parallelism)
        return JobInfo.model_validate(self._transport.patch(self._path, fields))

    def trace(self, points: int | None = None) -> list[dict[str, Any]]:
        """A row per generation, as in `Result.trace`, thinned to `points` rows if that is given."""
        return self._items("trace", points=points)

    def evaluations(self) -> list[Evaluation]:
        """In order of id. There are none if the spec's `trace` is `generations`."""
        return [Evaluation.model_validate(row) for row in self._items("evaluations")]

    def to_dataframe(self) -> "pandas.DataFrame":
        """The evaluations, a row for each. It needs the extra `pandas`."""
        return to_dataframe(self.evaluations())

    def front(self, points: int | None = None) -> list[Evaluation]:
        """The feasible evaluations that no other dominates, thinned evenly to `points` if that is given."""
        return [Evaluation.model_validate(row) for row in self._items("front", points=points)]

    def importances(self, metric: str | None = None) -> dict[str, float]:
        """Each parameter's share in what moves `metric`, by default the first objective. The largest comes first."""
        items = self._transport.get(f"{self._path}/importances", {"metric": metric})["items"]
        return {item["parameter"]: item["importance"] for item in sorted(items, key=lambda item: -item["importance"])}

    def cancel(self) -> JobInfo:
        return JobInfo.model_validate(self._post("cancel"))

    def resume(self, stop: Mapping[str, Any] | None = None) -> JobInfo:
        """Go on with an ended job. `stop` replaces its conditions; the budget stays unless it is named."""
        return JobInfo.model_validate(self._post("resume", {"stop": stop}))

    def delete(self) -> None:
        self._transport.delete(self._path)

    def _standing(self) -> BestAnswer:
        return BestAnswer.model_validate(self._transport.get(f"{self._path}/best"))

    def _pass_on(self, advice: str | None, count: int) -> None:
        if advice and not self._has_advised:
            self._has_advised = True
            log.warning("%s, as job.change(parallelism=%d) does", advice, count)

    def _items(self, collection: str, **query: Any) -> list[Document]:
        return list(self._transport.items(f"{self._path}/{collection}", {**query, "limit": _PAGE_ROWS}))

    def _post(self, action: str, body: Document | None = None) -> Any:
        return self._transport.post(f"{self._path}/{action}", body)


def _id_of(trial: TrialLike) -> Any:
    return trial.id if isinstance(trial, Trial | WaitingTrial | Evaluation) else trial


def _given(**fields: Any) -> Document:
    return {name: item for name, item in fields.items() if item is not None}


def _fields(**given: Any) -> Document:
    return for_request({name: item for name, item in given.items() if item is not _UNSET})


def _unless_failed(job: Document) -> JobInfo:
    if job["status"] == "failed":
        raise JobFailedError(f"job {job['id']} failed: {job['error']}")
    return JobInfo.model_validate(job)
