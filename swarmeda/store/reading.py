"""Reads a job without loading its search. It is the same whether the job is in Redis or in the archive."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.summary import JobSummary, JobView, timestamp, to_json
from swarmeda.store import keys
from swarmeda.store.archive.files import ArchiveError, ChunksInFile, open_chunks, read_head
from swarmeda.store.connection import Redis, check_format, read_together

T = TypeVar("T")


class UnreadableJob(JobView):
    """An archived job whose file cannot be read. It has what the store still knows, and the cause as its `error`."""


def read_views(connection: Redis, ids: Sequence[str]) -> Iterator[JobView]:
    """Those that exist, whoever owns them."""
    reads = connection.pipeline(transaction=False)
    for job_id in ids:
        reads.hmget(keys.job(job_id), "format", "record", "spec", "notes", "archived")
    for job_id, (version, record, spec, notes, archived) in zip(ids, reads.execute(), strict=True):
        check_format(version)
        if record:
            yield JobView(JobSummary.from_json(record), spec, notes)
        elif archived:
            try:
                head = read_head(connection, job_id, archived)
                yield JobView(JobSummary.from_json(head[b"record"]), head[b"spec"], head.get(b"notes"))
            except ArchiveError as error:
                now, owner, kind, status = connection.hmget(keys.job(job_id), "archived", "owner", "kind", "listed")
                if now != archived:  # it has just been brought back or deleted
                    yield from read_views(connection, [job_id])
                    continue
                created_at = timestamp(int(job_id[:14], 16) / 1e6)  # see `new_id`
                record = JobSummary(job_id, owner.decode(), kind.decode(), None, created_at)
                record.status, record.error = status.decode(), str(error)
                yield UnreadableJob(record, to_json({"objective": {"type": record.kind}}))


def check_rows(connection: Redis, record: JobSummary, key: str, start: int = 0) -> None:
    """Raises if the store has lost rows from `start` on, as one that evicts keys does. It evicts a key as a whole."""
    is_trace = key == keys.trace(record.id)
    count = record.trace_rows if is_trace else record.evaluations
    first = Chunks(connection, record.id, key).first_position() if count else 0
    # Trial ids have gaps, but only for the trials that wait, and those are all below `handed_out`.
    latest_first = 1 if is_trace else max(record.handed_out - count, 0)
    if first is None or first > max(latest_first, start):
        name = "trace" if is_trace else "evaluations"
        hint = f"read the rest with start={first}, or restore a backup" if first else "restore a backup"
        raise ConflictError(f"the store has lost rows of this job's {name}, as happens if it may evict keys: {hint}")


class Chunks:
    """A job's trace or evaluations: chunks of rows, each at the position of its first row."""

    def __init__(self, connection: Redis, job_id: str, key: str) -> None:
        self._redis, self._id, self._key = connection, job_id, key

    def between(self, start: int, end: int) -> list[bytes]:
        """Those that may hold rows from `start` up to, but not including, `end`."""

        def in_redis(reads: Any) -> None:
            reads.zrevrangebyscore(self._key, f"({start}", "-inf", start=0, num=1)
            reads.zrangebyscore(self._key, start, f"({end}")

        return self._read(in_redis, lambda file: file.between(start, end))

    def at(self, positions: Sequence[float]) -> list[bytes]:
        """The last that begins at or before each of these ascending positions, each chunk once."""

        def in_redis(reads: Any) -> None:
            for position in positions:
                reads.zrevrangebyscore(self._key, position, "-inf", start=0, num=1)

        return list(dict.fromkeys(self._read(in_redis, lambda file: file.at(positions))))

    def first_position(self) -> int | None:
        found = self._read(lambda reads: reads.zrange(self._key, 0, 0, withscores=True), ChunksInFile.first)
        return int(found[0][1]) if found else None

    def _read(self, in_redis: Callable[[Any], object], in_file: Callable[[ChunksInFile], list[T]]) -> list[T]:
        """Each read asks where the job is, because it may move while a long answer is being sent."""
        unreadable = None
        while True:
            in_redis(reads := self._redis.pipeline().hget(keys.job(self._id), "archived"))
            archived, *answers = read_together(reads)
            if not archived:
                return [item for answer in answers for item in answer]
            try:
                return in_file(open_chunks(self._redis, self._id, archived, self._key))
            except ArchiveError:
                if archived == unreadable:
                    raise
                unreadable = archived
