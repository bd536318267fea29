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
from swarmeda.jobs.summary import to_json
from swarmeda.store import Store
from swarmeda.store.errors import RedisError, is_timeout
from swarmeda.store.job import StoredJob
from swarmeda.store.replies import Receipt, Reply
from swarmeda_service.api.problems import store_is_down
from swarmeda_service.api.watcher import Watcher

P = ParamSpec("P")
T = TypeVar("T")

_THREADS = 32
_REST_SECONDS = 0.5


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings)
        self.watcher = Watcher(self.store.redis)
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

    async def update(self, job_id: str, owner: str, change: Callable[[StoredJob], T]) -> T:
        """One at a time for each job, since all but one of several at once would have to start over."""
        async with self._locks.setdefault(job_id, asyncio.Lock()):
            return await self.call(self.store.writer.update_eagerly, job_id, owner, change)

    async def inspect(self, job_id: str, owner: str, look: Callable[[StoredJob], T]) -> T:
        """For a read that needs the job's search."""
        async with self._locks.setdefault(job_id, asyncio.Lock()):
            return await self.call(self.store.writer.inspect, job_id, owner, look)

    async def update_once(
        self, job_id: str, owner: str, receipt: Receipt | None, change: Callable[[StoredJob], Any]
    ) -> bytes:
        """What `change` returns, as JSON. A repeat of the request gets the same, and changes nothing."""

        def once(job: StoredJob) -> bytes:
            reply = job.replies.recall(receipt)
            if reply is None:
                reply = Reply(to_json(change(job)))
                job.replies.remember(receipt, reply)
            return reply.body

        return await self.update(job_id, owner, once)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        self.store.close()


def context(request: Request) -> tuple[Backend, str]:
    """The backend, and the owner whom the guard let in."""
    return request.app.state.backend, request.scope["owner"]
