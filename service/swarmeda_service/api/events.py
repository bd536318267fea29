"""Server-sent events. Each is a snapshot, so a client that missed some needs only the latest."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, Iterator
from typing import Any

from swarmeda.jobs.errors import NotFoundError
from swarmeda.jobs.summary import JobView, to_json
from swarmeda.store.changes import QUIET_SECONDS, Change
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda_service.api.backend import Backend
from swarmeda_service.api.brief import without_series
from swarmeda_service.api.problems import HttpProblem

_MIN_GAP_SECONDS = 2 * QUIET_SECONDS
_HEARTBEAT_SECONDS = 15  # keeps proxies from closing a quiet stream


class _Feed:
    """Reads one job on behalf of all its streams."""

    def __init__(self, backend: Backend, snapshot: JobView) -> None:
        self.snapshot = snapshot
        self.over = False  # the job is deleted, or this process is closing
        self.changed = asyncio.Event()
        self.readers = 0
        self.task = asyncio.create_task(self._follow(backend, snapshot.record.id))

    def offer(self, snapshot: JobView) -> None:
        if snapshot.record.version > self.snapshot.record.version:
            self.snapshot = snapshot
            self.changed.set()
            self.changed = asyncio.Event()

    async def _follow(self, backend: Backend, job_id: str) -> None:
        with backend.watcher.watch(job_id, Change.PROGRESS) as alarm, contextlib.suppress(NotFoundError):
            earlier = None
            while not backend.watcher.closing:
                with contextlib.suppress(RedisError, NewerFormatError, HttpProblem):  # streams outlast an outage
                    self.offer(await backend.call(backend.store.jobs.read, job_id, None))
                unchanged, earlier = self.snapshot is earlier, self.snapshot
                await asyncio.sleep(_MIN_GAP_SECONDS)
                if unchanged:  # a change may be followed by others that are not announced
                    await alarm.wait()
        self.over = True
        self.changed.set()


class Events:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._feeds: dict[str, _Feed] = {}

    async def stream(self, snapshot: JobView, last_id: int) -> AsyncGenerator[bytes]:
        """A job's version v numbers its `progress` event 2v, and its `done` event 2v + 1."""
        yield b"retry: 1000\n\n"
        with self._feed(snapshot) as feed:
            while True:
                snapshot, changed = feed.snapshot, feed.changed
                number = 2 * snapshot.record.version
                if number > last_id:
                    last_id = number
                    yield _event("progress", number, without_series(snapshot.record.progress()))
                if snapshot.record.ended:
                    yield _event("done", number + 1, snapshot.view())
                    return
                if feed.over:
                    return
                try:
                    async with asyncio.timeout(_HEARTBEAT_SECONDS):
                        await changed.wait()
                except TimeoutError:
                    yield b": still here\n\n"

    @contextlib.contextmanager
    def _feed(self, snapshot: JobView) -> Iterator[_Feed]:
        job_id = snapshot.record.id
        if job_id not in self._feeds:
            self._feeds[job_id] = _Feed(self._backend, snapshot)
        feed = self._feeds[job_id]
        feed.offer(snapshot)
        feed.readers += 1
        try:
            yield feed
        finally:
            feed.readers -= 1
            if not feed.readers:
                feed.task.cancel()
                del self._feeds[job_id]


def has_seen_the_end(snapshot: JobView, last_id: int) -> bool:
    return snapshot.record.ended and last_id == 2 * snapshot.record.version + 1


def _event(name: str, number: int, data: Any) -> bytes:
    return b"id: %d\nevent: %s\ndata: %s\n\n" % (number, name.encode(), to_json(data))
