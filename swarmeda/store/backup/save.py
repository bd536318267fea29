"""Copies each job as it was at one moment, with no command that a managed Redis would refuse.

A job is read page by page, and kept if its stamp is the same afterwards. If not, it is read again under the priority
that its writers wait for. Nothing is decoded but the record, so jobs of any older format pass as they are.
"""

import contextlib
import itertools
import secrets
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import orjson

from swarmeda.store import keys
from swarmeda.store.backup.archive import BLOCK_BYTES, WRITERS, ArchiveWriter, Command, Summary, encode
from swarmeda.store.backup.copying import copy_keys, copy_memberships
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.errors import RedisError

_SPOOL_BYTES = 16 * 2**20  # of one job or experiment in memory; the rest waits in a file with no name
_HOLD_MILLISECONDS = 2000  # so long a job waits if the backup is killed


def save(connection: Redis, file: IO[bytes], scratch: Path | None = None) -> Summary:
    """It holds everything that was acknowledged before it began. `scratch` is a folder with room for one job."""
    check_format(connection.get(keys.FORMAT_KEY))
    archive, summary = ArchiveWriter(file), Summary()
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES, dir=str(scratch) if scratch else None) as spool:
        copier = _Copier(connection, spool)
        for experiment_id in stored_ids(connection, keys.experiment("")):
            runs = copier.copy_experiment(experiment_id)
            summary.jobs, summary.experiments = summary.jobs + runs, summary.experiments + bool(runs)
            copier.pour_into(archive)
        for job_id in stored_ids(connection, keys.job("")):
            summary.jobs += copier.copy_job(job_id, experiment_id=None)
            copier.pour_into(archive)
    for command in copy_keys(connection, [keys.COUNTERS, keys.API_KEYS, keys.API_KEYS_USED]):
        archive.write(encode(command))
    check_format(found := connection.get(keys.FORMAT_KEY))  # last, since a newer release's first commit raises it
    summary.format = int(found or keys.FORMAT)
    archive.finish(summary)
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
        parts = [name for name in keys.all_of_job(job_id) if name != keys.priority(job_id)]
        with contextlib.ExitStack() as holding:
            for attempt in itertools.count():
                stamp, stored = self._redis.hmget(key, "stamp", "record")
                if stored is None or (record := orjson.loads(stored)).get("experiment") != experiment_id:
                    break
                self._write(copy_keys(self._redis, [*parts, *_reply_of(record)]))
                self._write(copy_memberships(self._redis, job_id, keys.lists_of_job(record["owner"])))
                if self._redis.hget(key, "stamp") == stamp:
                    return True
                self._rewind(start)
                if attempt == 0:
                    holding.enter_context(_held(self._redis, job_id))
        return False

    def pour_into(self, archive: ArchiveWriter) -> None:
        """Only now, so that a slow destination holds up no job."""
        self._spool.seek(0)
        while block := self._spool.read(BLOCK_BYTES):
            archive.write(block)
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
def _held(connection: Redis, job_id: str) -> Iterator[None]:
    """It saves tries, and proves nothing: the stamp does that. So a store that refuses it is no failure."""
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
