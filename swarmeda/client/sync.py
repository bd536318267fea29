"""The blocking client."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Self, TypeVar

from swarmeda.client import operations as op
from swarmeda.client.dispatch import work_through
from swarmeda.client.leases import LEASE_SECONDS
from swarmeda.client.operations.common import AnyJob, like, unless_failed
from swarmeda.client.protocol import Operation
from swarmeda.client.transport import DEFAULT_RETRY_SECONDS, Transport
from swarmeda.local.calls import Function
from swarmeda.spec.answers import Best, JobInfo, Recommended, Status

if TYPE_CHECKING:
    from concurrent.futures import Executor

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")


def _blocking(operation: Callable[Concatenate[S, P], Operation[T]]) -> Callable[Concatenate[S, P], T]:
    def method(self: Any, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        return self._transport.run(operation(self, *arguments, **keywords))

    return like(operation, method)


class Client:
    """A connection to a swarmeda server. Threads can share it and its jobs, and both survive `fork` and pickling.

    Args:
        url: The server. By default SWARMEDA_URL, or else http://127.0.0.1:8000.
        api_key: By default SWARMEDA_API_KEY. A server without keys needs none.
        retry_seconds: How long a request is retried during an outage or a rate limit. It takes effect only once.

    Example:
        with swarmeda.Client() as client:
            job = client.create({"objective": {"type": "external"}, "bounds": [(0, 1)], "stop": {"evaluations": 5}})
            print(job.optimize(lambda x: (x[0] - 0.3) ** 2).best)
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
        """Close the connections. They also close at the end of a `with` block, and when the client is dropped.

        Example:
            swarmeda.Client().close()
        """
        self._transport.close()

    def jobs(
        self, status: Status | None = None, *, labels: Mapping[str, str] | None = None, q: str | None = None
    ) -> Iterator[JobInfo]:
        """List jobs.

        Args:
            status: Only those that are `queued`, `running`, `finished`, `failed` or `cancelled`.
            labels: Only those that have all of these labels.
            q: Only those that have all of these words in their name or notes.

        Returns:
            The jobs, newest first. They are fetched a page at a time, as you iterate.

        Example:
            print([each.id for each in client.jobs("running", labels={"team": "cells"})])
        """
        return map(JobInfo.model_validate, self._transport.items("/v1/jobs", op.service.jobs_query(status, labels, q)))

    create = _blocking(op.service.create)
    job = _blocking(op.service.job)
    import_job = _blocking(op.service.import_job)
    me = _blocking(op.service.me)
    create_key = _blocking(op.service.create_key)
    keys = _blocking(op.service.keys)
    revoke_key = _blocking(op.service.revoke_key)

    def _job(self, job_id: str) -> "Job":
        return Job(self._transport, job_id)


class Job(AnyJob):
    """A job on a server, from `Client.create` or `Client.job`. It holds only the id, so each call asks the server.

    Attributes:
        id: With this, `Client.job` opens the job again, in any process.

    Example:
        [trial] = job.ask()
        job.tell(trial, sum(trial.x))
        print(job.best)
    """

    def __init__(self, transport: Transport, job_id: str) -> None:
        super().__init__(job_id)
        self._transport = transport

    def __repr__(self) -> str:
        return f"<Job {self.id} at {self._transport.url}>"

    @property
    def status(self) -> Status:
        """`queued`, `running`, `finished`, `failed` or `cancelled`."""
        return self._transport.run(op.jobs.status(self))

    @property
    def best(self) -> Best | None:
        """The best evaluation so far. None until one has succeeded."""
        return self._transport.run(op.jobs.best(self))

    @property
    def recommended(self) -> Recommended | None:
        """The point to use, and the value to expect there. Without noise it is the best one."""
        return self._transport.run(op.jobs.recommended(self))

    def optimize(
        self,
        f: Function,
        *,
        executor: "Executor | None" = None,
        parallel: int | None = None,
        progress: bool | None = None,
        lease_seconds: float = LEASE_SECONDS,
    ) -> JobInfo:
        """Evaluate the trials of an external job until it ends.

        This waits through any outage of the server. On Ctrl-C, unfinished trials are given back.

        Args:
            f: The function, as for `minimize`. An exception from it is a failed evaluation.
            executor: Runs the evaluations. Without one, they run in threads, or in this thread if `parallel` is 1.
            parallel: How many run at once. By default 1, or as many as the executor has workers.
            progress: Whether to show a progress bar. By default it is shown on a terminal and in a notebook.
            lease_seconds: How long the job waits for your trials if this process is killed.

        Returns:
            The ended job. If it has failed, `JobFailedError` is raised.

        Example:
            print(job.optimize(lambda x: x[0] ** 2 + x[1] ** 2).best)
        """
        from swarmeda.client.evaluator import evaluator  # these load numpy and multiprocessing
        from swarmeda.local.executors import capacity_of

        transport, job = self._transport, self._transport.get(self._path)
        with evaluator(f, executor, transport, self._path, job["spec"]) as evaluate:
            if parallel is None:
                parallel = 1 if executor is None else capacity_of(executor)
            # Some functions work only in the thread that made their resources.
            here = executor is None and parallel == 1
            ended = work_through(transport, self._path, job, evaluate, parallel, progress, lease_seconds, here)
        return unless_failed(ended)

    info = _blocking(op.jobs.info)
    wait = _blocking(op.jobs.wait)
    change = _blocking(op.jobs.change)
    spaces = _blocking(op.jobs.spaces)
    cancel = _blocking(op.jobs.cancel)
    resume = _blocking(op.jobs.resume)
    export = _blocking(op.jobs.export)
    delete = _blocking(op.jobs.delete)
    ask = _blocking(op.trials.ask)
    tell = _blocking(op.trials.tell)
    report = _blocking(op.trials.report)
    extend = _blocking(op.trials.extend)
    trials = _blocking(op.trials.trials)
    annotate = _blocking(op.trials.annotate)
    add = _blocking(op.trials.add)
    correct = _blocking(op.trials.correct)
    trace = _blocking(op.results.trace)
    evaluations = _blocking(op.results.evaluations)
    to_dataframe = _blocking(op.results.to_dataframe)
    front = _blocking(op.results.front)
    importances = _blocking(op.results.importances)
    fit = _blocking(op.results.fit)
