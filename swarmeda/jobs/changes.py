"""Adding points to a job, and changing its spec."""

from collections.abc import Callable, Sequence
from typing import Any

from swarmeda.jobs import space_changes
from swarmeda.jobs.ask_tell import refuse_benchmark
from swarmeda.jobs.errors import ConflictError, check_version
from swarmeda.jobs.state import JobState
from swarmeda.parsing.validation import refuse
from swarmeda.search.changes import add_points
from swarmeda.search.placing import measured_warnings
from swarmeda.spec.annotations import MAX_LABELS, merge_patch
from swarmeda.spec.job import JobSpec
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.spec.points import KnownPoint, check_points
from swarmeda.spec.requests import Amend


def add(job: JobState, points: Sequence[KnownPoint]) -> list[int]:
    """Returns their ids."""
    refuse_benchmark(job)
    record, spec, search = job.record, job.spec, job.search
    check_points(points, spec.search_space, spec.metric_schema, ("trials",))
    if (wanted := sum(not point.has_result for point in points)) > (left := budget_left(job)):
        refuse(("trials",), f"has {wanted} to evaluate, and {left} are left of the budget: raise stop.evaluations")
    outcomes = [point if point.has_result else None for point in points]
    ids = add_points(search, record.handed_out, spec.read_points(points), outcomes)
    record.handed_out += len(ids)
    for trial, point in zip(ids.tolist(), points, strict=True):
        if not point.has_result:
            job.waiting_details.update(trial, point.annotations())
    job.keep_results(job.actor)
    job.refresh_summary(revised=True)
    return ids.tolist()


def warn_of_outside(job: JobState, ids: Sequence[int], xs: Sequence[Any]) -> list[str]:
    return measured_warnings(job.spec.search_space, [f"evaluation {trial}" for trial in ids], xs)


def budget_left(job: JobState) -> int:
    return job.spec.budget + len(job.search.statistics.added_ids) - job.record.handed_out


def amend(
    job: JobState, given: Amend, version: int | None = None, admit: Callable[[JobSpec], None] = lambda _spec: None
) -> list[str]:
    """Returns warnings. `version` is the one that the sender saw, if it says. `admit` may refuse the new spec."""
    check_version("the job", job.record.edits + 1, version)
    texts: dict[str, Any] = {name: getattr(given, name) for name in ("name", "notes") if name in given.model_fields_set}
    if "labels" in given.model_fields_set:
        texts["labels"] = merge_patch(job.spec.labels, given.labels) or {}
        if len(texts["labels"]) > MAX_LABELS:
            refuse(("labels",), f"would be {len(texts['labels'])}, and the limit is {MAX_LABELS}: remove some")
    spec = job.spec.model_copy(update=texts)
    if given.stop is not None:
        spec = spec.with_stop(given.stop)
    if given.parallelism not in (None, spec.parallelism):
        if job.record.kind != "external":
            raise ConflictError(f"a {job.record.kind} job keeps its parallelism: post a new job")
        spec = spec.model_copy(update={"parallelism": given.parallelism})
    if (spec.stop, spec.parallelism) != (job.spec.stop, job.spec.parallelism):
        job.refuse_run()
    if given.objective is not None:
        if not isinstance(spec.objective, CallbackObjective):
            raise ConflictError(f"only a callback's objective can be changed, and this job's type is {job.record.kind}")
        spec = spec.model_copy(update={"objective": spec.objective.with_change(given.objective)})
        job.record.retries, job.record.retry_at, job.record.callback = 0, 0.0, None  # so it is tried at once
    change, edits = space_changes.plan(job, spec, given), job.record.edits
    admit(change.spec if change else spec)
    job.change_spec(spec)
    job.record.labels = spec.labels
    job.record.name, job.notes = spec.name, (spec.notes or "").encode()
    if change:
        job.record.edits = edits + 1
        return space_changes.apply(job, change)
    if job.record.status == "running":
        job.refresh_summary()
    return []
