"""Puts a backup into an empty store. Until it is whole, the store's format is a mark that every commit refuses."""

import contextlib
import itertools
import secrets
import tempfile
from collections.abc import Iterable, Iterator

import redis

from swarmeda.parsing.validation import is_id
from swarmeda.store import keys
from swarmeda.store.archive import files
from swarmeda.store.backup.file import ARCHIVED, BLOCK_BYTES, JOB, BackupError, Command, FileReader
from swarmeda.store.backup.save import stored_ids
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.errors import RESTORING, RedisError

_MAX_AT_ONCE = 1000


def restore(connection: Redis, backup: FileReader) -> None:
    """What an interrupted restore has left is cleared first."""
    ours = f"{RESTORING} {secrets.token_hex(8)}".encode()
    _begin(connection, mark := ours)
    try:
        _clear(connection)
        # The mark counts the batches, so that a failover that loses one is noticed.
        for number, batch in enumerate(_batches(_unpack_archived(connection, backup.commands()))):
            earlier, mark = mark, b"%s %d" % (ours, number)
            _write(connection, earlier, batch, mark)
        _write(connection, mark, [], b"%d" % backup.summary.format)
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


def _unpack_archived(connection: Redis, commands: Iterator[Command]) -> Iterator[Command]:
    """Archived jobs go into the archive's folder. Without one, they go into the store like any other."""
    for command in commands:
        if command[0] != ARCHIVED:
            yield command
            continue
        _, key, token, first = command
        job_id = key.decode(errors="replace").removeprefix(keys.job(""))
        if not (is_id(job_id) and token.isalnum()):
            raise BackupError("the backup names a file that cannot be a job's: use another copy")
        blocks = itertools.chain([first], itertools.takewhile(bool, (each[-1] for each in commands)))
        if folder := files.folder_of(connection):
            with files.new_file(files.path_in(folder, files.file_name(job_id, token))) as file:
                file.writelines(blocks)
            continue
        with tempfile.TemporaryFile() as file:
            file.writelines(blocks)
            yield from ((name, key + suffix, *words) for name, suffix, *words in FileReader(file, JOB).commands())
        yield (b"HDEL", key, b"archived", b"owner", b"kind")
        yield (b"ZADD", keys.LAST_USED.encode(), b"0", job_id.encode())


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
