"""The small part of an experiment: all that is needed to list it or to follow its progress."""

from dataclasses import dataclass
from typing import Any

from swarmeda.jobs.summary import JobSummary, timestamp, to_json
from swarmeda.spec.answers import ENDED, Status
from swarmeda.spec.experiment_answers import ExperimentProgress, ExperimentSummary
from swarmeda.store import keys
from swarmeda.store.changes import describe_change
from swarmeda.store.commit import MISSING, Commit


@dataclass
class Experiment:
    """The field names are a stored format. A new field needs a default."""

    id: str
    owner: str
    name: str | None
    created_at: str
    runs: int  # in all
    started_at: str | None = None
    finished_at: str | None = None
    status: Status = "queued"
    error: str | None = None
    finished: int = 0
    failed: int = 0
    cancelled: int = 0
    evaluations: int = 0

    version: int = 0  # counts commits, and fences out a writer that read an earlier one
    cancelled_at: float | None = None  # when that was asked for; it ends once every run has
    creation_reply: str | None = None  # the key of the answer to its POST, which is deleted with it

    @property
    def ended(self) -> int:
        """How many of its runs have been counted."""
        return self.finished + self.failed + self.cancelled

    @property
    def is_over(self) -> bool:
        return self.status in ENDED

    def summary(self) -> dict[str, Any]:
        progress = {name: getattr(self, name) for name in ExperimentProgress.model_fields}
        return {
            name: progress if name == "progress" else getattr(self, name) for name in ExperimentSummary.model_fields
        }

    def note_start(self, run: JobSummary) -> None:
        if run.started_at:
            self.started_at = min(run.started_at, self.started_at or run.started_at)
            self.status = "running"

    def count(self, run: JobSummary, now: float) -> None:
        """Take in a run that has ended. The last one ends the experiment."""
        self.note_start(run)
        setattr(self, run.status, getattr(self, run.status) + 1)
        self.evaluations += run.evaluations
        if run.error and not self.error:
            self.error = f"job {run.id} failed: {run.error}"
        if self.ended == self.runs:
            was_cancelled = self.cancelled == self.runs or (self.cancelled and self.cancelled_at)
            self.status = "cancelled" if was_cancelled else "failed" if self.failed else "finished"
            self.finished_at = timestamp(now)

    def stage(self, commit: Commit, now: float) -> None:
        key = keys.experiment(self.id)
        commit.require(str(self.version) if self.version else MISSING, "HGET", key, "version")
        self.version += 1
        commit.add("HSET", key, "format", keys.FORMAT, "version", self.version, "record", to_json(self))
        if self.is_over:
            commit.add("SREM", keys.OPEN_EXPERIMENTS, self.id)
            commit.add("ZADD", keys.ENDED_EXPERIMENTS, now, self.id)
            commit.add("PUBLISH", keys.CHANGES, describe_change(self.id, ended=True))
