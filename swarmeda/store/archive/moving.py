"""Moves jobs between Redis and the archive, so that a crash or a full disk at any moment loses nothing.

A job's file is on the disk before one commit replaces the job by a small stub, which names the file. On the way back,
the stub stays until one commit replaces it by the job. A file is deleted only when a commit has listed it as unused,
and never because no job names it: with a wrong or an empty store, that would delete the whole archive.
"""

import contextlib
import logging
import secrets
import shutil
import threading
from pathlib import Path

import orjson

from swarmeda.store import index, keys
from swarmeda.store.archive import files
from swarmeda.store.backup.copying import write_job_file
from swarmeda.store.backup.file import BLOCK_BYTES, JOB, FileReader
from swarmeda.store.commit import MISSING, Argument, Commit
from swarmeda.store.connection import Redis, check_format, clock
from swarmeda.store.errors import NewerFormatError, RedisError

log = logging.getLogger("swarmeda")

_SWEEP_SECONDS = 1.0
_RETRY_SECONDS = 30  # after which a job is tried again, if its move did not finish
_WRITING_SECONDS = 6 * 3600  # after which the file of a move that did not finish is deleted
_FAILOVER_SECONDS = 60  # for which a file is kept after its job came back, in case a failover undoes that
_MARGIN_BYTES = 64 * 2**20  # left free on the disk, which may also be the store's. On a small disk, an eighth of it
_FILES_AT_ONCE = 1000


class Archive:
    def __init__(self, connection: Redis, folder: Path | None, days: float) -> None:
        files.use_folder(connection, folder)
        self._redis, self._folder = connection, folder
        self._idle_seconds = days * 86_400
        self._has_older_jobs = True  # that are not yet in the list by time of use

    def run_until(self, stopping: threading.Event) -> None:
        """Any number of processes can run it at once."""
        pause = 0.0
        while self._folder and not stopping.wait(pause):
            pause = _SWEEP_SECONDS
            try:
                self.delete_unused_files()
                while not stopping.is_set() and self.archive_next():
                    pass
            except (RedisError, NewerFormatError):  # an outage is reported by whoever has work to do
                pass
            except Exception as error:
                log.warning("a job stays in memory, because it could not be archived: %r", error)
                pause = 5 * _SWEEP_SECONDS

    def note_use(self, job_id: str) -> None:
        """Of an ended job. The time is written only now and then, because every write waits for the disk."""
        if self._folder:
            (now, _), used_at = self._redis.pipeline(transaction=False).time().zscore(keys.LAST_USED, job_id).execute()
            if used_at is not None and now > used_at + self._idle_seconds / 100:
                with contextlib.suppress(RedisError):  # as in a full store
                    self._redis.zadd(keys.LAST_USED, {job_id: now}, xx=True)

    def archive_next(self) -> bool:
        """Moves the job that has been unused for longest. False if none is due. It works in a full store too."""
        assert self._folder
        now = clock(self._redis)
        cutoff = now - self._idle_seconds
        due = self._redis.zrangebyscore(keys.LAST_USED, "-inf", cutoff, 0, 1, withscores=True, score_cast_func=bytes)
        if not due:
            return self._find_older_jobs(cutoff)
        job_id, token, claim = due[0][0].decode(), secrets.token_hex(4).encode(), Commit()
        name = files.file_name(job_id, token)
        claim.require(due[0][1], "ZSCORE", keys.LAST_USED, job_id)
        claim.add("ZREM", keys.LAST_USED, job_id)
        claim.add("ZADD", keys.LAST_USED, cutoff + _RETRY_SECONDS, job_id)
        claim.add("ZADD", keys.UNUSED_FILES, delete_at := int(now) + _WRITING_SECONDS, name)
        if claim.apply(self._redis):
            commit = Commit()
            commit.require(str(delete_at), "ZSCORE", keys.UNUSED_FILES, name)
            is_named = False
            try:
                is_named = self._stage_move(job_id, token, files.path_in(self._folder, name), commit)
                is_named = commit.apply(self._redis) and is_named
            finally:
                if not is_named:  # if the commit got no answer, it may have been applied, so the file stays
                    self._delete_file(name)
            if is_named:
                log.debug("job archived", extra={"job": job_id})
        return True

    def delete_unused_files(self) -> None:
        if not self._folder:
            return
        now = clock(self._redis)
        due = self._redis.zrangebyscore(
            keys.UNUSED_FILES, "-inf", now, 0, _FILES_AT_ONCE, withscores=True, score_cast_func=bytes
        )
        for name, delete_at in due:
            fence = Commit()  # against a very slow move, which would still make a stub name this file
            fence.require(delete_at, "ZSCORE", keys.UNUSED_FILES, name)
            fence.add("ZREM", keys.UNUSED_FILES, name)
            fence.add("ZADD", keys.UNUSED_FILES, 0, name)
            if delete_at == b"0" or fence.apply(self._redis):
                self._delete_file(name.decode())

    def _stage_move(self, job_id: str, token: bytes, path: Path, commit: Commit) -> bool:
        """Says whether it wrote the file."""
        key, stub_fields = keys.job(job_id), ("listed", "terms")
        names = (keys.ETAG, "archived", "lane", "claim", "record", "format", *stub_fields)
        etag, archived, queue, claim, stored, version, *kept = self._redis.hmget(key, *names)
        check_format(version)
        commit.require(etag or MISSING, "HGET", key, keys.ETAG)
        commit.require(MISSING, "ZSCORE", keys.NOTIFICATIONS, job_id)
        if queue or claim or self._redis.zscore(keys.NOTIFICATIONS, job_id) is not None:  # a worker still needs it
            return False
        commit.add("ZREM", keys.LAST_USED, job_id)
        if archived:  # bringing it back did not finish, and may have left rows
            commit.add("UNLINK", *(part for part in keys.all_of_job(job_id) if part != key))
            commit.add("HSET", key, keys.ETAG, secrets.token_hex(8))
        if not stored or not (record := orjson.loads(stored))["finished_at"]:
            return False
        with files.new_file(path) as file:
            total, _, free = shutil.disk_usage(path.parent)
            if free - record["stored_bytes"] < min(_MARGIN_BYTES, total // 8):
                raise OSError("the archive's disk is nearly full")
            write_job_file(self._redis, job_id, file)
        stub: dict[str, Argument] = {"format": keys.FORMAT, keys.ETAG: secrets.token_hex(8), "archived": token}
        stub |= {"owner": record["owner"], "kind": record["kind"], **dict(zip(stub_fields, kept, strict=True))}
        commit.add("UNLINK", *keys.all_of_job(job_id))
        commit.add("HSET", key, *(word for pair in stub.items() for word in pair))
        commit.add("ZREM", keys.UNUSED_FILES, path.name)
        return True

    def _delete_file(self, name: str) -> None:
        assert self._folder
        path = files.path_in(self._folder, name)
        path.unlink(missing_ok=True)
        files.draft_of(path).unlink(missing_ok=True)
        self._redis.zrem(keys.UNUSED_FILES, name)

    def _find_older_jobs(self, cutoff: float) -> bool:
        """Once. That is a commit, so in a store of an older format it waits until there is a job to archive."""
        if not self._has_older_jobs:
            return False
        if self._redis.get(keys.FORMAT_KEY) != b"%d" % keys.FORMAT and not self._redis.zcount(keys.ENDED, 0, cutoff):
            return False
        for name in self._redis.scan_iter(keys.job_list("*"), count=2000):
            index.add_older_jobs(self._redis, name.decode().split(":")[-2])
        self._has_older_jobs = False
        return True


def bring_back(connection: Redis, job_id: str, owner: str | None) -> bool:
    """False if it is another owner's. Afterwards it is in Redis, unless it has been deleted or archived again."""
    key = keys.job(job_id)
    while True:
        etag, token, its_owner = connection.hmget(key, keys.ETAG, "archived", "owner")
        if not token:
            return True
        if owner not in (None, its_owner.decode()):
            return False
        try:
            if _copy_back(connection, job_id, etag, token):
                log.debug("job brought back from the archive", extra={"job": job_id})
        except files.ArchiveError:
            if connection.hget(key, "archived") == token:
                raise


def _copy_back(connection: Redis, job_id: str, etag: bytes, token: bytes) -> bool:
    """Rows go first, a block at a time. Nobody reads them while the stub is there, and to add one twice is harmless."""
    key, now = keys.job(job_id), clock(connection)

    def start_commit() -> Commit:
        commit = Commit()
        commit.require(etag, "HGET", key, keys.ETAG)
        commit.add("ZADD", keys.LAST_USED, clock(connection) + _RETRY_SECONDS, job_id)
        return commit

    commit, size, rest = start_commit(), 0, []
    with files.open_file(connection, job_id, token) as file:
        for name, suffix, *words in FileReader(file, JOB).commands():
            if name not in (b"ZADD", b"SADD"):
                rest.append((name.decode(), key + suffix.decode(), words))
                continue
            if size >= BLOCK_BYTES:
                if not commit.apply(connection):
                    return False
                commit, size = start_commit(), 0
            commit.add(name.decode(), key + suffix.decode(), *words)
            size += sum(map(len, words))
    for command, part, words in rest:
        commit.add(command, part, *words)
    commit.add("HDEL", key, "archived", "owner", "kind")
    commit.add("HSET", key, keys.ETAG, secrets.token_hex(8))
    commit.add("ZADD", keys.LAST_USED, clock(connection) + _SWEEP_SECONDS, job_id)  # time for the caller to load it
    commit.add("ZADD", keys.UNUSED_FILES, now + _FAILOVER_SECONDS, files.file_name(job_id, token))
    return commit.apply(connection)
