"""The channel on which every commit announces its job. Messages can be lost, so listeners also look now and then."""

from collections.abc import AsyncIterator
from enum import IntEnum

import redis.asyncio

from swarmeda.store import keys
from swarmeda.store.connection import TIMEOUT_SECONDS

_PING_SECONDS = 15


class Change(IntEnum):
    """Whoever waits for one kind is also woken by those above it."""

    PROGRESS = 0
    TRIALS = 1  # some are free to be asked for
    END = 2  # or deletion


def describe_change(job_id: str, ended: bool, has_trials: bool = False) -> str:
    return f"{job_id} {Change.END if ended else Change.TRIALS if has_trials else Change.PROGRESS:d}"


async def follow_changes(url: str) -> AsyncIterator[tuple[str, Change]]:
    client = redis.asyncio.Redis.from_url(
        url, protocol=2, socket_connect_timeout=TIMEOUT_SECONDS, health_check_interval=_PING_SECONDS
    )
    async with client, client.pubsub(ignore_subscribe_messages=True) as subscription:
        await subscription.subscribe(keys.CHANGES)
        while True:
            if message := await subscription.get_message(timeout=_PING_SECONDS):
                job_id, _, change = message["data"].decode().partition(" ")
                yield job_id, Change(int(change))
