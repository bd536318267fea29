"""What a user may change in a job: add points, correct results, and amend its spec."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from swarmeda.jobs.ask_tell import refuse_benchmark
from swarmeda.jobs.errors import ConflictError, NotFoundError, check_version
from swarmeda.jobs.state import JobState
from swarmeda.jobs.summary import timestamp
from swarmeda.parsing.validation import refuse
from swarmeda.search.changes import add_points, revise
from swarmeda.search.results import Results
from swarmeda.spec.annotations import MAX_LABELS, merge_patch
from swarmeda.spec.answers import EarlierVersion
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.spec.points import KnownPoint, check_point, check_points
from swarmeda.spec.requests import Amend, Correct

MAX_TO_REVISE = 100_000  # evaluations, all of which a correction goes through again
MAX_CORRECTIONS = 100  # of one evaluation

_VERSIONED = [name for name in EarlierVersion.model_fields if name not in ("corrected_at", "corrected_by")]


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
    job.keep_results()
    job.refresh_summary(revised=True)
    return ids.tolist()


def budget_left(job: JobState) -> int:
    return job.spec.budget + len(job.search.statistics.added_ids) - job.record.handed_out


def correct(job: JobState, corrections: Mapping[int, Correct]) -> list[dict[str, Any]]:
    """By trial id. Returns the evaluations as they now are."""
    pairs = [(old := _find(job, trial), _corrected(job, old, given)) for trial, given in corrections.items()]
    changed = [(old, new) for old, new in pairs if new is not old]
    moved = [new for old, new in changed if _differs_for_search(old, new)]
    if moved:
        refuse_benchmark(job)
        if job.record.handed_out > MAX_TO_REVISE:
            raise ConflictError(f"the job has over {MAX_TO_REVISE:,} evaluations, so only their notes can be changed")
    for _, new in changed:
        job.evaluations.replace(new)
        job.note_names(new)
    if moved:
        job.revised_rows = revise(job.search, job.evaluations.read_all(), job.record.handed_out, moved)
    if changed:
        job.refresh_summary(revised=True)
    return [new.rows(job.spec)[0] for _, new in pairs]


def amend(job: JobState, given: Amend, version: int | None = None) -> None:
    """`version` is the one that the sender saw, if it says."""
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
    job.change_spec(spec)
    job.record.labels = spec.labels
    job.record.name, job.notes = spec.name, (spec.notes or "").encode()
    if job.record.status == "running":
        job.refresh_summary()


def _find(job: JobState, trial: int) -> Results:
    if job.spec.trace != "evaluations":
        raise ConflictError('the job keeps no evaluations, since its "trace" is "generations"')
    if (found := job.evaluations.find(trial)) is not None:
        return found
    if trial < job.record.handed_out:
        raise ConflictError(f"trial {trial} has no result yet: tell it one first")
    raise NotFoundError(f"the job has no evaluation {trial}: check the id against its evaluations")


def _corrected(job: JobState, old: Results, given: Correct) -> Results:
    """`old` itself if nothing differs."""
    spec, trial, row = job.spec, old.ids.item(), old.rows(job.spec)[0]
    earlier = old.details.get(trial, {})
    new = old.pick(np.zeros(1, np.int64))
    details = dict(earlier)
    if given.model_fields_set & {"value", "constraints", "metrics", "error"}:
        numbers, details = _merged(job, row, given).read(spec.metric_schema)
        new.values, new.others = np.array(numbers[:1]), np.array([numbers[1:]])
        details |= {name: earlier[name] for name in ("notes", "added", "before") if name in earlier}
    if "notes" in given.model_fields_set:
        details["notes"] = given.notes or None
    if given.x is not None:
        x = row["x"] | given.x if isinstance(given.x, dict) and isinstance(row["x"], dict) else given.x
        new.params = np.array([check_point(x, spec.search_space, ("x",))])
    new.details = {trial: details}
    if new.rows(spec)[0] == row:
        return old
    if len(row["before"]) >= MAX_CORRECTIONS:
        raise ConflictError(f"evaluation {trial} has been corrected {MAX_CORRECTIONS} times, which is the limit")
    version = {name: row[name] for name in _VERSIONED} | {"corrected_at": timestamp(job.now)}
    details["before"] = [*row["before"], version]
    return new


def _merged(job: JobState, row: dict[str, Any], given: Correct) -> Correct:
    """The row's result with the correction laid over it. New numbers take a failure back, if they are complete."""
    metric_schema, sent = job.spec.metric_schema, given.model_fields_set
    fields = {"metrics": row["metrics"] | (given.metrics or {}), "error": given.error}
    if not metric_schema.named:
        fields["value"] = given.value if "value" in sent else row["value"]
        fields["constraints"] = given.constraints if "constraints" in sent else row["constraints"]
        if not sent & {"value", "error"} and row["value"] is None:
            fields["error"] = row["error"]
    elif "value" in sent and metric_schema.names[0] not in (given.metrics or {}):
        fields["metrics"][metric_schema.names[0]] = given.value
    else:
        fields |= {"value": given.value, "constraints": given.constraints}
    for name in given.metrics or ():
        _check_name(job, name, row)
    return Correct(**fields)


def _check_name(job: JobState, name: str, row: dict[str, Any]) -> None:
    """A slip in a metric's name would otherwise be kept as a further number, and correct nothing."""
    if name not in row["metrics"] and (meant := job.spec.metric_schema.nearly(name)):
        refuse(("metrics", name), f"is not a metric of this job: did you mean {meant!r}?")


def _differs_for_search(old: Results, new: Results) -> bool:
    def facts(results: Results) -> tuple[Any, ...]:
        details = results.details.get(results.ids.item(), {})
        return results.table().tobytes(), details.get("metrics"), details.get("stopped_at_step")

    return facts(old) != facts(new)
