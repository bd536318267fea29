"""The methods of a client."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from swarmeda.client.operations.common import AnyClient, J, log_warnings
from swarmeda.client.protocol import Document, Operation, Request, path_of
from swarmeda.spec.answers import Status

if TYPE_CHECKING:  # it would load every algorithm
    from swarmeda.spec.job import JobSpec


def create(client: AnyClient[J], spec: "Mapping[str, Any] | JobSpec") -> Operation[J]:
    """Submit a job.

    Args:
        spec: The job's fields, as a dict or a `JobSpec`. Tuples, ranges and numpy's arrays are fine in a dict.

    Returns:
        The new job.

    Example:
        job = client.create({"objective": {"type": "external"}, "bounds": [(0, 1), (0, 1)]})
    """
    return client._job(log_warnings((yield Request("POST", "/v1/jobs", spec)))["id"])


def job(client: AnyClient[J], job_id: str) -> Operation[J]:
    """Open an existing job.

    Args:
        job_id: Its id. If there is no such job, `NotFoundError` is raised.

    Returns:
        The job.

    Example:
        same_job = client.job(job.id)
    """
    return client._job((yield Request("GET", path_of("jobs", job_id)))["id"])


def jobs_query(status: Status | None) -> Document:
    return {"status": status}
