"""A job's life from queued to ended, in memory. The store loads one, and turns what changed into one commit."""

import math
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from swarmeda.jobs.counts import Counts
from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.leases import Leases
from swarmeda.jobs.summary import JobSummary, JobView, timestamp
from swarmeda.parsing.validation import refuse
from swarmeda.search import Search
from swarmeda.search.results import Results
from swarmeda.search.rows import Row
from swarmeda.spec.answers import Status
from swarmeda.spec.job import JobSpec, Stop
from swarmeda.spec.objectives import LeasedObjective
from swarmeda.spec.outcomes import MAX_FURTHER_NUMBERS

# Under noise, the point to use takes milliseconds to estimate. So that waits until results have grown by this share.
_ESTIMATE_GROWTH = 0.02


class Evaluations(Protocol):
    """The job's stored results, with the changes that are yet to be committed."""

    def add(self, results: Results) -> None: ...

    def find(self, trial: int) -> Results | None: ...

    def replace(self, results: Results) -> None: ...

    def read_all(self) -> Results: ...


class JobState(ABC):
    def __init__(self, record: JobSummary, spec_json: bytes, notes: bytes, leases: Leases, now: float) -> None:
        self.record = record
        self.spec_json = spec_json
        self.notes = notes  # apart from the record, which every commit writes
        self.leases = leases
        self.now = now
        self.actor: str | None = None  # the name of the key that makes the current change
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
        return JobView(self.record, self.spec_json, self.notes)

    def free_ids(self) -> list[int]:
        """The trials that wait for a result and that nobody holds."""
        if self.record.ended:
            return []
        return [trial for trial in self.search.open_ids().tolist() if trial not in self.leases.expiries]

    def start(self) -> None:
        if self.record.status == "queued":
            self.record.clock_origin = self.now - self.record.seconds
            self.record.status = "running"
            self.record.started_at = self.record.started_at or timestamp(self.now)
            self.refresh_summary()

    def keep_results(self) -> None:
        """Those that the search has recorded since the last call, with the time."""
        names, asked_at = self.record.further_names, self.leases.asked_at
        for results in self.search.take_results():
            results.asked_at = results.told_at = self.now
            if self.record.kind != "benchmark":
                results.asked_at = np.array([asked_at.get(trial, math.nan) for trial in results.ids.tolist()])
            self.evaluations.add(results)
            if results.details and len(names) < MAX_FURTHER_NUMBERS:
                self.note_names(results)

    def note_names(self, results: Results) -> None:
        """Of further numbers, so that an export can name its columns before it has read the rows."""
        sent = [name for details in results.details.values() for name in details.get("metrics", ())]
        new = (name for name in sent if name not in self.spec.metric_schema.columns)
        self.record.further_names = list(dict.fromkeys((*self.record.further_names, *new)))[:MAX_FURTHER_NUMBERS]

    def refresh_summary(self, revised: bool = False) -> None:
        """Bring the record up to date with the search, and end the job if a stop condition is met."""
        record, search, statistics, progress = self.record, self.search, self.search.statistics, self.search.progress
        has_progressed = progress.evaluations > record.evaluations
        if has_progressed:
            self.counts.add("evaluations", record.kind, progress.evaluations - record.evaluations)
            self.counts.add("failed_evaluations", record.kind, max(progress.failures - record.failed_evaluations, 0))
            self.crashes = 0
            record.seconds = round(self.seconds, 6)
        if has_progressed or revised or record.best is None:
            record.open_row = search.open_row(record.seconds)
            record.evaluations, record.failed_evaluations = progress.evaluations, progress.failures
            record.generation, record.best, record.unmet = progress.generation, statistics.best(), statistics.unmet()
            record.goal_evaluations = statistics.goal_evaluations()
            record.hypervolume = None if statistics.front is None else statistics.front.hypervolume
        record.revision += revised
        record.added_evaluations = len(statistics.added_ids)
        if record.kind == "callback" and not record.ended:  # the worker may send any of them at any moment
            record.handed_out = max(record.handed_out, min(search.next_id, search.limit))
        if not record.ended and (reason := search.stop_reason(self.seconds)):
            self._end("finished")
            record.stop_reason = reason
        grown = record.evaluations - record.estimated_at
        if revised or (grown and record.ended) or grown > _ESTIMATE_GROWTH * record.estimated_at:
            record.estimate, record.estimated_at = search.estimate(), record.evaluations
        record.is_exact = not search.algorithm.sees_noise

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

    def _end(self, status: Status) -> None:
        record = self.record
        record.seconds = round(self.seconds, 6)
        record.status, record.finished_at = status, timestamp(self.now)
        record.retries, record.retry_at, record.callback = 0, 0.0, None
        record.notification = "pending" if record.notifies else None
        self.counts.add("jobs_ended", status)
