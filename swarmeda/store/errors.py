"""Why the store refuses."""

import redis.exceptions

RedisError = redis.exceptions.RedisError

RESTORING = "restoring"  # begins the store's format while a backup is put into it


class NotPrimaryError(redis.exceptions.ConnectionError):
    """The server is a replica."""


class UnconfirmedError(RedisError):
    """The primary has the commit, and too few replicas have said that they do. A failover may yet undo it."""


class NewerFormatError(Exception):
    def __init__(self, found: object, known: int) -> None:
        super().__init__(
            "a backup is being restored into the store: wait, or if that was cut off, run `swarmeda restore` again"
            if str(found).startswith(RESTORING)
            else f"the store is in format {found}, and this release reads up to format {known}: upgrade swarmeda. "
            "Nothing in it was changed"
        )


def is_full(error: RedisError) -> bool:
    """Out of memory or of disk."""
    return isinstance(error, redis.exceptions.OutOfMemoryError) or any(
        sign in str(error) for sign in ("MISCONF", "OOM command")
    )


def is_from_replica(error: RedisError) -> bool:
    return isinstance(error, redis.exceptions.ReadOnlyError) or "-READONLY " in str(error)  # as Redis 6.2's scripts say


def is_forbidden(error: RedisError) -> bool:
    return isinstance(error, redis.exceptions.NoPermissionError | redis.exceptions.AuthenticationError)


def is_timeout(error: RedisError) -> bool:
    return isinstance(error, redis.exceptions.TimeoutError)
