"""The client for asyncio."""

from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Generator, Mapping
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from swarmeda.client import operations as op
from swarmeda.client.async_transport import AsyncTransport
from swarmeda.client.leases import LEASE_SECONDS, Leases
from swarmeda.client.operations.common import AnyJob, like, unless_failed
from swarmeda.client.protocol import Document, Operation, Request, page
from swarmeda.client.server import Server
from swarmeda.client.transport import DEFAULT_RETRY_SECONDS
from swarmeda.local.calls import Function
from swarmeda.local.progress import ProgressBar
from swarmeda.spec.answers import Best, JobInfo, Recommended, Status

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")


def _coroutine(
    operation: Callable[Concatenate[S, P], Operation[T]],
) -> Callable[Concatenate[S, P], Coroutine[Any, Any, T]]:
    async def method(self: Any, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        return await self._transport.run(operation(self, *arguments, **keywords))

    like(operation, method).__doc__ = f"{operation.__doc__}\n    Here it is a coroutine: put `await` before each call."
    return method


class AsyncClient:
    """`Client` for asyncio: the same methods, as coroutines. Its jobs are of the class `AsyncJob`.

    Args:
        url, api_key, retry_seconds: As for `Client`.

    Example:
        async with swarmeda.AsyncClient() as client:
            job = await client.create({"objective": {"type": "external"}, "bounds": [(0, 1)]})
            [trial] = await job.ask()
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, retry_seconds: float = DEFAULT_RETRY_SECONDS
    ) -> None:
        self._transport = AsyncTransport(Server(url, api_key, retry_seconds))

    def __repr__(self) -> str:
        return f"<AsyncClient of {self._transport.url}>"

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the connections, as the end of an `async with` block does.

        Example:
            await swarmeda.AsyncClient().close()
        """
        await self._transport.close()

    def jobs(
        self, status: Status | None = None, *, labels: Mapping[str, str] | None = None, q: str | None = None
    ) -> "_JobList":
        """List jobs.

        Args:
            status, labels, q: As for `Client.jobs`.

        Returns:
            The jobs, newest first. `await` gives a list of all, and `async for` fetches a page at a time.

        Example:
            print([each.id for each in await client.jobs("running", labels={"team": "cells"})])
        """
        return _JobList(self._transport, op.service.jobs_query(status, labels, q))

    create = _coroutine(op.service.create)
    job = _coroutine(op.service.job)
    import_job = _coroutine(op.service.import_job)
    me = _coroutine(op.service.me)
    create_key = _coroutine(op.service.create_key)
    keys = _coroutine(op.service.keys)
    revoke_key = _coroutine(op.service.revoke_key)

    def _job(self, job_id: str) -> "AsyncJob":
        return AsyncJob(self._transport, job_id)


class _JobList:
    def __init__(self, transport: AsyncTransport, query: Document) -> None:
        self._transport, self._query = transport, query

    async def __aiter__(self) -> AsyncIterator[JobInfo]:
        cursor = None
        while True:
            answer = await self._transport.send(page("/v1/jobs", self._query, cursor))
            for item in answer["items"]:
                yield JobInfo.model_validate(item)
            if (cursor := answer["next_cursor"]) is None:
                return

    def __await__(self) -> Generator[Any, None, list[JobInfo]]:
        return self._all().__await__()

    async def _all(self) -> list[JobInfo]:
        return [job async for job in self]


class AsyncJob(AnyJob):
    """`Job` for asyncio, from `AsyncClient.create` or `AsyncClient.job`. Await its methods and its properties.

    Attributes:
        id: With this, either client opens the job again.

    Example:
        [trial] = await job.ask()
        await job.tell(trial, sum(trial.x))
        print(await job.best)
    """

    def __init__(self, transport: AsyncTransport, job_id: str) -> None:
        super().__init__(job_id)
        self._transport = transport

    def __repr__(self) -> str:
        return f"<AsyncJob {self.id} at {self._transport.url}>"

    @property
    def status(self) -> Awaitable[Status]:
        """As `Job.status`, to be awaited."""
        return self._transport.run(op.jobs.status(self))

    @property
    def best(self) -> Awaitable[Best | None]:
        """As `Job.best`, to be awaited."""
        return self._transport.run(op.jobs.best(self))

    @property
    def recommended(self) -> Awaitable[Recommended | None]:
        """As `Job.recommended`, to be awaited."""
        return self._transport.run(op.jobs.recommended(self))

    async def optimize(
        self, f: Function, *, parallel: int = 1, progress: bool | None = None, lease_seconds: float = LEASE_SECONDS
    ) -> JobInfo:
        """Evaluate the trials of an external job until it ends. If this is cancelled, unfinished trials are given back.

        Args:
            f: An `async def` that otherwise is as for `minimize`. It may yield intermediate values. It must not block
                the event loop, because the leases are renewed there.
            parallel: How many evaluations run at once, each in a task.
            progress, lease_seconds: As for `Job.optimize`.

        Returns:
            The ended job. If it has failed, `JobFailedError` is raised.

        Example:
            async def cost(x):
                return x[0] ** 2 + x[1] ** 2

            print((await job.optimize(cost, parallel=4)).best)
        """
        from swarmeda.client.async_dispatch import AsyncDispatcher  # it loads numpy

        if not callable(f):
            raise TypeError(f"optimize takes an `async def`, not {type(f).__name__}")
        job = await self._transport.send(Request("GET", self._path))
        with ProgressBar("evaluations", progress) as bar:
            leases = Leases(job, parallel, lease_seconds, bar)
            await AsyncDispatcher(self._transport, job, leases, f).run()
            return unless_failed(await self._transport.run(leases.final_job()))

    info = _coroutine(op.jobs.info)
    wait = _coroutine(op.jobs.wait)
    change = _coroutine(op.jobs.change)
    spaces = _coroutine(op.jobs.spaces)
    cancel = _coroutine(op.jobs.cancel)
    resume = _coroutine(op.jobs.resume)
    export = _coroutine(op.jobs.export)
    delete = _coroutine(op.jobs.delete)
    ask = _coroutine(op.trials.ask)
    tell = _coroutine(op.trials.tell)
    report = _coroutine(op.trials.report)
    extend = _coroutine(op.trials.extend)
    trials = _coroutine(op.trials.trials)
    annotate = _coroutine(op.trials.annotate)
    add = _coroutine(op.trials.add)
    correct = _coroutine(op.trials.correct)
    trace = _coroutine(op.results.trace)
    evaluations = _coroutine(op.results.evaluations)
    to_dataframe = _coroutine(op.results.to_dataframe)
    front = _coroutine(op.results.front)
    importances = _coroutine(op.results.importances)
    fit = _coroutine(op.results.fit)
