"""Why the store refuses. Bad input is a pydantic `ValidationError`, here as everywhere."""

import redis.exceptions

RedisError = redis.exceptions.RedisError


class NotFoundError(Exception):
    """It does not exist, or it is another owner's."""


class ConflictError(Exception):
    """The request is well formed, but does not suit the job's kind or status."""


class NewerFormatError(Exception):
    def __init__(self, found: object, known: int) -> None:
        super().__init__(
            f"the store is in format {found}, and this release reads format {known}: upgrade swarmeda. "
            "Nothing in it was changed"
        )


def is_full(error: RedisError) -> bool:
    """Out of memory or of disk."""
    return isinstance(error, redis.exceptions.OutOfMemoryError) or any(
        sign in str(error) for sign in ("MISCONF", "OOM command")
    )


def is_timeout(error: RedisError) -> bool:
    return isinstance(error, redis.exceptions.TimeoutError)
