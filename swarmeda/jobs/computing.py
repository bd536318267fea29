"""A job's model fits. Results are committed first, and the fits then run in another process.

`next_task` describes the work, `compute` does it with no store, and `apply` takes its outcome into the job. Any
process may do this at any time, and several may at once: an outcome counts only if the job has not moved on.
"""

import functools
from dataclasses import dataclass

from swarmeda.core.state import pack, unpack
from swarmeda.jobs.state import JobState
from swarmeda.search.estimates import estimate_optimum
from swarmeda.search.suggester import Suggester
from swarmeda.spec.algorithm import STORED
from swarmeda.spec.job import JobSpec


@dataclass(frozen=True)
class Task:
    owner: str
    spec_json: bytes
    earlier: bytes
    state: bytes  # the suggester's
    steps: int  # these three say what the job was like
    revision: int
    evaluations: int
    suggests: bool
    estimates: bool

    def is_needed(self, job: JobState) -> bool:
        if self.suggests:
            return self.steps == job.search.suggester.steps
        return job.record.estimate_is_due and self.revision == job.record.revision


def next_task(job: JobState) -> Task | None:
    record = job.record
    if record.kind == "benchmark" or record.status == "failed" or not (job.search.backlog or record.estimate_is_due):
        return None
    job.refresh_summary()
    if not record.computing:
        return None
    suggester = job.search.suggester
    return Task(
        record.owner,
        job.spec_json,
        suggester.earlier,
        pack(suggester.state()),
        suggester.steps,
        record.revision,
        record.evaluations,
        suggests=bool(suggester.backlog),
        estimates=record.estimate_is_due and len(suggester.backlog) <= 1,  # so that the history is complete
    )


def compute(task: Task) -> bytes:
    suggester = Suggester(_read_spec(task.spec_json), earlier=task.earlier)
    suggester.restore(unpack(task.state))
    step = suggester.compute() if task.suggests else None
    return pack({"step": step, "estimate": estimate_optimum(suggester) if task.estimates else None})


def apply(job: JobState, task: Task, outcome: bytes | Exception) -> None:
    record, is_current = job.record, task.steps == job.search.suggester.steps
    if isinstance(outcome, Exception):
        if task.suggests and is_current:
            job.recover(outcome, job.search.backlog[0].kind)
        computed = {"step": None, "estimate": None}
    else:
        computed = unpack(outcome)
    if computed["step"] is not None and is_current:
        job.suggest(computed["step"])
    if task.estimates and task.revision == record.revision and task.evaluations >= record.estimated_at:
        job.set_estimate(computed["estimate"], task.evaluations)
    job.refresh_summary()


@functools.lru_cache(16)
def _read_spec(spec_json: bytes) -> JobSpec:
    return JobSpec.model_validate_json(spec_json, context=STORED)
