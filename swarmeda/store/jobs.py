"""Creating, reading and deleting jobs."""

import contextlib
import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from swarmeda.jobs.errors import NotFoundError
from swarmeda.jobs.summary import JobSummary, JobView, to_json
from swarmeda.jobs.warm_start import inherit
from swarmeda.parsing.validation import Path, is_id, refuse
from swarmeda.search.earlier.keeping import Kept, keep
from swarmeda.search.earlier.sources import Source, of_results
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec
from swarmeda.spec.learn_from import without_long_lists
from swarmeda.spec.points import KnownPoint
from swarmeda.store import index, keys
from swarmeda.store.archive.files import ArchiveError, file_name
from swarmeda.store.archive.moving import Archive
from swarmeda.store.changes import describe_change
from swarmeda.store.commit import MISSING, Commit
from swarmeda.store.connection import Redis, clock
from swarmeda.store.errors import RedisError
from swarmeda.store.evaluations import EvaluationReader, row_bytes
from swarmeda.store.job import StoredJob, read_spec
from swarmeda.store.keys import QueueName
from swarmeda.store.reading import UnreadableJob, check_rows, read_views
from swarmeda.store.replies import Receipt, commit_creation
from swarmeda.store.writer import Writer, no_such_job

log = logging.getLogger("swarmeda")

_EXPIRED_AT_ONCE = 100
MAX_INHERITED = 10_000  # results, in equal shares from each earlier job's latest
_MAX_INHERITED_BYTES = 8 * 2**20
_MAX_LEARNT, _MAX_LEARNT_BYTES = 10_000, 4 * 2**20  # the latest results that are read of each job in `learn_from`


class Jobs:
    def __init__(self, connection: Redis, writer: Writer, archive: Archive) -> None:
        self._redis = connection
        self._writer = writer
        self._archive = archive

    def create(
        self,
        spec: JobSpec,
        owner: str,
        personal: bool = False,
        receipt: Receipt | None = None,
        actor: str | None = None,
    ) -> bytes:
        """Returns the job as JSON."""
        inherited, kept = self.inherit(spec, owner), self.learn(spec, owner)
        spec = spec.model_copy(update={"learn_from": without_long_lists(spec.learn_from)})
        now = clock(self._redis)
        job = StoredJob.new(
            self._redis, spec, owner, now, personal, inherited=inherited, actor=actor, earlier=kept.data
        )
        job.warnings += kept.warnings
        job.record.creation_reply = keys.creation_reply(receipt.digest) if receipt else None
        queue = self._writer.stage(job, commit := Commit())
        return self.commit_new(commit, receipt, to_json(job.snapshot().view()), queue)

    def commit_new(self, commit: Commit, receipt: Receipt | None, answer: bytes, queue: QueueName | None) -> bytes:
        """Returns `answer`, or that of a repeat of the request which was quicker."""
        first = commit_creation(self._redis, commit, receipt, answer)
        if first == answer:
            self._writer.wake(queue)
        return first

    def inherit(self, spec: JobSpec, owner: str) -> list[KnownPoint]:
        # One job may have inherited from another, so equal results count once. Within one job they are replicates.
        points: dict[tuple[str, int], KnownPoint] = {}
        for place, job_id in enumerate(spec.initial_from):
            path = ("initial_from", place)
            record, earlier = self._read_earlier(job_id, owner, path)
            share = min(MAX_INHERITED, _MAX_INHERITED_BYTES // row_bytes(earlier)) // len(spec.initial_from)
            results = EvaluationReader(self._redis, job_id, earlier, series=True).latest(max(share, 1))
            brought = _initial_without_rows(record, earlier)
            seen = Counter[str]()
            for point in inherit(spec, earlier, brought.rows(earlier) + results.rows(earlier), record.best, path):
                seen[text := point.model_dump_json()] += 1
                points[text, seen[text]] = point
        return list(points.values())

    def learn(self, spec: JobSpec, owner: str) -> Kept:
        """What a new job keeps of its `learn_from`."""

        def find(place: int, job_id: str) -> Source:
            record, earlier = self._read_earlier(job_id, owner, ("learn_from", place))
            count = max(min(_MAX_LEARNT, _MAX_LEARNT_BYTES // row_bytes(earlier, series=False)), 2)
            reader = EvaluationReader(self._redis, job_id, earlier)
            blocks = [_initial_without_rows(record, earlier), reader.latest(count)]
            if (skipped := reader.end() - count) > 0:  # the first results show the most of the space
                first = min(skipped, count // 10 + 1)
                blocks.append(next(reader.batches(0, first)))
            best_id = record.best and record.best["evaluation"]
            if best_id is not None and not any(best_id in block.ids for block in blocks):
                blocks.append(_best_result(record, earlier))
            return of_results(spec, earlier, Results.join(earlier, blocks), job_id)

        return keep(spec, find)

    def _read_earlier(self, job_id: str, owner: str, path: Path) -> tuple[JobSummary, JobSpec]:
        try:
            found = self.read(job_id, owner)
        except NotFoundError as error:
            refuse(path, str(error))
        earlier = read_spec(found.spec_json)
        if earlier.trace == "evaluations":
            check_rows(self._redis, found.record, keys.evaluations(job_id))
        return found.record, earlier

    def read(self, job_id: str, owner: str | None, needs_file: bool = True) -> JobView:
        """It counts as a use of the job. Unless it `needs_file`, an archived job is found even if its file is lost."""
        found = next(read_views(self._redis, [job_id]), None) if is_id(job_id) else None
        if not found or owner not in (None, found.record.owner):
            raise no_such_job(job_id)
        if needs_file and isinstance(found, UnreadableJob):
            raise ArchiveError(found.record.error)
        if found.record.ended:
            self._archive.note_use(job_id)
        return found

    def read_many(self, ids: Sequence[str]) -> list[JobView]:
        """Those that exist, whoever owns them."""
        return list(read_views(self._redis, ids))

    def count_open(self, owner: str) -> int:
        return sum(self._redis.zcard(keys.job_list(owner, status)) for status in ("queued", "running"))

    def delete(self, record: JobSummary) -> None:
        while True:
            self.stage_deletion([record], commit := Commit())
            if commit.apply(self._redis):
                return self.delete_files()

    def stage_deletion(self, records: Sequence[JobSummary], commit: Commit) -> None:
        """Needs no etag, so a busy job cannot hold it up. It fails only if one is renamed or archived meanwhile."""
        reads = self._redis.pipeline(transaction=False)
        for record in records:
            reads.hmget(keys.job(record.id), "terms", "archived")
        for record, (terms, token) in zip(records, reads.execute(), strict=True):
            commit.require(terms or MISSING, "HGET", keys.job(record.id), "terms")
            commit.require(token or MISSING, "HGET", keys.job(record.id), "archived")
            commit.add("UNLINK", *keys.all_of_job(record.id))
            if record.creation_reply:
                commit.add("UNLINK", record.creation_reply)
            for key in keys.lists_of_job(record.owner):
                commit.add("ZREM", key, record.id)
            index.stage_terms(commit, record.owner, record.id, terms, None)
            if token:
                commit.add("ZADD", keys.UNUSED_FILES, 0, file_name(record.id, token))
            commit.add("PUBLISH", keys.CHANGES, describe_change(record.id, ended=True))

    def delete_files(self) -> None:
        """Those of archived jobs that have been deleted. What fails here is left to the sweeper."""
        with contextlib.suppress(OSError, RedisError):
            self._archive.delete_unused_files()

    def delete_expired(self, retention_seconds: float) -> None:
        cutoff = clock(self._redis) - retention_seconds
        expired = self._redis.zrangebyscore(
            keys.ENDED, "-inf", cutoff, start=0, num=_EXPIRED_AT_ONCE, withscores=True, score_cast_func=bytes
        )
        for job_id, ended_at in expired:
            for job in self.read_many([job_id.decode()]):
                commit = Commit()
                commit.require(ended_at.decode(), "ZSCORE", keys.ENDED, job_id)  # it may just have been resumed
                self.stage_deletion([job.record], commit)
                if commit.apply(self._redis):
                    log.info("job expired", extra={"job": job.record.id})


def _initial_without_rows(record: JobSummary, spec: JobSpec) -> Results:
    """Up to format 2, the results in `initial` are not among the evaluations."""
    given = [] if record.has_initial_rows else [point for point in spec.initial if point.has_result]
    return Results.read(spec, np.arange(-len(given), 0), 0, spec.read_points(given), given)


def _best_result(record: JobSummary, spec: JobSpec) -> Results:
    """From the summary, for a job that keeps no evaluations, or has too many to read."""
    assert record.best
    best, names = record.best, spec.metric_schema.names
    others = np.array([[best["metrics"].get(name) for name in names[1:]]], float)
    return Results(
        np.array([-len(spec.initial) - 1]), 0, spec.params_of([best["x"]]), np.array([best["value"]]), others
    )
