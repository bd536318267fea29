"""The methods that read or change a job as a whole."""

from collections.abc import Mapping, Sequence
from typing import Any

from swarmeda.client.operations.common import UNSET, AnyJob, log_warnings, post, unless_failed, unless_unset
from swarmeda.client.protocol import Operation, Request, if_match_header
from swarmeda.client.waiting import wait_for
from swarmeda.spec.answers import Best, BestAnswer, JobInfo, Page, Recommended, SpaceVersion, Status


def info(job: AnyJob) -> Operation[JobInfo]:
    """Read the job as it is now.

    Returns:
        Its spec, status, progress and best point.

    Example:
        print(job.info().evaluations)
    """
    return JobInfo.model_validate((yield Request("GET", job._path)))


def status(job: AnyJob) -> Operation[Status]:
    return BestAnswer.model_validate((yield Request("GET", f"{job._path}/best"))).status


def best(job: AnyJob) -> Operation[Best | None]:
    return BestAnswer.model_validate((yield Request("GET", f"{job._path}/best"))).best


def recommended(job: AnyJob) -> Operation[Recommended | None]:
    return (yield from info(job)).recommended


def wait(job: AnyJob, timeout: float | None = None, *, progress: bool | None = None) -> Operation[JobInfo]:
    """Wait for the job to end. If it has failed, `JobFailedError` is raised.

    Args:
        timeout: Seconds to wait at most. Without one, this also waits through any outage of the server.
        progress: Whether to show a progress bar. By default it is shown on a terminal and in a notebook.

    Returns:
        The job once it has ended, or as it is when the time is up.

    Example:
        print(job.wait(timeout=0.1).status)
    """
    return unless_failed((yield from wait_for(job._path, progress, timeout)))


def change(
    job: AnyJob,
    *,
    name: str | None = UNSET,
    notes: str | None = UNSET,
    stop: Mapping[str, Any] = UNSET,
    parallelism: int = UNSET,
    labels: Mapping[str, str | None] = UNSET,
    objective: Mapping[str, Any] = UNSET,
    space: Mapping[str, Mapping[str, Any]] = UNSET,
    bounds: Sequence[Sequence[float]] = UNSET,
    require: Sequence[str] = UNSET,
    metrics: Sequence[Mapping[str, Any]] = UNSET,
    if_match: int | None = None,
) -> Operation[JobInfo]:
    """Change the job. What you leave out stays as it is.

    Args:
        name: The job's name. None removes it.
        notes: Free text. None removes it.
        stop: Replaces the stop conditions. The budget stays unless `evaluations` is among them.
        parallelism: How many trials you evaluate at once.
        labels: Merged into the job's labels. None as a label's value removes that label.
        objective: For a callback job: a new `url`, `headers`, `secret`, `concurrency`, `retries` or time limits.
        space: Parameters to change or add. A new one needs `was`, its value in the results so far.
        bounds: New bounds, for a job that has `bounds`.
        require: Replaces the rules.
        metrics: Each has a `name`, and the limits that replace that metric's old ones.
        if_match: The job's `version` as you read it. If it was edited since, `ApiError` with status 412 is raised.

    Returns:
        The changed job.

    Example:
        job.change(labels={"team": "cells"}, stop={"evaluations": 200})
    """
    fields = unless_unset(
        name=name, notes=notes, stop=stop, parallelism=parallelism, labels=labels, objective=objective
    )
    fields |= unless_unset(space=space, bounds=bounds, require=require, metrics=metrics)
    changed = yield Request("PATCH", job._path, fields, headers=if_match_header(if_match))
    return JobInfo.model_validate(log_warnings(changed))


def spaces(job: AnyJob) -> Operation[list[SpaceVersion]]:
    """Read each version of the job's parameters, rules and limits.

    Returns:
        The versions, oldest first. The last is the one in use.

    Example:
        print(job.spaces()[0].bounds)
    """
    return Page[SpaceVersion].model_validate((yield Request("GET", f"{job._path}/spaces"))).items


def cancel(job: AnyJob) -> Operation[JobInfo]:
    """Stop the job. Its results stay, and it can be resumed.

    Returns:
        The stopped job.

    Example:
        job.cancel()
    """
    return JobInfo.model_validate((yield post(job, "cancel")))


def resume(job: AnyJob, stop: Mapping[str, Any] | None = None) -> Operation[JobInfo]:
    """Continue a job that has ended.

    Args:
        stop: Replaces the stop conditions. The budget stays unless `evaluations` is among them.

    Returns:
        The job, which runs again.

    Example:
        job.cancel()
        job.resume({"evaluations": 500})
    """
    return JobInfo.model_validate((yield post(job, "resume", {"stop": stop})))


def export(job: AnyJob) -> Operation[bytes]:
    """Get the whole job as one file, without its secrets. `Client.import_job` reads it.

    Returns:
        The file's content.

    Example:
        with open("job.swarmeda", "wb") as file:
            file.write(job.export())
    """
    return (yield Request("GET", f"{job._path}/export", raw=True))


def delete(job: AnyJob) -> Operation[None]:
    """Delete the job with all its results. This cannot be undone.

    Example:
        job.delete()
    """
    yield Request("DELETE", job._path)
