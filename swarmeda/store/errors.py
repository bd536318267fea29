"""Why the store refuses."""

import redis.exceptions

RedisError = redis.exceptions.RedisError


class NewerFormatError(Exception):
    def __init__(self, found: object, known: int) -> None:
        super().__init__(
            f"the store is in format {found}, and this release reads up to format {known}: upgrade swarmeda. "
            "Nothing in it was changed"
        )


def is_full(error: RedisError) -> bool:
    """Out of memory or of disk."""
    return isinstance(error, redis.exceptions.OutOfMemoryError) or any(
        sign in str(error) for sign in ("MISCONF", "OOM command")
    )


def is_timeout(error: RedisError) -> bool:
    return isinstance(error, redis.exceptions.TimeoutError)
