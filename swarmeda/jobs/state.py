"""A job from queued to ended, in memory. The store loads one, and turns what changed into one commit."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from swarmeda.algorithms.plugins.loading import PluginError
from swarmeda.core.arrays import Ints
from swarmeda.jobs.counts import Counts
from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.leases import Leases
from swarmeda.jobs.summary import JobSummary, JobView, timestamp
from swarmeda.jobs.waiting import WaitingDetails, pass_on
from swarmeda.parsing.validation import refuse
from swarmeda.search import Search
from swarmeda.search.advice import advise
from swarmeda.search.earlier.keeping import with_weights
from swarmeda.search.estimates import estimate_optimum, needs_model
from swarmeda.search.repeats import SeenSet
from swarmeda.search.results import Results
from swarmeda.search.rows import Row
from swarmeda.spec.answers import Status
from swarmeda.spec.job import JobSpec, Stop
from swarmeda.spec.objectives import LeasedObjective
from swarmeda.spec.outcomes import MAX_FURTHER_NUMBERS

log = logging.getLogger("swarmeda")

# Under noise, `recommended` needs a model. It is fitted again when the results have grown by this share.
_ESTIMATE_GROWTH = 0.02
ADVICE_GROWTH = 0.2  # likewise, for looking at a sample of the results again


class Evaluations(Protocol):
    """The job's stored results, with the changes that are yet to be committed."""

    def add(self, results: Results) -> None: ...

    def read(self, ids: Sequence[int]) -> Results: ...

    def with_series(self, results: Results) -> Results: ...

    def replace(self, results: Results) -> None: ...

    def rewrite(self, spec: JobSpec, results: Results) -> None: ...

    def sample(self, ids: Ints) -> Results: ...

    def batches(self) -> Iterator[Results]: ...

    def read_all(self) -> Results: ...


class JobState(ABC):
    def __init__(
        self, record: JobSummary, spec_json: bytes, notes: bytes, leases: Leases, waiting: WaitingDetails, now: float
    ) -> None:
        self.record = record
        self.spec_json = spec_json
        self.notes = notes  # apart from the record, which every commit writes
        self.spaces_json = b""  # each version of its space, once that has changed
        self.leases = leases
        self.waiting_details = waiting
        self.now = now
        self.actor: str | None = None  # the name of the key that makes the current change
        self.warnings: list[str] = []  # for the answer to the request that creates it
        self.counts = Counts()
        self.crashes = 0  # claims that lapsed since it last made progress
        self.revised_rows: list[Row] = []  # the whole trace, as corrections have made it

    @property
    @abstractmethod
    def spec(self) -> JobSpec: ...

    @property
    @abstractmethod
    def search(self) -> Search: ...

    @property
    @abstractmethod
    def evaluations(self) -> Evaluations: ...

    @abstractmethod
    def forget_tried_points(self) -> SeenSet:
        """Returns the job's set of them, which is now empty."""

    @abstractmethod
    def replace_search(self, search: Search) -> None:
        """With one of another space. Its spec becomes the job's."""

    @abstractmethod
    def is_store_error(self, error: Exception) -> bool: ...

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def max_leases(self) -> int:
        assert isinstance(self.spec.objective, LeasedObjective)
        return self.spec.objective.max_leases

    @property
    def seconds(self) -> float:
        """Wall-clock time since it started, less the time that it spent ended."""
        running = self.record.status == "running"
        return max(self.record.seconds, self.now - self.record.clock_origin) if running else self.record.seconds

    def snapshot(self) -> JobView:
        return JobView(self.record, self.spec_json, self.notes, self.warnings)

    def free_ids(self) -> list[int]:
        """The trials that wait for a result and that nobody holds."""
        if self.record.ended or self.record.is_ending:
            return []
        return [trial for trial in self.search.open_ids().tolist() if trial not in self.leases.expiries]

    def start(self) -> None:
        if self.record.status == "queued":
            self.record.clock_origin = self.now - self.record.seconds
            self.record.status = "running"
            self.record.started_at = self.record.started_at or timestamp(self.now)
            self.refresh_summary()

    def keep_results(self, told_by: str | None = None) -> None:
        """Stores those that the search has recorded since the last call, with their times and their trials' details."""
        names, asked_at, waiting = self.record.further_names, self.leases.asked_at, self.waiting_details
        for results in self.search.take_results():
            results.asked_at = results.told_at = self.now
            if self.record.kind != "benchmark":
                results.asked_at = np.array([asked_at.get(trial, math.nan) for trial in results.ids.tolist()])
            if results.details and len(names) < MAX_FURTHER_NUMBERS:
                self.note_names(results)
            if told_by or len(waiting):
                author = {"told_by": told_by} if told_by else {}
                pairs = ((trial, results.details.get(trial, {}) | author) for trial in results.ids.tolist())
                results.details = {trial: each for trial, told in pairs if (each := pass_on(waiting.get(trial), told))}
            self.evaluations.add(results)

    def note_names(self, results: Results) -> None:
        """Of further numbers, so that an export can name its columns before it has read the rows."""
        sent = [name for details in results.details.values() for name in details.get("metrics", ())]
        new = (name for name in sent if name not in self.spec.metric_schema.columns)
        self.record.further_names = list(dict.fromkeys((*self.record.further_names, *new)))[:MAX_FURTHER_NUMBERS]

    def refresh_summary(self, revised: bool = False) -> None:
        """Brings the summary up to date with the search, and ends the job if a stop condition is met."""
        while self.search.backlog and self.record.status != "failed" and not self._is_for_the_pool():
            self.suggest()
        record, search, statistics, progress = self.record, self.search, self.search.statistics, self.search.progress
        has_progressed = progress.evaluations > record.evaluations
        if has_progressed:
            self.counts.add("evaluations", record.kind, progress.evaluations - record.evaluations)
            self.counts.add("failed_evaluations", record.kind, max(progress.failures - record.failed_evaluations, 0))
            self.crashes = 0
            record.seconds = round(self.seconds, 6)
        if has_progressed or revised or record.best is None:
            record.evaluations, record.failed_evaluations = progress.evaluations, progress.failures
            record.generation, record.best, record.unmet = progress.generation, statistics.best(), statistics.unmet()
            record.goal_evaluations = statistics.goal_evaluations()
            record.hypervolume = None if statistics.front is None else statistics.front.hypervolume
        if record.learned:
            record.learned = with_weights(record.learned, search.suggester.earlier_weights)
        record.revision += revised
        record.added_evaluations = len(statistics.added_ids) - len(search.outside.withdrawn)
        if record.kind == "callback" and not record.ended:  # the worker may send any of them at any moment
            record.handed_out = max(record.handed_out, min(search.next_id, search.limit))
        reason = None if record.ended else search.stop_reason(self.seconds)
        self._plan_estimate(revised, is_final=bool(reason) or record.ended)
        self._advise(revised, is_final=bool(reason) or record.ended)
        record.computing = record.status != "failed" and (bool(search.backlog) or record.estimate_is_due)
        record.is_ending = bool(reason)  # the last trace row and `recommended` need the fits, so the end waits for them
        if reason and not record.computing:
            self._end("finished")
            record.stop_reason = reason
        if has_progressed or revised or record.ended or record.best is None:
            record.open_row = search.open_row(record.seconds)

    def suggest(self, computed: dict[str, Any] | None = None) -> None:
        """One step of the search's backlog. If the algorithm raises, the results stay recorded."""
        kind = self.search.backlog[0].kind
        try:
            self.search.suggest(computed)
        except Exception as error:
            if self.is_store_error(error):
                raise
            self.recover(error, kind)

    def recover(self, error: Exception, kind: str) -> None:
        """The algorithm raised in an update of this kind. A new one starts from the history, unless that was it."""
        log.error("the algorithm failed", exc_info=error, extra={"job": self.id})
        if kind == "start" or not isinstance(error, PluginError):
            self.search.restart(self.record.handed_out)
        if isinstance(error, PluginError):  # a restart would hide the fault from its author. A resume repeats the step
            self.fail(f"{error}. The job's results are safe")
        elif kind == "start":
            self.fail(f"its algorithm cannot start ({type(error).__name__}: {error}). Its results are safe")

    def set_estimate(self, estimate: dict[str, Any] | None, evaluations: int) -> None:
        record = self.record
        record.estimate, record.estimated_at, record.estimate_is_due = estimate, evaluations, False

    def fail(self, cause: str) -> None:
        if not self.record.ended:
            self._end("failed")
            self.record.error = cause

    def cancel(self) -> None:
        if not self.record.ended:
            self._end("cancelled")

    def resume(self, stop: Stop | None) -> None:
        record = self.record
        self.refuse_run()
        if not record.ended:
            raise ConflictError(f"the job is {record.status}: only an ended job can be resumed, so cancel it first")
        if stop is not None:
            self.change_spec(self.spec.with_stop(stop))
        reason = self.search.stop_reason(self.seconds)
        if reason == "exhausted" and record.status == "finished":
            raise ConflictError("every point of the space has been tried, so there is nothing to resume")
        if reason and (stop is not None or record.status == "finished"):
            refuse(("stop", reason), "is already met: resume with a new stop that goes further")
        record.status = "queued"
        record.stop_reason = record.error = record.finished_at = record.notification = record.callback = None
        record.retries, record.retry_at, self.crashes = 0, 0.0, 0
        if record.kind == "external":
            self.start()

    def refuse_run(self) -> None:
        if self.record.experiment:
            raise ConflictError(f"the job is a run of experiment {self.record.experiment}: post its spec as a new job")

    def change_spec(self, spec: JobSpec) -> None:
        """To one that differs in what a job may change."""
        record, search = self.record, self.search
        if spec.budget < (used := max(record.handed_out - len(search.statistics.added_ids), record.evaluations)):
            refuse(("stop", "evaluations"), f"must be above {used}: it counts from the start of the job")
        record.edits += any(getattr(spec, name) != getattr(self.spec, name) for name in JobSpec.model_fields)
        search.change_spec(spec, record.handed_out)
        self.spec_json = spec.model_dump_json().encode()

    def _is_for_the_pool(self) -> bool:
        """A benchmark job runs in a worker process of its own, which nobody waits for."""
        return self.search.defers and self.search.suggester.next_step_is_expensive

    def _plan_estimate(self, revised: bool, is_final: bool) -> None:
        record, suggester = self.record, self.search.suggester
        grown = record.evaluations - record.estimated_at
        if revised:
            record.estimate = None  # it may rest on a result that has just been corrected
        record.estimate_is_due |= revised or grown > (0 if is_final else _ESTIMATE_GROWTH * record.estimated_at)
        if not suggester.backlog:
            record.is_exact = not suggester.algorithm.sees_noise
            if record.estimate_is_due and not (self.search.defers and needs_model(suggester)):
                self.set_estimate(estimate_optimum(suggester), record.evaluations)

    def _advise(self, revised: bool, is_final: bool) -> None:
        record, grown = self.record, self.record.evaluations - self.record.advised_at
        if revised or grown > (0 if is_final else ADVICE_GROWTH * record.advised_at):
            added_ids, record.advised_at = self.search.statistics.added_ids, record.evaluations
            try:
                record.advice = advise(self.spec, record.best, added_ids, record.handed_out, self.evaluations.sample)
            except (ArithmeticError, ValueError):  # it must never cost a result
                log.exception("the advice failed", extra={"job": self.id})

    def _end(self, status: Status) -> None:
        record = self.record
        record.seconds = round(self.seconds, 6)
        record.status, record.finished_at = status, timestamp(self.now)
        record.retries, record.retry_at, record.callback = 0, 0.0, None
        record.is_ending, record.computing = False, record.computing and status != "failed"
        record.notification = "pending" if record.notifies else None
        self.counts.add("jobs_ended", status)
