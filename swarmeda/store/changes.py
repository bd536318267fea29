"""The channel on which commits announce their jobs. Messages can be lost, so listeners also look now and then."""

import asyncio
from collections.abc import AsyncIterator
from enum import IntEnum

import redis.asyncio

from swarmeda.store import keys
from swarmeda.store.connection import TIMEOUT_SECONDS, Redis

_PING_SECONDS = 15
QUIET_SECONDS = 0.1  # after an announcement, mere progress goes unannounced for this long


class Change(IntEnum):
    """Whoever waits for one kind is also woken by those above it."""

    PROGRESS = 0
    TRIALS = 1  # some are free to be asked for
    END = 2  # or deletion


def describe_change(job_id: str, ended: bool, has_trials: bool = False) -> str:
    return f"{job_id} {Change.END if ended else Change.TRIALS if has_trials else Change.PROGRESS:d}"


class Announcer:
    """Skips what is no news in one process's run of commits to a job, since every API process reads each message."""

    def __init__(self) -> None:
        self._quiet_until = 0.0
        self._had_trials = False

    def has_news(self, now: float, ended: bool, has_trials: bool) -> bool:
        news = ended or now >= self._quiet_until or (has_trials and not self._had_trials)
        self._had_trials = has_trials
        if news:
            self._quiet_until = now + QUIET_SECONDS
        return news


async def follow_changes(connection: Redis) -> AsyncIterator[tuple[str, Change]]:
    """Ends when another server has become the primary."""
    url = await asyncio.to_thread(connection.connection_pool.primary_url)
    client = redis.asyncio.Redis.from_url(
        url, protocol=2, socket_connect_timeout=TIMEOUT_SECONDS, health_check_interval=_PING_SECONDS
    )
    async with client, client.pubsub(ignore_subscribe_messages=True) as subscription:
        await subscription.subscribe(keys.CHANGES)
        while True:
            if message := await subscription.get_message(timeout=_PING_SECONDS):
                job_id, _, change = message["data"].decode().partition(" ")
                yield job_id, Change(int(change))
            elif url != await asyncio.to_thread(connection.connection_pool.primary_url):
                return
