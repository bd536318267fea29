"""Corrections of evaluations. Each keeps the row as it was, and the search follows the new numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarmeda.jobs.ask_tell import refuse_benchmark
from swarmeda.jobs.errors import ConflictError, NotFoundError
from swarmeda.jobs.state import JobState
from swarmeda.jobs.summary import timestamp
from swarmeda.parsing.validation import refuse
from swarmeda.search.changes import revise
from swarmeda.search.placing import misfits, with_read_values
from swarmeda.search.results import Results
from swarmeda.space import Space
from swarmeda.space.choices import identity
from swarmeda.spec.outcomes import Details
from swarmeda.spec.points import check_point
from swarmeda.spec.requests import Correct

MAX_TO_REVISE = 100_000  # evaluations, all of which a correction goes through again
MAX_CORRECTIONS = 100  # of one evaluation
_MAX_SERIES_NUMBERS = 10_000_000  # that are read again after a correction

Row = dict[str, Any]

_OF_THE_RESULT = ("error", "metrics", "series", "stopped_at_step")  # the details that new numbers replace
_FOR_THE_SEARCH = ("x", "value", "constraints", "metrics", "series", "stopped_at_step", "excluded")
_VERSIONED = ("x", "value", "constraints", "error", "metrics", "notes", "excluded")


def correct(job: JobState, corrections: Mapping[int, Correct]) -> list[Row]:
    """By trial id. Returns the evaluations as they now are, in the same order."""
    results = job.evaluations.with_series(find(job, sorted(corrections)))
    old_rows = results.rows(job.spec)
    for index, row in enumerate(old_rows):
        _apply(job, results, index, row, corrections[row["id"]])
    changed, moved = np.zeros((2, len(results)), bool)
    for index, (old, new) in enumerate(zip(old_rows, results.rows(job.spec), strict=True)):
        changed[index], moved[index] = old != new, any(old.get(name) != new.get(name) for name in _FOR_THE_SEARCH)
        if changed[index]:
            results.details[old["id"]]["before"] = [*old["before"], _earlier_version(job, old, new)]
    if moved.any():
        refuse_benchmark(job)
        if job.record.handed_out > MAX_TO_REVISE:
            raise ConflictError(f"the job has over {MAX_TO_REVISE:,} evaluations: only notes and attributes can change")
    if changed.any():
        job.evaluations.replace(results.pick(changed))
        job.note_names(results)
        if moved.any():
            record, every = job.record, with_series_for_search(job, job.evaluations.read_all())
            job.revised_rows = revise(
                job.search, every, record.handed_out, results.pick(moved), record.has_initial_rows
            )
        job.refresh_summary(revised=True)
    rows = {row["id"]: row for row in results.rows(job.spec)}
    return [rows[trial] for trial in corrections]


def find(job: JobState, ids: list[int]) -> Results:
    """The evaluations with these ascending ids, all of which must exist."""
    if job.spec.trace != "evaluations":
        raise ConflictError('the job keeps no evaluations, since its "trace" is "generations"')
    found = job.evaluations.read(ids)
    for trial in np.setdiff1d(ids, found.ids).tolist():
        if trial < job.record.handed_out:
            raise ConflictError(f"trial {trial} has no result yet: tell it one first")
        raise NotFoundError(f"the job has no evaluation {trial}: check the id against its evaluations")
    return found


def with_series_for_search(job: JobState, every: Results) -> Results:
    """In a fit, the best and the latest of all evaluations get their series, for the algorithm's history."""
    observations = job.spec.metric_schema.observations
    if observations is not None:
        count = max(_MAX_SERIES_NUMBERS // len(observations) // 2, 1)
        excesses = job.spec.metric_schema.constraints(every.values, every.others).clip(0).sum(axis=1)
        best = np.lexsort((every.values, excesses, every.having("excluded") | every.having("outside")))[:count]
        rows = np.union1d(best, np.arange(len(every))[-count:])
        every.details |= job.evaluations.with_series(every.pick(rows)).details
    return every


def _apply(job: JobState, results: Results, index: int, row: Row, given: Correct) -> None:
    spec = job.spec
    details: Details = dict(results.details.get(row["id"], {}))
    if given.model_fields_set & {"value", "constraints", "metrics", "error"}:
        numbers, of_result = _merged(job, row, given).read(spec.metric_schema)
        results.values[index], results.others[index] = numbers[0], numbers[1:]
        details = {name: item for name, item in details.items() if name not in _OF_THE_RESULT} | of_result
    details |= given.merged_into(details)
    if given.excluded is not None:
        details["excluded"] = given.excluded
    if given.x is not None:
        space, old = spec.search_space, details.pop("x", None)
        x = row["x"] | given.x if isinstance(given.x, dict) and isinstance(row["x"], dict) else given.x
        if old and isinstance(x, dict) and _keeps_misfits(space, old, x):
            details["x"] = with_read_values(space, x)
        else:
            results.params[index] = check_point(x, space, ("x",), is_measured=True)
            details["outside"] = bool(space.outside(results.params[index : index + 1])[0])
    # `Results.having` looks only at which details are there. A step of 0 is one.
    kept = {name: item for name, item in details.items() if name in ("stopped_at_step", "series") or item}
    results.details[row["id"]] = kept


def _keeps_misfits(space: Space, old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Whether a correction leaves alone what the space cannot express, such as a choice that was removed since."""
    names = misfits(space, old)
    return misfits(space, new) == names and all(identity(old.get(name)) == identity(new.get(name)) for name in names)


def _earlier_version(job: JobState, old: Row, new: Row) -> Row:
    if len(old["before"]) >= MAX_CORRECTIONS:
        raise ConflictError(f"evaluation {old['id']} has been corrected {MAX_CORRECTIONS} times, which is the limit")
    attributes = None if old["attributes"] == new["attributes"] else old["attributes"]  # they can be large
    rest = {"attributes": attributes, "corrected_at": timestamp(job.now), "corrected_by": job.actor}
    if old.get("series") != new.get("series"):
        rest["series"] = old.get("series")
    return {name: old[name] for name in _VERSIONED} | rest


def _merged(job: JobState, row: Row, given: Correct) -> Correct:
    """The row's result with the correction laid over it. New numbers take a failure back, if they are complete."""
    metric_schema, sent = job.spec.metric_schema, given.model_fields_set
    fields = {"metrics": row["metrics"] | row.get("series", {}) | (given.metrics or {}), "error": given.error}
    if metric_schema.observations is not None:
        if given.value is not None:
            refuse(("value",), "is computed from the lists of a fit: correct those in `metrics`")
    elif not metric_schema.named:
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


def _check_name(job: JobState, name: str, row: Row) -> None:
    """A misspelt name would otherwise be stored as one more number, and correct nothing."""
    if name not in row["metrics"] and (meant := job.spec.metric_schema.nearly(name)):
        refuse(("metrics", name), f"is not a metric of this job: did you mean {meant!r}?")
