"""A short-lived lock on one job, which only keeps writers from starving. The etag is what keeps them correct.

A process that has the job cached is quicker than one that must load it, and would win every race. So the loser of a
race takes priority, and the others wait until it has committed.
"""

import contextlib
import secrets
import threading
import time

from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis
from swarmeda.store.errors import RedisError

_LIFETIME_MILLISECONDS = 1000  # how long the others wait for a holder that has died
_RENEW_SECONDS = 0.25
_MAX_PAUSE_SECONDS = 0.02


class Priority:
    def __init__(self, connection: Redis, job_id: str) -> None:
        self.token = secrets.token_hex(8)
        self.is_held = False
        self._redis, self._key = connection, keys.priority(job_id)
        self._closed: threading.Event | None = None

    def take(self) -> None:
        """Waits for it, and renews it until `close`."""
        self.is_held, pause = True, 0.001
        while not self._redis.set(self._key, self.token, nx=True, px=_LIFETIME_MILLISECONDS):
            if self._redis.get(self._key) == self.token.encode():
                break
            time.sleep(pause := min(1.2 * pause, _MAX_PAUSE_SECONDS))
        if self._closed is None:
            self._closed = threading.Event()
            threading.Thread(target=self._renew, args=(self._closed,), daemon=True).start()

    def close(self) -> None:
        if self._closed is not None:
            self._closed.set()
        if self.is_held:
            self._if_held("DEL")

    def _renew(self, closed: threading.Event) -> None:
        while not closed.wait(_RENEW_SECONDS):
            self._if_held("SET", self.token, "PX", _LIFETIME_MILLISECONDS)

    def _if_held(self, command: str, *rest: str | int) -> None:
        commit = Commit()
        commit.require(self.token, "GET", self._key)
        commit.add(command, self._key, *rest)
        with contextlib.suppress(RedisError):
            commit.apply(self._redis, replicated=False)
