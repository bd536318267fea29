"""Copies each job as it was at one moment, with no command that a managed Redis would refuse.

A job is read page by page, and kept if its etag is the same afterwards. If not, it is read again under the priority
that its writers wait for. Nothing is decoded but the record, so jobs of any older format pass as they are.
"""

import contextlib
import itertools
import secrets
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import orjson

from swarmeda.store import keys
from swarmeda.store.archive.files import ArchiveError, open_file, read_head
from swarmeda.store.backup.copying import copy_keys, copy_memberships
from swarmeda.store.backup.file import (
    ARCHIVED,
    BLOCK_BYTES,
    JOB,
    WRITERS,
    BackupError,
    Command,
    FileReader,
    FileWriter,
    Summary,
    encode,
)
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.errors import RedisError
from swarmeda.store.index import entries

_SPOOL_BYTES = 16 * 2**20  # of one job or experiment in memory; the rest waits in a file with no name
_HOLD_MILLISECONDS = 2000  # so long a job waits if the backup is killed


def save(connection: Redis, file: IO[bytes], scratch: Path | None = None) -> Summary:
    """It holds everything that was acknowledged before it began. `scratch` is a folder with room for one job."""
    check_format(connection.get(keys.FORMAT_KEY))
    writer, summary = FileWriter(file), Summary()
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES, dir=str(scratch) if scratch else None) as spool:
        copier = _Copier(connection, spool)
        for experiment_id in stored_ids(connection, keys.experiment("")):
            runs = copier.copy_experiment(experiment_id)
            summary.jobs, summary.experiments = summary.jobs + runs, summary.experiments + bool(runs)
            copier.flush_to(writer)
        for job_id in stored_ids(connection, keys.job("")):
            summary.jobs += copier.copy_job(job_id, experiment_id=None)
            copier.flush_to(writer)
    for command in copy_keys(connection, [keys.COUNTERS, keys.API_KEYS, keys.API_KEYS_USED]):
        writer.write(encode(command))
    check_format(found := connection.get(keys.FORMAT_KEY))  # last, since a newer release's first commit raises it
    summary.format = int(found or keys.FORMAT)
    writer.finish(summary)
    return summary


def stored_ids(connection: Redis, prefix: str) -> list[str]:
    found = {name.decode().removeprefix(prefix) for name in connection.scan_iter(f"{prefix}*", count=2000)}
    return sorted(name for name in found if ":" not in name)


class _Copier:
    def __init__(self, connection: Redis, spool: IO[bytes]) -> None:
        self._redis, self._spool = connection, spool

    def copy_experiment(self, experiment_id: str) -> int:
        """Returns how many runs it has, or 0 if it is gone. They are copied last, so none is counted too soon."""
        key = keys.experiment(experiment_id)
        while True:
            version, stored, jobs = self._redis.hmget(key, "version", "record", "jobs")
            if version is None:
                return 0
            record = orjson.loads(stored)
            self._write(copy_keys(self._redis, [*keys.all_of_experiment(experiment_id), *_reply_of(record)]))
            lists = (keys.experiment_list(record["owner"]), keys.ENDED_EXPERIMENTS)
            self._write(copy_memberships(self._redis, experiment_id, lists))
            if self._redis.sismember(keys.OPEN_EXPERIMENTS, experiment_id):
                self._write([(WRITERS[b"set"], keys.OPEN_EXPERIMENTS.encode(), experiment_id.encode())])
            if self._redis.hget(key, "version") == version:
                break
            self._rewind(0)
        runs = sum(self.copy_job(job_id, experiment_id) for job_id in orjson.loads(jobs))
        if self._redis.exists(key):
            return runs
        self._rewind(0)
        return 0

    def copy_job(self, job_id: str, experiment_id: str | None) -> bool:
        """False if it is gone, or goes with another experiment than this."""
        key, start = keys.job(job_id), self._spool.tell()
        with contextlib.ExitStack() as holding:
            for attempt in itertools.count():
                etag, stored, token, terms = self._redis.hmget(key, keys.ETAG, "record", "archived", "terms")
                try:
                    stored = read_head(self._redis, job_id, token)[b"record"] if token else stored
                    if stored is None or (record := orjson.loads(stored)).get("experiment") != experiment_id:
                        break
                    self._write(self._commands_of(job_id, record, token, terms))
                except ArchiveError as error:
                    if self._redis.hget(key, keys.ETAG) == etag:
                        raise BackupError(str(error)) from None
                if self._redis.hget(key, keys.ETAG) == etag:
                    return True
                self._rewind(start)
                if attempt == 0:
                    holding.enter_context(hold_job(self._redis, job_id))
        return False

    def _commands_of(
        self, job_id: str, record: dict[str, Any], token: bytes | None, terms: bytes | None
    ) -> Iterator[Command]:
        key = keys.job(job_id)
        yield from copy_keys(self._redis, [*([key] if token else keys.lasting_of_job(job_id)), *_reply_of(record)])
        yield from copy_memberships(self._redis, job_id, keys.lists_of_job(record["owner"]))
        for entry in entries(job_id, terms):
            yield (b"ZADD", keys.index(record["owner"]).encode(), b"0", entry)
        if token:
            with open_file(self._redis, job_id, token) as file:
                FileReader(file, JOB)  # a backup must not hide that the file is damaged
                file.seek(0)
                while block := file.read(BLOCK_BYTES):
                    yield (ARCHIVED, key.encode(), token, block)
            yield (ARCHIVED, key.encode(), token, b"")

    def flush_to(self, writer: FileWriter) -> None:
        """Only now, so that a slow destination holds up no job."""
        self._spool.seek(0)
        while block := self._spool.read(BLOCK_BYTES):
            writer.write(block)
        self._rewind(0)

    def _write(self, commands: Iterable[Command]) -> None:
        for command in commands:
            self._spool.write(encode(command))

    def _rewind(self, position: int) -> None:
        self._spool.seek(position)
        self._spool.truncate()


def _reply_of(record: dict[str, str | None]) -> list[str]:
    return [key] if (key := record.get("creation_reply")) else []


@contextlib.contextmanager
def hold_job(connection: Redis, job_id: str) -> Iterator[None]:
    """Makes the job's writers wait. It only saves tries, since the etag is the proof, so the store may refuse it."""
    key, token, over = keys.priority(job_id), secrets.token_hex(8), threading.Event()

    def take() -> None:
        with contextlib.suppress(RedisError):
            connection.set(key, token, px=_HOLD_MILLISECONDS)

    def renew() -> None:
        while not over.wait(_HOLD_MILLISECONDS / 4000):
            take()

    take()
    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        over.set()
        renewing.join()
        with contextlib.suppress(RedisError):  # not a commit, which would raise the format under an older release
            connection.delete(key)
