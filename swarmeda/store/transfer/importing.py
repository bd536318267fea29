"""Makes a new job from an exported file. Its search is built from the results, as after a correction.

Nothing here reaches the store, so it can run in the process pool. What it returns is one commit.
"""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarmeda.core.arrays import Ints
from swarmeda.jobs.summary import timestamp, to_json
from swarmeda.search import Search
from swarmeda.search.changes import learn, revise
from swarmeda.search.earlier.keeping import imported_learned
from swarmeda.search.results import Results
from swarmeda.search.space_change import reopen
from swarmeda.spec.answers import ENDED
from swarmeda.spec.job import JobSpec
from swarmeda.spec.points import check_point
from swarmeda.store import trace
from swarmeda.store.commit import Commit
from swarmeda.store.job import StoredJob, read_spec
from swarmeda.store.keys import QueueName
from swarmeda.store.saving import save
from swarmeda.store.transfer.contents import Contents, ResultSummary, Standing, check_earlier_point, refusing

_NO_SECRETS = "the file has no `headers` or `secret`: send them with PATCH, as `objective`, and then resume the job"
_UNSIGNED = "the file has no `notify.secret`, so notifications are not signed"


@dataclass(frozen=True)
class Destination:
    owner: str
    now: float
    personal: bool
    creation_reply: str | None
    max_job_bytes: int


def stage_import(data: bytes, spec_json: bytes, to: Destination) -> tuple[Commit, bytes, QueueName | None]:
    """`spec_json` has passed admission. Returns the commit, the job as JSON, and the queue to wake."""
    contents, spec, commit = Contents(io.BytesIO(data)), read_spec(spec_json), Commit()
    standing = contents.standing
    has_started = bool(standing.evaluations or standing.handed_out)
    with refusing("sample of earlier jobs"):
        learned = imported_learned(spec, contents.earlier, [each.weight for each in standing.learned])
    job = (_ImportedJob if has_started else StoredJob).new(
        None, spec, to.owner, to.now, to.personal, earlier=contents.earlier
    )
    job.record.creation_reply, job.record.learned = to.creation_reply, learned
    with refusing("job"):
        _restore_status(job, standing)
        if standing.spaces:
            job.spaces_json = to_json([each.model_dump(mode="json") for each in standing.spaces])
            job.record.space_version, job.record.stored_bytes = len(standing.spaces), len(job.spaces_json)
        if isinstance(job, _ImportedJob):
            job.rebuild(standing, contents.results(spec), contents.trace())
        job.counts.pending.clear()  # the server's metrics count only what it did itself
        queue = save(job, commit, to.max_job_bytes)
    return commit, to_json(job.snapshot().view()), queue


def _restore_status(job: StoredJob, standing: Standing) -> None:
    record = job.record
    record.seconds, record.clock_origin = standing.seconds, job.now - standing.seconds
    record.started_at = timestamp(standing.started_at.timestamp()) if standing.started_at else record.started_at
    if standing.status in ENDED or standing.had_secrets:  # without them, its requests would be refused
        record.status = standing.status if standing.status in ENDED else "cancelled"
        record.stop_reason, record.error = standing.stop_reason, standing.error
        record.finished_at = timestamp(standing.finished_at.timestamp() if standing.finished_at else job.now)
    job.warnings += [_NO_SECRETS] * standing.had_secrets + [_UNSIGNED] * standing.had_notify_secret


class _ImportedJob(StoredJob):
    _trace: list[dict[str, Any]]

    def refresh_summary(self, revised: bool = False) -> None:
        if self.search_is_loaded:  # or else `new` would start a search that knows no results
            super().refresh_summary(revised)

    def rebuild(self, standing: Standing, results: Results, rows: list[dict[str, Any]]) -> None:
        spec, record, self._trace = self.spec, self.record, rows
        search, waiting = Search.blank(spec, self.checkpoint.seen, earlier=self.earlier), standing.waiting
        ids = np.array([trial.id for trial in waiting], np.int64)
        for trial in waiting:
            if standing.spaces:
                check_earlier_point(spec, trial.x)
            else:
                check_point(trial.x, spec.search_space, ("waiting", trial.id), True)
        withdrawn = np.array([trial.id for trial in waiting if trial.withdrawn and standing.spaces], np.int64)
        reopen(search, ids, [trial.x for trial in waiting], withdrawn)
        search.progress.generation = len(rows)
        search.suggester.next_id = count = _count_trials(spec, standing, results, ids)
        search.statistics.first_trial = min(max(standing.spaces[-1].first_trial, 0), count) if standing.spaces else 0
        record.handed_out, record.has_initial_rows = min(standing.handed_out, count), standing.has_initial_rows
        if spec.trace == "evaluations":
            revise(search, results, count, results, standing.has_initial_rows)
            search.keep(results)
            self.note_names(results)
        else:
            assert standing.summary
            _restore_summary(search, standing, standing.summary, results)
        if search.progress.evaluations > spec.budget:
            raise ValueError("it has more evaluations than its budget")
        for trial in waiting:
            self.waiting_details.update(
                trial.id, trial.model_dump(mode="json", include={"notes", "attributes", "reports"})
            )
            if trial.asked_at:
                self.leases.asked_at[trial.id] = trial.asked_at.timestamp()
        search.start_algorithm()
        self._search, record.trace_rows = search, len(rows)
        for kept in search.take_results():
            self.evaluations.add(kept)
        self.refresh_summary()

    def save_parts(self, commit: Commit) -> None:
        self.record.stored_bytes += trace.append_rows(commit, self.id, self._trace)
        super().save_parts(commit)


def _count_trials(spec: JobSpec, standing: Standing, results: Results, waiting: Ints) -> int:
    """Each id below the count has a result or waits for one. A search relies on that."""
    if np.any(np.diff(waiting) <= 0):
        raise ValueError("its waiting trials are not in order")
    if spec.trace == "evaluations":
        ids = np.sort(np.concatenate((results.ids, waiting)))
        if not np.array_equal(ids, np.arange(len(ids))):
            raise ValueError("some of its trials are missing, or there twice")
        return len(ids)
    if standing.summary is None:
        raise ValueError("it has no results")
    count = standing.evaluations + len(standing.summary.added_ids) + len(waiting)
    if max([*waiting.tolist(), *results.ids.tolist(), *standing.summary.added_ids], default=-1) >= count:
        raise ValueError("it names a trial that it cannot have")
    return count


def _restore_summary(search: Search, standing: Standing, summary: ResultSummary, best: Results) -> None:
    learn(search, best, uses_budget=False)
    search.statistics.close_initial()
    search.statistics.added_ids = np.unique(np.array(summary.added_ids, np.int64))
    progress = search.progress
    progress.evaluations, progress.failures = standing.evaluations, standing.failed_evaluations
    progress.goal_id, search.suggester.history.spent = summary.goal_id, standing.evaluations
