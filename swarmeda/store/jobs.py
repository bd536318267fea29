"""Creating, reading, listing and deleting jobs."""

import logging
from collections.abc import Sequence
from typing import get_args

from swarmeda.jobs.record import Record, Snapshot, to_json
from swarmeda.reading.validation import is_id
from swarmeda.spec.answers import Status
from swarmeda.spec.job import JobSpec
from swarmeda.store import keys
from swarmeda.store.changes import describe_change
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format, clock
from swarmeda.store.job import Job
from swarmeda.store.replies import Receipt, commit_creation
from swarmeda.store.writer import Writer, no_such_job

log = logging.getLogger("swarmeda")

_PAGE_BYTES = 16 * 2**20  # a page of jobs with very large specs is cut short
_EXPIRED_AT_ONCE = 100


def newest_first(connection: Redis, key: str, cursor: str | None, count: int) -> list[str]:
    ids = connection.zrevrangebylex(key, f"({cursor}" if cursor else "+", "-", start=0, num=count)
    return [each.decode() for each in ids]


class Jobs:
    def __init__(self, connection: Redis, writer: Writer) -> None:
        self._redis = connection
        self._writer = writer

    def create(self, spec: JobSpec, owner: str, personal: bool = False, receipt: Receipt | None = None) -> bytes:
        """Returns the job as JSON."""
        job, commit = Job.new(self._redis, spec, owner, clock(self._redis), personal), Commit()
        job.record.creation_reply = keys.creation_reply(receipt.digest) if receipt else None
        lane = self._writer.stage(job, commit)
        ours = to_json(job.snapshot().view())
        first = commit_creation(self._redis, commit, receipt, ours)
        if first == ours:
            log.info("job created", extra={"job": job.id, "owner": owner, "kind": job.record.kind})
            self._writer.wake(lane)
        return first

    def read(self, job_id: str, owner: str | None) -> Snapshot:
        found = is_id(job_id) and self.read_many([job_id])
        if not found or owner not in (None, found[0].record.owner):
            raise no_such_job(job_id)
        return found[0]

    def read_many(self, ids: Sequence[str]) -> list[Snapshot]:
        """Those that exist, whoever owns them."""
        reads = self._redis.pipeline(transaction=False)
        for job_id in ids:
            reads.hmget(keys.job(job_id), "format", "record", "spec")
        snapshots = []
        for version, record, spec in reads.execute():
            check_format(version)
            if record:
                snapshots.append(Snapshot(Record.from_json(record), spec))
        return snapshots

    def page(
        self, owner: str, status: Status | None, cursor: str | None, limit: int
    ) -> tuple[list[Snapshot], str | None]:
        ids = newest_first(self._redis, keys.job_list(owner, status), cursor, limit + 1)
        sizes = self._redis.pipeline(transaction=False)
        for job_id in ids[:limit]:
            sizes.hstrlen(keys.job(job_id), "spec")
        count = total = 0
        for size in sizes.execute():
            if total < _PAGE_BYTES:
                count, total = count + 1, total + size
        snapshots = [each for each in self.read_many(ids[:count]) if status in (None, each.record.status)]
        return snapshots, ids[count - 1] if count < len(ids) else None

    def count_open(self, owner: str) -> int:
        return sum(self._redis.zcard(keys.job_list(owner, status)) for status in ("queued", "running"))

    def delete(self, record: Record) -> None:
        commit = Commit()
        self.stage_deletion(record, commit)
        commit.apply(self._redis)
        log.info("job deleted", extra={"job": record.id})

    def stage_deletion(self, record: Record, commit: Commit) -> None:
        """Needs no stamp: it removes the job from wherever it may be by now, and writers then find it gone."""
        commit.add("UNLINK", *keys.all_of_job(record.id))
        if record.creation_reply:
            commit.add("UNLINK", record.creation_reply)
        lists = [keys.job_list(record.owner, status) for status in (None, *get_args(Status))]
        for key in (*lists, *map(keys.agenda, keys.LANES), keys.ENDED):
            commit.add("ZREM", key, record.id)
        commit.add("PUBLISH", keys.CHANGES, describe_change(record.id, ended=True))

    def delete_expired(self, retention_seconds: float) -> None:
        cutoff = clock(self._redis) - retention_seconds
        expired = self._redis.zrangebyscore(
            keys.ENDED, "-inf", cutoff, start=0, num=_EXPIRED_AT_ONCE, withscores=True, score_cast_func=bytes
        )
        for job_id, ended_at in expired:
            for snapshot in self.read_many([job_id.decode()]):
                commit = Commit()
                commit.require(ended_at.decode(), "ZSCORE", keys.ENDED, job_id)  # it may just have been resumed
                self.stage_deletion(snapshot.record, commit)
                if commit.apply(self._redis):
                    log.info("job expired", extra={"job": snapshot.record.id})
