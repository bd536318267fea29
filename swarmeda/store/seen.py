"""The points of a discrete space that a job has proposed, kept in a Redis set beside its checkpoint."""

from collections.abc import Sequence

from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis

BYTES_PER_MEMBER = 48  # what Redis adds to each
_PER_COMMAND = 1000  # Lua can unpack only a few thousand arguments


class SeenPoints:
    def __init__(self, connection: Redis, job_id: str) -> None:
        self._redis = connection
        self._key = keys.seen(job_id)
        self._new: set[bytes] = set()

    def contains(self, keys: Sequence[bytes]) -> list[bool]:
        stored = self._redis.smismember(self._key, keys) if keys else ()
        return [bool(found) or key in self._new for key, found in zip(keys, stored, strict=True)]

    def add(self, keys: Sequence[bytes]) -> None:
        self._new.update(keys)

    def flush(self, commit: Commit) -> int:
        """Returns the bytes added."""
        new, self._new = list(self._new), set()
        for start in range(0, len(new), _PER_COMMAND):
            commit.add("SADD", self._key, *new[start : start + _PER_COMMAND])
        return sum(len(key) + BYTES_PER_MEMBER for key in new)
