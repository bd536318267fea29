"""Ask, tell and report on a loaded job. The HTTP routes and the callback worker both go through here."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from swarmeda.jobs.errors import ConflictError, NotFoundError, check_version
from swarmeda.jobs.state import JobState
from swarmeda.jobs.summary import timestamp
from swarmeda.parsing.validation import Path, refuse
from swarmeda.search.changes import withdraw
from swarmeda.spec.objectives import DEFAULT_LEASE_SECONDS, CallbackObjective
from swarmeda.spec.outcomes import check_outcomes
from swarmeda.spec.requests import Annotate, Report, TrialResult


def expire_leases(job: JobState) -> None:
    """Frees the trials whose leases have run out, and ends the job if `stop.seconds` have passed."""
    if job.record.status != "running":
        return
    lost = job.leases.expire(job.now, job.max_leases)
    if lost or job.spec.stop.seconds is not None or job.record.kind == "callback" or job.search.backlog:
        error = f"its lease ran out {job.max_leases} times with no result"
        _record(job, [TrialResult(id=trial, error=error) for trial in lost], told_by=None)


def show_trials(job: JobState, ids: Sequence[int]) -> list[dict[str, Any]]:
    if not ids:
        return []
    points = job.search.points_of(np.array(ids))
    return [{"id": trial, "x": x} for trial, x in zip(ids, points, strict=True)]


def waiting(job: JobState) -> list[int]:
    """The trials that were handed out or added, and have no result yet."""
    if job.record.kind == "benchmark":
        return []
    return job.search.waiting_ids(job.record.handed_out).tolist()


def show_waiting(job: JobState, ids: Sequence[int]) -> list[dict[str, Any]]:
    def rest(trial: int) -> dict[str, Any]:
        asked_at, expiry = job.leases.asked_at.get(trial), job.leases.expiries.get(trial, 0)
        details = job.waiting_details.get(trial)
        return {
            "asked_at": None if asked_at is None else timestamp(asked_at),
            "expires_at": timestamp(expiry) if expiry > job.now else None,
            "notes": details.get("notes"),
            "attributes": details.get("attributes", {}),
            "reports": details.get("reports", []),
            "version": details.get("edits", 0) + 1,
            "outside": trial in job.search.outside.points,
        }

    return [trial | rest(trial["id"]) for trial in show_trials(job, ids)]


def annotate(job: JobState, trial: int, given: Annotate, version: int | None = None) -> None:
    """Sets the notes and attributes of a trial that waits. `version` is the one that the sender saw, if it says."""
    refuse_benchmark(job)
    if trial >= job.record.handed_out:
        raise NotFoundError(f"the job has no trial {trial}: check the id against its trials")
    if not job.search.is_open(trial):
        raise ConflictError(f"trial {trial} has its result: change it at /v1/jobs/{job.id}/evaluations/{trial}")
    old = job.waiting_details.get(trial)
    check_version(f"trial {trial}", old.get("edits", 0) + 1, version)
    job.waiting_details.update(trial, given.merged_into(old))
    if job.waiting_details.get(trial) != old:
        job.waiting_details.update(trial, {"edits": old.get("edits", 0) + 1})
        job.record.revision += 1


def prepare_to_ask(job: JobState) -> None:
    if job.record.kind != "external":
        raise ConflictError(f'a worker asks for the trials of a {job.record.kind} job: to ask, use "type": "external"')
    expire_leases(job)
    withdraw_outside(job)


def withdraw_outside(job: JobState, held: Container[int] = ()) -> None:
    """Call it before handing out `free_ids`, so that nobody gets a trial that the space no longer holds."""
    if (outside := job.search.outside.points) and (
        ids := [trial for trial in job.free_ids() if trial in outside and trial not in held]
    ):
        withdraw(job.search, ids, job.record.handed_out)
        job.refresh_summary()
        withdraw_outside(job, held)  # the budget that they gave back may have freed more


def ask(job: JobState, count: int, lease_seconds: float) -> list[dict[str, Any]]:
    """Call `prepare_to_ask` first."""
    ids = job.free_ids()[:count]
    for trial in ids:
        job.leases.asked_at[trial] = job.now
        job.leases.grant(trial, job.now, lease_seconds)
    job.record.handed_out = max(job.record.handed_out, ids[-1] + 1 if ids else 0)
    expires = {"expires_at": timestamp(job.now + lease_seconds)}
    trials: list[dict[str, Any]] = [trial | expires for trial in show_trials(job, ids)]
    for shown in trials if len(job.waiting_details) else ():
        details = job.waiting_details.get(shown["id"])
        shown.update((name, details[name]) for name in ("notes", "attributes") if name in details)
    return trials


def explain_shortage(job: JobState, wanted: int) -> dict[str, Any]:
    """Fields for the answer to an ask that got fewer trials than it wanted."""
    search, planned = job.search, job.spec.parallelism
    if job.record.ended or search.next_id >= search.limit:
        return {}
    fields: dict[str, Any] = {"suggesting": True} if search.backlog else {}
    if wanted > planned and search.algorithm.follows_parallelism:
        fields["advice"] = (
            f"this job plans for {planned} at a time: for {wanted} at once, "
            f'set "parallelism": {wanted} in its spec, or send that to PATCH /v1/jobs/{job.id}'
        )
    return fields


def extend(job: JobState, ids: Sequence[int], lease_seconds: float) -> list[dict[str, Any]]:
    """Set the leases of those that still wait for a result. With 0 seconds, give them back."""
    refuse_benchmark(job)
    for index, trial in enumerate(ids):
        _check_known(job, trial, ("ids", index))
    held = [trial for trial in dict.fromkeys(ids) if job.search.is_open(trial)]
    for trial in held:
        if lease_seconds:
            job.leases.grant(trial, job.now, lease_seconds)
        else:
            job.leases.expiries.pop(trial, None)
    return [{"id": trial, "expires_at": timestamp(job.now + lease_seconds)} for trial in held]


def tell(job: JobState, results: Sequence[TrialResult]) -> int:
    """Record the first result for each trial, or none if any is invalid. Returns how many were recorded."""
    refuse_benchmark(job)
    check_outcomes(results, job.spec.metric_schema, ("results",))
    first: dict[int, TrialResult] = {}
    for index, result in enumerate(results):
        _check_known(job, result.id, ("results", index, "id"))
        first.setdefault(result.id, result)
    new = [first[trial] for trial in sorted(first) if job.search.is_open(trial)]
    if isinstance(objective := job.spec.objective, CallbackObjective):
        new = [objective.mask_result(result) for result in new]
    _record(job, new, job.actor)
    return len(new)


def report(job: JobState, given: Report) -> bool:
    """True if the trial needs no more work: it is hopeless, or has its result already."""
    refuse_benchmark(job)
    _check_known(job, given.id, ("id",))
    if not job.search.is_open(given.id):
        return True
    if given.value is not None:
        job.waiting_details.add_report(given.id, given.step, given.value)
        if job.search.report(given.id, given.step, given.value, round(job.seconds, 6)):
            _close(job, [given.id], job.actor)
            return True
    # A callback that has yet to answer holds its trial by the open request, with no lease.
    if job.record.kind == "external" or given.id in job.leases.expiries:
        job.leases.grant(given.id, job.now, job.leases.lengths.get(given.id, DEFAULT_LEASE_SECONDS))
    return False


def refuse_benchmark(job: JobState) -> None:
    if job.record.kind == "benchmark":
        raise ConflictError('a worker evaluates a benchmark job: to give points or results, use "type": "external"')


def _check_known(job: JobState, trial: int, path: Path) -> None:
    if trial >= job.record.handed_out:
        refuse(path, f"trial {trial} was never handed out: use an id that this job gave you")


def _record(job: JobState, results: Sequence[TrialResult], told_by: str | None) -> None:
    is_late = any(job.search.outside.is_withdrawn(result.id) for result in results)
    job.search.tell_results(results, round(job.seconds, 6))
    _close(job, [result.id for result in results], told_by, revised=is_late)


def _close(job: JobState, ids: Sequence[int], told_by: str | None, revised: bool = False) -> None:
    job.keep_results(told_by)
    for trial in ids:
        job.leases.forget(trial)
        job.waiting_details.pop(trial)
    job.refresh_summary(revised)
