"""The way in to a server."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from swarmeda.client.job import Job
from swarmeda.client.transport import DEFAULT_RETRY_SECONDS, Transport, path_of
from swarmeda.spec.answers import JobInfo, Status

if TYPE_CHECKING:  # it would load every algorithm
    from swarmeda.spec.job import JobSpec


class Client:
    """`url` and `api_key` default to SWARMEDA_URL and SWARMEDA_API_KEY.

    A request that meets an outage or a rate limit is repeated for up to `retry_seconds`, and takes effect once.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, retry_seconds: float = DEFAULT_RETRY_SECONDS
    ) -> None:
        self._transport = Transport(url, api_key, retry_seconds)

    def __repr__(self) -> str:
        return f"<Client of {self._transport.url}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Optional: the connections also close when the client and its jobs are dropped."""
        self._transport.close()

    def create(self, spec: "Mapping[str, Any] | JobSpec") -> Job:
        return Job(self._transport, self._transport.post("/v1/jobs", spec)["id"])

    def job(self, job_id: str) -> Job:
        """Raises `NotFoundError` if there is no such job."""
        return Job(self._transport, self._transport.get(path_of("jobs", job_id))["id"])

    def jobs(self, status: Status | None = None) -> Iterator[JobInfo]:
        """Newest first."""
        return map(JobInfo.model_validate, self._transport.items("/v1/jobs", {"status": status}))
