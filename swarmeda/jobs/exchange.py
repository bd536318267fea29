"""Ask and tell on a loaded job. The HTTP routes and the callback worker both go through here."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmeda.jobs.record import timestamp
from swarmeda.reading.validation import Path, refuse
from swarmeda.spec.requests import TrialResult
from swarmeda.store.errors import ConflictError
from swarmeda.store.job import Job


def catch_up(job: Job) -> None:
    """Apply what the passing of time has done: leases that ran out, and `stop.seconds`."""
    if job.record.status != "running":
        return
    error = f"its lease ran out {job.max_leases} times with no result"
    _record(job, [TrialResult(id=trial, error=error) for trial in job.leases.expire(job.now, job.max_leases)])


def show_trials(job: Job, ids: Sequence[int]) -> list[dict[str, Any]]:
    if not ids:
        return []
    points = job.search.space.show(job.search.settings_of(np.array(ids)))
    return [{"id": trial, "x": x} for trial, x in zip(ids, points, strict=True)]


def ask(job: Job, count: int, lease_seconds: float) -> list[dict[str, Any]]:
    if job.record.kind != "external":
        raise ConflictError(f'a worker asks for the trials of a {job.record.kind} job: to ask, use "type": "external"')
    catch_up(job)
    ids, expiry = job.free_ids()[:count], job.now + lease_seconds
    job.leases.expiries.update(dict.fromkeys(ids, expiry))
    job.record.handed_out = max([job.record.handed_out, *(trial + 1 for trial in ids)])
    expires = {"expires_at": timestamp(expiry)}
    return [trial | expires for trial in show_trials(job, ids)]


def extend(job: Job, ids: Sequence[int], lease_seconds: float) -> list[dict[str, Any]]:
    """Set the leases of those that still wait for a result. With 0 seconds, give them back."""
    _refuse_benchmark(job)
    for index, trial in enumerate(ids):
        _check_known(job, trial, ("ids", index))
    held, expiry = [trial for trial in dict.fromkeys(ids) if job.search.is_open(trial)], job.now + lease_seconds
    for trial in held:
        if lease_seconds:
            job.leases.expiries[trial] = expiry
        else:
            job.leases.expiries.pop(trial, None)
    return [{"id": trial, "expires_at": timestamp(expiry)} for trial in held]


def tell(job: Job, results: Sequence[TrialResult]) -> int:
    """Record the first result for each trial, or none if any is invalid. Returns how many were recorded."""
    _refuse_benchmark(job)
    check_constraints(results, job.spec.constraints)
    first: dict[int, TrialResult] = {}
    for index, result in enumerate(results):
        _check_known(job, result.id, ("results", index, "id"))
        first.setdefault(result.id, result)
    new = [first[trial] for trial in sorted(first) if job.search.is_open(trial)]
    _record(job, new)
    return len(new)


def check_constraints(results: Sequence[TrialResult], count: int) -> None:
    for index, result in enumerate(results):
        if len(result.constraints or ()) != count and not result.failure():
            refuse(("results", index, "constraints"), f"must hold {count} numbers, as the job's `constraints` says")


def _refuse_benchmark(job: Job) -> None:
    if job.record.kind == "benchmark":
        raise ConflictError('a worker evaluates a benchmark job: to tell results, use "type": "external"')


def _check_known(job: Job, trial: int, path: Path) -> None:
    if trial >= job.record.handed_out:
        refuse(path, f"trial {trial} was never handed out: use an id that this job gave you")


def _record(job: Job, results: Sequence[TrialResult]) -> None:
    if results:
        count = job.spec.constraints
        errors = {result.id: failure for result in results if (failure := result.failure())}
        failed = [np.nan] * (1 + count)
        table = np.array(
            [failed if result.id in errors else [result.value, *(result.constraints or ())] for result in results]
        )
        ids = np.array([result.id for result in results])
        job.add_results(ids, table[:, 0], table[:, 1:] if count else None, errors)
        for result in results:
            job.leases.forget(result.id)
    job.sum_up()
