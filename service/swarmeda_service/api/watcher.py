"""One subscription per process, fanned out to the requests that wait for a job to change."""

import asyncio
import contextlib
from collections.abc import Iterator

from swarmeda.store.changes import Change, follow_changes
from swarmeda.store.connection import Redis
from swarmeda.store.errors import RedisError

_LOOK_SECONDS = 2.0  # waiters look this often unprompted, because a message can be lost
_RECONNECT_SECONDS = 0.5


class Alarm:
    def __init__(self, least: Change) -> None:
        self.least = least
        self.rung = asyncio.Event()

    async def wait(self, seconds: float = _LOOK_SECONDS) -> None:
        """Until the job may have changed since the last call, and no longer than `seconds`."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, _LOOK_SECONDS)):
                await self.rung.wait()
        self.rung.clear()


class Watcher:
    def __init__(self, connection: Redis) -> None:
        self._redis = connection
        self._alarms: dict[str, set[Alarm]] = {}
        self.closing = False  # the process is shutting down, so nobody should wait any longer

    @contextlib.contextmanager
    def watch(self, job_id: str, least: Change) -> Iterator[Alarm]:
        """Enter before reading the job, so that no change falls between the read and the wait."""
        alarm = Alarm(least)
        alarms = self._alarms.setdefault(job_id, set())
        alarms.add(alarm)
        try:
            yield alarm
        finally:
            alarms.remove(alarm)
            if not alarms:
                del self._alarms[job_id]

    async def run(self) -> None:
        while True:
            with contextlib.suppress(RedisError, OSError):
                async for job_id, change in follow_changes(self._redis):
                    self._ring(job_id, change)
            await asyncio.sleep(_RECONNECT_SECONDS)

    def close(self) -> None:
        self.closing = True
        for job_id in self._alarms:
            self._ring(job_id, Change.END)

    def _ring(self, job_id: str, change: Change) -> None:
        for alarm in self._alarms.get(job_id, ()):
            if change >= alarm.least:
                alarm.rung.set()
