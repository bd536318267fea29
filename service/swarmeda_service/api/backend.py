"""What the routes of one process share, and their way from the event loop to the blocking store."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar
from weakref import WeakValueDictionary

from fastapi import Request

from swarmeda.config.settings import Settings
from swarmeda.jobs.summary import JobView, to_json
from swarmeda.spec.requests import MAX_WAIT_SECONDS
from swarmeda.store import Store
from swarmeda.store.errors import RedisError, is_timeout
from swarmeda.store.job import StoredJob
from swarmeda.store.replies import Receipt, Reply
from swarmeda_service.api.access import Principal
from swarmeda_service.api.problems import store_is_down
from swarmeda_service.api.suggestions import Suggestions
from swarmeda_service.api.watcher import Watcher
from swarmeda_worker.process_pool import ProcessPool

P = ParamSpec("P")
T = TypeVar("T")

_THREADS = 32
_REST_SECONDS = 0.5


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings)
        self.watcher = Watcher(self.store.redis)
        self.pool = ProcessPool(settings)
        self.suggestions = Suggestions(self.pool, self._update)
        self.open_streams: Counter[str] = Counter()  # by owner
        self._threads = ThreadPoolExecutor(_THREADS)
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._resting_until = 0.0

    async def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        def run() -> T:
            # After one call has timed out, those queued behind it fail at once, and do not each wait in turn.
            if time.monotonic() < self._resting_until:
                raise store_is_down()
            try:
                return function(*args, **kwargs)
            except RedisError as error:
                if is_timeout(error):
                    self._resting_until = time.monotonic() + _REST_SECONDS
                raise

        return await asyncio.get_running_loop().run_in_executor(self._threads, run)

    async def update(self, job_id: str, who: Principal, change: Callable[[StoredJob], T], is_long: bool = False) -> T:
        """Commits the change, and then starts the model fits that it calls for."""
        is_computing = False
        who = Principal(who, None) if isinstance(who, str) else who  # TEMPORARY

        def change_as(job: StoredJob) -> T:
            nonlocal is_computing
            job.actor = who.name
            result = change(job)
            is_computing = job.record.computing
            return result

        result = await self._update(job_id, who.owner, change_as, is_long)
        if is_computing:
            self.suggestions.start(job_id, who.owner)
        return result

    async def update_once(
        self,
        job_id: str,
        who: Principal,
        receipt: Receipt | None,
        change: Callable[[StoredJob], Any],
        is_long: bool = False,
    ) -> bytes:
        """What `change` returns, as JSON. A repeat of the request gets the same, and changes nothing."""

        def once(job: StoredJob) -> bytes:
            reply = job.replies.recall(receipt)
            if reply is None:
                reply = Reply(to_json(change(job)))
                job.replies.remember(receipt, reply)
            return reply.body

        return await self.update(job_id, who, once, is_long)

    async def edit_results(
        self, job_id: str, who: Principal, receipt: Receipt | None, change: Callable[[StoredJob], Any]
    ) -> bytes:
        """As `update_once`, for adding and correcting results, which can take seconds."""
        answer = await self.update_once(job_id, who, receipt, change, is_long=True)
        await self.settled(job_id, who.owner)
        return answer

    async def settled(self, job_id: str, owner: str) -> JobView:
        """The job, once its `recommended` and its status follow from its results. Other fits go on afterwards."""
        deadline = time.monotonic() + MAX_WAIT_SECONDS
        while True:
            job = await self.call(self.store.jobs.read, job_id, owner)
            if job.record.computing:
                self.suggestions.start(job_id, owner)
            if job.record.is_settled or self.watcher.closing or time.monotonic() >= deadline:
                return job
            await self.suggestions.next_step(job_id, deadline - time.monotonic())

    async def inspect(self, job_id: str, owner: str, look: Callable[[StoredJob], T]) -> T:
        """For a read that needs the job's search."""
        async with self._locks.setdefault(job_id, asyncio.Lock()):
            return await self.call(self.store.writer.inspect, job_id, owner, look)

    async def _update(self, job_id: str, owner: str, change: Callable[[StoredJob], T], is_long: bool = False) -> T:
        """One at a time for each job, since all but one of several at once would have to start over."""
        writer = self.store.writer
        async with self._locks.setdefault(job_id, asyncio.Lock()):
            if is_long:
                return await self.call(writer.update, job_id, owner, change, is_long)
            return await self.call(writer.update_eagerly, job_id, owner, change)

    def close(self) -> None:
        self.suggestions.close()
        self.pool.close()
        self._threads.shutdown(cancel_futures=True)
        self.store.close()


def context(request: Request) -> tuple[Backend, str]:
    """The backend, and the owner whom the guard let in."""
    return request.app.state.backend, request.scope["owner"]


def acting(request: Request) -> tuple[Backend, Principal]:
    """The backend, and who makes the request. For routes that change a job."""
    return request.app.state.backend, request.scope["principal"]
