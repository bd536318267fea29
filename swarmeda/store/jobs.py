"""Creating, reading, listing and deleting jobs."""

import logging
from collections.abc import Sequence

import numpy as np

from swarmeda.jobs.errors import NotFoundError
from swarmeda.jobs.summary import JobSummary, JobView, to_json
from swarmeda.jobs.warm_start import inherit
from swarmeda.parsing.validation import is_id, refuse
from swarmeda.search.results import Results
from swarmeda.spec.answers import Status
from swarmeda.spec.job import JobSpec
from swarmeda.spec.points import KnownPoint
from swarmeda.store import keys
from swarmeda.store.changes import describe_change
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format, clock
from swarmeda.store.evaluations import EvaluationReader, row_bytes
from swarmeda.store.job import StoredJob, read_spec
from swarmeda.store.replies import Receipt, commit_creation
from swarmeda.store.writer import Writer, no_such_job

log = logging.getLogger("swarmeda")

_PAGE_BYTES = 16 * 2**20  # a page of jobs with very large specs is cut short
_EXPIRED_AT_ONCE = 100
_SCANNED_AT_ONCE = 250
_MAX_SKIPPED = 5000  # runs, in looking for one page of other jobs
MAX_INHERITED = 10_000  # results, in equal shares from each earlier job's latest
_MAX_INHERITED_BYTES = 8 * 2**20


def newest_first(connection: Redis, key: str, cursor: str | None, count: int) -> list[str]:
    ids = connection.zrevrangebylex(key, f"({cursor}" if cursor else "+", "-", start=0, num=count)
    return [each.decode() for each in ids]


class Jobs:
    def __init__(self, connection: Redis, writer: Writer) -> None:
        self._redis = connection
        self._writer = writer

    def create(self, spec: JobSpec, owner: str, personal: bool = False, receipt: Receipt | None = None) -> bytes:
        """Returns the job as JSON."""
        inherited = self._inherit(spec, owner)
        job, commit = (
            StoredJob.new(self._redis, spec, owner, clock(self._redis), personal, inherited=inherited),
            Commit(),
        )
        job.record.creation_reply = keys.creation_reply(receipt.digest) if receipt else None
        lane = self._writer.stage(job, commit)
        ours = to_json(job.snapshot().view())
        first = commit_creation(self._redis, commit, receipt, ours)
        if first == ours:
            log.info("job created", extra={"job": job.id, "owner": owner, "kind": job.record.kind})
            self._writer.wake(lane)
        return first

    def _inherit(self, spec: JobSpec, owner: str) -> list[KnownPoint]:
        points: dict[bytes, KnownPoint] = {}  # one job may have inherited from another of them
        for index, job_id in enumerate(spec.initial_from):
            path = ("initial_from", index)
            try:
                found = self.read(job_id, owner)
            except NotFoundError as error:
                refuse(path, str(error))
            earlier = read_spec(found.spec_json)
            share = min(MAX_INHERITED, _MAX_INHERITED_BYTES // row_bytes(earlier)) // len(spec.initial_from)
            results = EvaluationReader(self._redis, job_id, earlier).latest(max(share, 1))
            given = [point for point in earlier.initial if point.has_result]
            brought = Results.read(
                earlier, np.arange(-len(given), 0), 0, earlier.params_of([point.x for point in given]), given
            )
            for point in inherit(spec, earlier, brought.rows(earlier) + results.rows(earlier), found.record.best, path):
                points[point.model_dump_json().encode()] = point
        return list(points.values())

    def read(self, job_id: str, owner: str | None) -> JobView:
        found = is_id(job_id) and self.read_many([job_id])
        if not found or owner not in (None, found[0].record.owner):
            raise no_such_job(job_id)
        return found[0]

    def read_many(self, ids: Sequence[str]) -> list[JobView]:
        """Those that exist, whoever owns them."""
        reads = self._redis.pipeline(transaction=False)
        for job_id in ids:
            reads.hmget(keys.job(job_id), "format", "record", "spec", "notes")
        snapshots = []
        for version, record, spec, notes in reads.execute():
            check_format(version)
            if record:
                snapshots.append(JobView(JobSummary.from_json(record), spec, notes))
        return snapshots

    def page(
        self, owner: str, status: Status | None, cursor: str | None, limit: int
    ) -> tuple[list[JobView], str | None]:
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

    def page_without_runs(
        self, owner: str, status: Status | None, cursor: str | None, limit: int
    ) -> tuple[list[JobView], str | None]:
        """As `page`, less the runs of experiments. Among very many of those, a page may be short or empty."""
        found: list[JobView] = []
        for _ in range(_MAX_SKIPPED // _SCANNED_AT_ONCE):
            snapshots, cursor = self.page(owner, status, cursor, _SCANNED_AT_ONCE)
            found += [each for each in snapshots if not each.record.experiment]
            if len(found) > limit:
                return found[:limit], found[limit - 1].record.id
            if cursor is None or sum(len(each.spec_json) for each in found) > _PAGE_BYTES:
                break
        return found, cursor

    def count_open(self, owner: str) -> int:
        return sum(self._redis.zcard(keys.job_list(owner, status)) for status in ("queued", "running"))

    def delete(self, record: JobSummary) -> None:
        commit = Commit()
        self.stage_deletion(record, commit)
        commit.apply(self._redis)
        log.info("job deleted", extra={"job": record.id})

    def stage_deletion(self, record: JobSummary, commit: Commit) -> None:
        """Needs no stamp: it removes the job from wherever it may be by now, and writers then find it gone."""
        commit.add("UNLINK", *keys.all_of_job(record.id))
        if record.creation_reply:
            commit.add("UNLINK", record.creation_reply)
        for key in keys.lists_of_job(record.owner):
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
