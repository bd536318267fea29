"""The methods of a client."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

from swarmeda.client.operations.common import AnyClient, AnyJob, J, log_warnings
from swarmeda.client.protocol import Document, Operation, Request, all_items, path_of
from swarmeda.errors import SpecError
from swarmeda.spec.answers import JobInfo, Status
from swarmeda.spec.keys import Access, KeyInfo, Me, NewKey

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
    if isinstance(spec, Mapping) and isinstance(earlier := spec.get("learn_from"), list | tuple):
        spec = {**spec, "learn_from": [each.id if isinstance(each, AnyJob | JobInfo) else each for each in earlier]}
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


def import_job(client: AnyClient[J], data: bytes) -> Operation[J]:
    """Make a new job from an exported one. It has all the results, and can continue.

    Args:
        data: What `Job.export` returned, on this server or another.

    Returns:
        The new job, which has an id of its own.

    Example:
        copy = client.import_job(job.export())
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise SpecError(f"import_job takes bytes, such as Path(...).read_bytes(), not {type(data).__name__}")
    return client._job(log_warnings((yield Request("POST", "/v1/jobs/import", bytes(data))))["id"])


def jobs_query(status: Status | None, labels: Mapping[str, str] | None, q: str | None) -> Document:
    if not isinstance(labels or {}, Mapping):
        raise SpecError('labels must be a dict, such as {"team": "cells"}')
    return {"status": status, "label": [f"{name}={text}" for name, text in (labels or {}).items()], "q": q}


def me(client: AnyClient[Any]) -> Operation[Me]:
    """Ask the server about the API key in use.

    Returns:
        Its `owner`, `name` and `access`, and the `jobs` that it is limited to.

    Example:
        print(client.me().access)
    """
    return Me.model_validate((yield Request("GET", "/v1/me")))


def create_key(
    client: AnyClient[Any],
    name: str,
    access: Access,
    *,
    jobs: Iterable[AnyJob | str] | None = None,
    expires_at: datetime | str | None = None,
) -> Operation[NewKey]:
    """Make an API key with limited access. Only a key from the server's SWARMEDA_API_KEYS may do this.

    Args:
        name: Who or what will use it. Its results show this as `told_by`.
        access: `read`; `evaluate`, which may also ask and tell; or `write`, which may also create, change and delete.
        jobs: Limits it to these jobs or ids. By default it reaches all of your jobs.
        expires_at: When it stops working. A time without a zone is in UTC. By default, never.

    Returns:
        Its `id`, and the `key` itself, which the server cannot show again.

    Example:
        secret = client.create_key("test rig 2", "evaluate", jobs=[job]).key
    """
    if isinstance(jobs, AnyJob | str):
        jobs = [jobs]
    ids = None if jobs is None else [each.id if isinstance(each, AnyJob) else each for each in jobs]
    body = {"name": name, "access": access, "jobs": ids, "expires_at": expires_at}
    return NewKey.model_validate((yield Request("POST", "/v1/keys", body)))


def keys(client: AnyClient[Any]) -> Operation[list[KeyInfo]]:
    """List the keys that were made with `create_key`.

    Returns:
        The keys, newest first, without their secrets.

    Example:
        print([(key.name, key.last_used_at) for key in client.keys()])
    """
    return [KeyInfo.model_validate(item) for item in (yield from all_items("/v1/keys"))]


def revoke_key(client: AnyClient[Any], key_id: str) -> Operation[None]:
    """Revoke a key. Within two seconds the server refuses it.

    Args:
        key_id: The key's `id`, not the secret.

    Example:
        client.revoke_key(client.create_key("visitor", "read").id)
    """
    yield Request("DELETE", path_of("keys", key_id))
