"""A page of an owner's jobs, newest first, filtered."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from swarmeda.jobs.summary import JobView
from swarmeda.spec.answers import Status
from swarmeda.store import index, keys
from swarmeda.store.connection import Redis
from swarmeda.store.errors import RedisError, is_full
from swarmeda.store.reading import read_views

_PAGE_BYTES = 16 * 2**20  # a page of jobs with very large specs is cut short
_MAX_SKIPPED = 5000  # jobs that are read and do not match, for one page
_SCANNED_AT_ONCE = 250


@dataclass(frozen=True)
class JobFilter:
    status: Status | None = None
    runs: bool = True  # whether the runs of experiments match
    conditions: Sequence[bytes] = ()  # from `index.conditions_of`
    among: Collection[str] | None = None  # ids

    def matches(self, job: JobView) -> bool:
        if self.status not in (None, job.record.status) or (job.record.experiment and not self.runs):
            return False
        return not self.conditions or index.meets(index.terms_of(job.record, job.notes), self.conditions)


def newest_first(connection: Redis, key: str, cursor: str | None, count: int) -> list[str]:
    ids = connection.zrevrangebylex(key, f"({cursor}" if cursor else "+", "-", start=0, num=count)
    return [each.decode() for each in ids]


def list_jobs(
    connection: Redis, owner: str, wanted: JobFilter, cursor: str | None, limit: int
) -> tuple[list[JobView], str | None]:
    """Returns the next cursor too. Where the index cannot help, a page may be short or empty and still have one."""
    found: list[JobView] = []
    size = skipped = 0
    for ids in _candidates(connection, owner, wanted, cursor, limit + 1):
        for job in _read_in_parts(connection, ids):
            if job.record.owner == owner and wanted.matches(job):
                if len(found) == limit or size >= _PAGE_BYTES:
                    return found, found[-1].record.id
                found.append(job)
                size += len(job.spec_json)
            elif (skipped := skipped + 1) >= _MAX_SKIPPED:
                return found, job.record.id
    return found, None


def _candidates(
    connection: Redis, owner: str, wanted: JobFilter, cursor: str | None, count: int
) -> Iterator[list[str]]:
    job_list = keys.job_list(owner, wanted.status)
    if wanted.among is not None:
        ids = sorted((each for each in wanted.among if not cursor or each < cursor), reverse=True)
        yield from (ids[start : start + count] for start in range(0, len(ids), count))
    elif wanted.conditions and _has_index(connection, owner):
        yield from index.search(connection, owner, job_list, wanted.conditions, cursor, count)
    else:
        while ids := newest_first(connection, job_list, cursor, count):
            yield ids
            if len(ids) < count:
                return
            cursor, count = ids[-1], _SCANNED_AT_ONCE


def _has_index(connection: Redis, owner: str) -> bool:
    """A search never raises the store's format, since that would shut out the processes of an older release."""
    version, is_indexed = (
        connection.pipeline(transaction=False).get(keys.FORMAT_KEY).sismember(keys.INDEXED_OWNERS, owner).execute()
    )
    if is_indexed or version != b"%d" % keys.FORMAT:
        return bool(is_indexed)
    try:
        index.add_older_jobs(connection, owner)
    except RedisError as error:
        if is_full(error):
            return False
        raise
    return True


def _read_in_parts(connection: Redis, ids: Sequence[str]) -> Iterator[JobView]:
    """So that very large specs are not all in memory at once."""
    sizes = connection.pipeline(transaction=False)
    for job_id in ids:
        sizes.hstrlen(keys.job(job_id), "spec")
    start = total = 0
    for end, size in enumerate(sizes.execute(), 1):
        if (total := total + size) >= _PAGE_BYTES or end == len(ids):
            yield from read_views(connection, ids[start:end])
            start, total = end, 0
