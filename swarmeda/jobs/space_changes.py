"""Changes a job's parameters, rules and limits, and keeps each version of them."""

from typing import Any

import numpy as np
import orjson

from swarmeda.jobs.corrections import MAX_TO_REVISE, with_series_for_search
from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.state import JobState
from swarmeda.jobs.summary import timestamp, to_json
from swarmeda.search.results import Results, table_width
from swarmeda.search.space_change import continue_search, move_results
from swarmeda.search.trials import EXTERNAL
from swarmeda.spec.job import JobSpec
from swarmeda.spec.requests import Amend
from swarmeda.spec.space_change import LIMITS, SpaceChange, read_change

MAX_VERSIONS = 1000
_MAX_NUMBERS = 10_000_000  # of all evaluations, which one commit writes anew


def versions(job: JobState) -> list[dict[str, Any]]:
    """As `SpaceVersion` describes them, the oldest first."""
    if job.spaces_json:
        stored: list[dict[str, Any]] = orjson.loads(job.spaces_json)
        return stored
    return [_version(job.spec, version=1, since=job.record.created_at, first_trial=0)]


def plan(job: JobState, spec: JobSpec, given: Amend) -> SpaceChange | None:
    """What the request makes of this spec, if it changes its space."""
    if not given.names_space:
        return None
    job.refuse_run()
    if job.record.kind == "benchmark":
        raise ConflictError("a benchmark brings its own space: post a new job with another `objective.range`")
    change = read_change(spec, given, {name: was for each in versions(job) for name, was in each["was"].items()})
    if change is None:
        return None
    hint = "so its space cannot change: post a new job"
    if spec.trace != "evaluations":
        raise ConflictError(f'the job keeps no evaluations, since its "trace" is "generations", {hint}')
    if job.record.handed_out > (most := min(MAX_TO_REVISE, _MAX_NUMBERS // table_width(change.spec))):
        raise ConflictError(f"the job has over {most:,} evaluations, {hint} with `initial_from`")
    if job.record.space_version >= MAX_VERSIONS:
        raise ConflictError(f"the job has {MAX_VERSIONS:,} versions, {hint} with `initial_from`")
    return change


def apply(job: JobState, change: SpaceChange) -> list[str]:
    """Returns warnings."""
    record, old, earlier = job.record, job.search, versions(job)
    before = job.evaluations.read_all()
    record.handed_out = _count_known_trials(job, before)
    if not record.has_initial_rows:
        before = _with_initial_rows(job, before)
    results = move_results(before, old.spec, change)
    job.evaluations.rewrite(change.spec, results)
    for_search = with_series_for_search(job, results.pick(np.arange(len(results))))
    search, job.revised_rows = continue_search(old, change, for_search, record.handed_out, job.forget_tried_points())
    job.replace_search(search)

    if old.spec.initial:
        earlier[0]["initial"] = [point.model_dump(mode="json", exclude_defaults=True) for point in old.spec.initial]
    record.space_version += 1
    fields = {"since": timestamp(job.now), "changed_by": job.actor, "first_trial": record.handed_out, "was": change.was}
    size, job.spaces_json = (
        len(job.spaces_json),
        to_json([*earlier, _version(change.spec, version=record.space_version, **fields)]),
    )
    record.stored_bytes += len(job.spaces_json) - size
    job.refresh_summary(revised=True)
    return _warnings(before, results, len(search.outside.points))


def _version(spec: JobSpec, **fields: Any) -> dict[str, Any]:
    include: Any = {"bounds": True, "space": True, "require": True, "metrics": {"__all__": {"name", *LIMITS}}}
    return {"changed_by": None, "was": {}, "initial": []} | fields | spec.model_dump(mode="json", include=include)


def _count_known_trials(job: JobState, results: Results) -> int:
    """Those that someone may have seen, or has brought. The algorithm's other trials are dropped."""
    search, trials = job.search, job.search.trials
    brought = trials.ids[(trials.slots == EXTERNAL) & (trials.ids < job.spec.budget + len(search.statistics.added_ids))]
    known = [*results.ids[-1:].tolist(), *brought.tolist(), *search.outside.points]
    if job.record.kind == "callback":  # all of its trials count as handed out, before they are sent
        known += [*job.leases.asked_at, *job.leases.expiries, *job.waiting_details.ids()]
    else:
        known.append(job.record.handed_out - 1)
    return max(known, default=-1) + 1


def _with_initial_rows(job: JobState, results: Results) -> Results:
    """Up to format 2, the results in `initial` have no rows. They get them now, since `initial` leaves the spec."""
    record, spec = job.record, job.spec
    known = [point for point in spec.initial if point.has_result]
    ids = record.handed_out + np.arange(len(known))
    record.handed_out, record.has_initial_rows = record.handed_out + len(known), True
    job.note_names(added := Results.of_added(spec, ids, 1, spec.read_points(known), known))
    return Results.join(spec, [results, added])


def _warnings(before: Results, after: Results, waiting: int) -> list[str]:
    warnings = []
    if count := np.count_nonzero(after.having("outside") & ~before.having("outside")):
        warnings.append(f"results that are now outside the space, and cannot be the best: {count:,} of {len(after):,}")
    if waiting:
        warnings.append(f"waiting trials that still take their results, but are not handed out again: {waiting:,}")
    return warnings
