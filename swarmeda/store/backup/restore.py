"""Puts a backup into an empty store. Until it is whole, the store's format is a mark that every commit refuses."""

import contextlib
import secrets
from collections.abc import Iterable, Iterator

import redis

from swarmeda.store import keys
from swarmeda.store.backup.archive import BLOCK_BYTES, ArchiveReader, BackupError, Command
from swarmeda.store.backup.save import stored_ids
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.errors import RESTORING, RedisError

_MAX_AT_ONCE = 1000


def restore(connection: Redis, archive: ArchiveReader) -> None:
    """What an interrupted restore has left is cleared first."""
    ours = f"{RESTORING} {secrets.token_hex(8)}".encode()
    _begin(connection, mark := ours)
    try:
        _clear(connection)
        # The mark counts the batches, so that a failover that loses one is noticed.
        for number, batch in enumerate(_batches(archive.commands())):
            earlier, mark = mark, b"%s %d" % (ours, number)
            _write(connection, earlier, batch, mark)
        _write(connection, mark, [], b"%d" % archive.summary.format)
    except BaseException:
        with contextlib.suppress(RedisError):
            if (connection.get(keys.FORMAT_KEY) or b"").startswith(ours):
                _clear(connection)
                connection.delete(keys.FORMAT_KEY)
        raise


def _begin(connection: Redis, mark: bytes) -> None:
    found = connection.get(keys.FORMAT_KEY)
    if found and found.startswith(RESTORING.encode()):
        connection.set(keys.FORMAT_KEY, mark)
        return
    check_format(found)
    if _is_empty(connection):
        found = connection.getset(keys.FORMAT_KEY, mark)
        if _is_empty(connection):  # a server that runs on it may have been quicker
            return
        connection.set(keys.FORMAT_KEY, found or keys.FORMAT)
    raise BackupError("the store holds jobs already, and nothing was restored: give an empty one")


def _is_empty(connection: Redis) -> bool:
    return not any(stored_ids(connection, prefix) for prefix in (keys.job(""), keys.experiment("")))


def _clear(connection: Redis) -> None:
    cursor = None
    while cursor != 0:
        cursor, found = connection.scan(cursor or 0, f"{keys.PREFIX}*", _MAX_AT_ONCE)
        if names := set(found) - {keys.FORMAT_KEY.encode()}:
            connection.unlink(*names)


def _batches(commands: Iterable[Command]) -> Iterator[list[Command]]:
    batch, size = [], 0
    for command in commands:
        batch.append(command)
        size += sum(map(len, command))
        if size >= BLOCK_BYTES or len(batch) >= _MAX_AT_ONCE:
            yield batch
            batch, size = [], 0
    yield batch


def _write(connection: Redis, mark: bytes, batch: list[Command], next_mark: bytes) -> None:
    with connection.pipeline() as writes, contextlib.suppress(redis.WatchError):
        writes.watch(keys.FORMAT_KEY)
        if writes.get(keys.FORMAT_KEY) == mark:
            writes.multi()
            for name, *words in batch:
                writes.execute_command(name.decode(), *words)
            writes.set(keys.FORMAT_KEY, next_mark).execute()
            return
    raise BackupError("another restore or a failover got in the way: run it again")
