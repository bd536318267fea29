"""Connections to Redis, its clock, and the check of its format."""

import secrets
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from swarmeda.store import keys
from swarmeda.store.errors import NewerFormatError
from swarmeda.store.pool import Pool

TIMEOUT_SECONDS = 3  # so that a hung store is a prompt 503
_MAX_CONNECTIONS = 8  # of one process, unless the URL has ?max_connections=N
_READABLE = [str(version) for version in range(1, keys.FORMAT + 1)]

# redis-py gives each command the union of its sync and async results, which no caller can use without a cast.
Redis = Any


def connect(url: str, replicas: int = 0) -> Redis:
    """Raises ValueError for a bad URL. Nothing is sent until it is used."""
    pool = Pool(
        url,
        replicas,
        protocol=2,
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 0),  # a command that timed out may have run, so only its caller may repeat it
        max_connections=_MAX_CONNECTIONS,
    )
    return redis.Redis(connection_pool=pool)


def read_together(reads: Any) -> list[Any]:
    """Runs a pipeline of reads as one transaction.

    Redis, unlike Valkey, refuses any transaction when it is full. Little can change then, so two readings soon agree.
    """
    commands, earlier = list(reads.command_stack), None
    try:
        return reads.execute()
    except redis.exceptions.OutOfMemoryError:
        reads.transaction = False
    while True:
        reads.command_stack = list(commands)
        if (answers := reads.execute()) == earlier:
            return answers
        earlier = answers


def as_seconds(time: tuple[int, int]) -> float:
    return time[0] + time[1] / 1e6


def clock(connection: Redis) -> float:
    """Leases and deadlines use the store's clock, so that machines need not agree on the time."""
    return as_seconds(connection.time())


def new_id(now: float, place: int = 0) -> str:
    """Ids sort by the time of creation, so that a sorted set of them is a list with the newest last."""
    return f"{int(now * 1e6) + place:014x}{secrets.token_hex(5)}"


def check_format(found: bytes | int | None) -> None:
    text = found.decode(errors="replace") if isinstance(found, bytes) else found
    if text is not None and str(text) not in _READABLE:
        raise NewerFormatError(text, keys.FORMAT)
