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
        self._gone: set[bytes] = set()
        self._is_cleared = False  # so what the store holds does not count

    def clear(self) -> None:
        self._new, self._gone, self._is_cleared = set(), set(), True

    def contains(self, keys: Sequence[bytes]) -> list[bool]:
        if self._is_cleared:
            return [key in self._new for key in keys]
        stored = self._redis.smismember(self._key, keys) if keys else ()
        return [
            key in self._new or (bool(found) and key not in self._gone) for key, found in zip(keys, stored, strict=True)
        ]

    def add(self, keys: Sequence[bytes]) -> None:
        self._new.update(keys)

    def discard(self, keys: Sequence[bytes]) -> None:
        self._new.difference_update(keys)
        self._gone.update(keys)

    def flush(self, commit: Commit) -> int:
        """Returns the bytes added."""
        if self._is_cleared:
            commit.add("UNLINK", self._key)
            self._is_cleared = False
        gone, new, self._gone, self._new = list(self._gone), list(self._new), set(), set()
        for command, members in (("SREM", gone), ("SADD", new)):
            for start in range(0, len(members), _PER_COMMAND):
                commit.add(command, self._key, *members[start : start + _PER_COMMAND])
        return sum(len(key) + BYTES_PER_MEMBER for key in new)
