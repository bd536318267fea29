"""A bounded pool of connections that follow the primary. They time out when it is silent, not when a write is large."""

import contextlib
import threading
import time
from typing import Any

import redis
from redis.connection import AbstractConnection, parse_url

from swarmeda.store import keys
from swarmeda.store.errors import NotPrimaryError, RedisError, is_from_replica
from swarmeda.store.sentinels import Sentinels, names_sentinels

_PIECE_BYTES = 2**16  # a socket's timeout covers a whole `sendall`, so large writes are sent in pieces
_SLOWEST_BYTES_PER_SECOND = 2**20  # at which what was sent may still be passing a proxy, or going to disk
_MAX_WAIT_SECONDS = 30
_ASK_SECONDS = 1.0  # a former primary takes writes until a Sentinel tells it, which can be ten seconds later


class _Connection(AbstractConnection):
    pool: "Pool"

    def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        size = sum(map(len, command))
        if size > _PIECE_BYTES:
            command = [
                memoryview(part)[at : at + _PIECE_BYTES] for part in command for at in range(0, len(part), _PIECE_BYTES)
            ]
        super().send_packed_command(command, check_health)  # type: ignore[no-untyped-call]
        if size > _SLOWEST_BYTES_PER_SECOND:
            self.can_read(size / _SLOWEST_BYTES_PER_SECOND)

    def read_response(self, *args: Any, **options: Any) -> Any:
        try:
            return super().read_response(*args, **options)
        except redis.ResponseError as error:
            if not is_from_replica(error):
                raise
        self.pool.reconnect()
        raise NotPrimaryError("the store is a read-only replica, and no primary has been found yet")


class _TcpConnection(_Connection, redis.Connection):
    pass


class _TlsConnection(_Connection, redis.SSLConnection):
    pass


class _UnixConnection(_Connection, redis.UnixDomainSocketConnection):
    pass


_CLASSES = {
    None: _TcpConnection,
    redis.SSLConnection: _TlsConnection,
    redis.UnixDomainSocketConnection: _UnixConnection,
}


class Pool(redis.ConnectionPool):
    def __init__(self, url: str, replicas: int, **options: Any) -> None:
        self.replicas = replicas  # that must have a commit before it counts
        self._url = url
        self._sentinels = Sentinels(url) if names_sentinels(url) else None
        self._primary: tuple[str, int] | None = None
        self._ask_at = 0.0
        options |= self._sentinels.options if self._sentinels else parse_url(url)  # type: ignore[no-untyped-call]
        kind = _CLASSES[options.pop("connection_class", None)]
        super().__init__(kind, redis_connect_func=_on_connect, **options)

    def make_connection(self) -> Any:
        link: Any = super().make_connection()
        link.pool = self
        if self._primary:
            link.host, link.port = self._primary
        return link

    def reset(self) -> None:
        """Also runs at the start, and in a forked process."""
        self._free = threading.Semaphore(self.max_connections)
        self._failed_at = 0.0
        super().reset()

    def get_connection(self, *_: Any, **__: Any) -> Any:
        """Waits for a free one. If another fails meanwhile, so does this call, or a hung store would cost each
        waiting thread a timeout of its own, one after the other."""
        if self._sentinels and (self._primary is None or time.monotonic() >= self._ask_at):
            self._follow(self._sentinels)
        self._checkpid()
        if not self._free.acquire(blocking=False):
            start = time.monotonic()
            if not self._free.acquire(timeout=_MAX_WAIT_SECONDS):
                raise redis.TimeoutError("all connections to the store are busy")
            if self._failed_at > start:
                self._free.release()
                raise redis.TimeoutError("the store does not answer")
        return super().get_connection()

    def release(self, connection: Any) -> None:
        self._checkpid()
        if connection in self._in_use_connections:
            if not connection.is_connected:
                self._failed_at = time.monotonic()
            super().release(connection)
            self._free.release()

    def primary_url(self) -> str:
        if self._sentinels is None:
            return self._url
        return self._sentinels.url_of(*self._follow(self._sentinels))

    def reconnect(self) -> None:
        """The name may lead elsewhere by now. Connections in use finish their command first."""
        self._ask_at = 0.0
        self.update_active_connections_for_reconnect()
        self.disconnect(inuse_connections=False)

    def close(self) -> None:
        self.disconnect()
        if self._sentinels:
            self._sentinels.close()

    def _follow(self, sentinels: Sentinels) -> tuple[str, int]:
        """If no Sentinel names a primary, the last one stays in use."""
        self._ask_at = time.monotonic() + _ASK_SECONDS
        try:
            primary = sentinels.primary()
        except RedisError:
            if self._primary is None:
                raise
            return self._primary
        finally:
            self._ask_at = time.monotonic() + _ASK_SECONDS
        if primary != self._primary:
            with self._lock:
                self._primary = primary
                links: list[Any] = [*self._available_connections, *self._in_use_connections]
                for link in links:
                    link.host, link.port = primary
            self.reconnect()
        return primary


def _on_connect(link: Any) -> None:
    """A replica's reads may be stale, so it is refused at once. Only a write shows that under every ACL."""
    link.on_connect()
    link.send_command("DEL", keys.PROBE)
    with contextlib.suppress(redis.ResponseError):
        link.read_response()
