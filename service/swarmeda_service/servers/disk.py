"""Keeps a full disk from ending the embedded store.

A store that syncs every write exits when one fails. So disk space for its log is reserved in advance. When the disk
runs low, its memory limit is set below what it holds. It then refuses to grow, and still reads and deletes.
"""

import contextlib
import ctypes
import errno
import logging
import shutil
import sys
import threading
import time
from pathlib import Path

from swarmeda.store.connection import Redis, connect
from swarmeda.store.errors import RedisError
from swarmeda_service.servers.supervisor import Child

log = logging.getLogger("swarmeda")

_POLL_SECONDS = 0.1
_MARGIN_BYTES = 64 * 2**20  # left free, for compacting. On a small disk, an eighth of it
_RESERVE_SHARE = 4  # the log's room is a quarter of the margin: enough for writes under way, and for deletions
_PAUSE_SECONDS = 10  # after a write that was larger than all of that, and between tries at compacting
_FALLOC_FL_KEEP_SIZE = 1
_libc = ctypes.CDLL(None, use_errno=True) if sys.platform == "linux" else None
_fallocate = getattr(_libc, "fallocate64", None) or getattr(_libc, "fallocate", None)  # musl has only the second


class DiskGuard:
    def __init__(self, folder: Path, max_store_bytes: int | None) -> None:
        self._folder = folder
        self._usual_limit = max_store_bytes or 0
        self._full_until = 0.0
        self._compact_at = 0.0
        self._reserved: tuple[Path | None, int] = (None, 0)  # the log, and its size when it was last given room

    def arguments(self, exit_code: int | None) -> list[str]:
        """For each start of the store."""
        if exit_code == 1:  # as after a failed write
            self._full_until = time.monotonic() + _PAUSE_SECONDS
        return ["--maxmemory", str(1 if self._is_full() else self._usual_limit)]

    def watch(self, url: str, store: Child, stopping: threading.Event) -> None:
        connection, applied, was_full = connect(url), None, False
        while not stopping.wait(_POLL_SECONDS):
            with contextlib.suppress(RedisError, OSError):  # it may be restarting, or changing its files
                if (is_full := self._is_full()) != was_full:
                    message = "the disk is full, so writes get 507" if is_full else "the disk has room again"
                    log.warning(message, extra={"folder": self._folder})
                    was_full = is_full
                if applied != (wanted := (store.process, is_full)):
                    connection.config_set("maxmemory", 1 if is_full else self._usual_limit)
                    applied = wanted
                if is_full and time.monotonic() >= self._compact_at:
                    self._compact(connection)
        connection.connection_pool.close()

    def _is_full(self) -> bool:
        import resource  # not on Windows, which imports this module but has no embedded store

        total, _, free = shutil.disk_usage(self._folder)
        logs = (self._folder / "appendonlydir").glob("appendonly.aof.*.incr.aof")
        latest, size = max(logs, key=lambda path: (len(path.name), path.name), default=None), 0
        with contextlib.suppress(FileNotFoundError):
            size = latest.stat().st_size if latest else 0
        if (largest_file := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) != resource.RLIM_INFINITY:
            total, free = min(total, largest_file), min(free, largest_file - size)
        margin = min(_MARGIN_BYTES, total // 8)
        has_reserve = latest is None or self._reserve(latest, size, margin // _RESERVE_SHARE)
        return free < margin or not has_reserve or time.monotonic() < self._full_until

    def _reserve(self, path: Path, size: int, amount: int) -> bool:
        """Allocates blocks past the file's end, which no other program can then take. False if there are none."""
        if _fallocate is None or (self._reserved[0] == path and 0 <= size - self._reserved[1] < amount // 4):
            return True
        with contextlib.suppress(FileNotFoundError), path.open("r+b") as file:
            failed = _fallocate(file.fileno(), _FALLOC_FL_KEEP_SIZE, *map(ctypes.c_int64, (size, amount)))
            if failed and ctypes.get_errno() in (errno.ENOSPC, errno.EDQUOT):
                return False
            self._reserved = path, size
        return True

    def _compact(self, connection: Redis) -> None:
        """Deleting only lengthens the log. Space is freed only when the log is rewritten."""
        state = connection.info("memory", "persistence")
        held = state["used_memory"] - state["used_memory_startup"]
        if held < min(state["aof_current_size"] / 2, shutil.disk_usage(self._folder).free):
            self._compact_at = time.monotonic() + _PAUSE_SECONDS
            connection.bgrewriteaof()
