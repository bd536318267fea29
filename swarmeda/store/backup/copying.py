"""Reads keys of any type and size, a page at a time, as the commands that would write them."""

from collections.abc import Iterator, Sequence
from typing import IO

from swarmeda.store import keys
from swarmeda.store.backup.file import BLOCK_BYTES, EXPIRE, JOB, WRITERS, Command, FileWriter, Summary, encode
from swarmeda.store.connection import Redis

_FIRST_PAGE, _LONGEST_PAGE = 32, 512  # in members. Pages grow while they are small


def copy_keys(connection: Redis, names: Sequence[str]) -> Iterator[Command]:
    reads = connection.pipeline(transaction=False)
    for name in names:
        reads.type(name).pttl(name)
    answers = reads.execute()
    for name, kind, milliseconds in zip(names, answers[::2], answers[1::2], strict=True):
        cursor, count = 0, _FIRST_PAGE
        while kind in WRITERS:
            cursor, words = _page(connection, name, kind, cursor, count)
            if words:
                yield (WRITERS[kind], name.encode(), *words)
            if not cursor:
                break
            count = min(2 * count, _LONGEST_PAGE) if sum(map(len, words)) < BLOCK_BYTES else max(count // 2, 1)
        if milliseconds > 0:
            yield (EXPIRE, name.encode(), b"%d" % milliseconds)


def write_job_file(connection: Redis, job_id: str, file: IO[bytes]) -> None:
    """All of one job. The caller checks that it has not changed meanwhile."""
    writer = FileWriter(file, JOB)
    for command in _job_parts(connection, job_id):
        writer.write(encode(command))
    writer.finish(Summary(jobs=1))


def _job_parts(connection: Redis, job_id: str) -> Iterator[Command]:
    """The keys are relative to the job's hash. The first command holds what a list of jobs shows."""
    key, head = keys.job(job_id), [b"format", b"record", b"spec", b"notes"]
    found = zip(head, connection.hmget(key, head), strict=True)
    yield (b"HSET", b"", *(word for pair in found if pair[1] is not None for word in pair))
    for name, part, *words in copy_keys(connection, keys.lasting_of_job(job_id)):
        if part == key.encode():
            words = [word for pair in zip(words[::2], words[1::2], strict=True) if pair[0] not in head for word in pair]
        if words:
            yield (name, part.removeprefix(key.encode()), *words)


def copy_memberships(connection: Redis, member: str, sorted_sets: Sequence[str]) -> Iterator[Command]:
    reads = connection.pipeline(transaction=False)
    for name in sorted_sets:
        reads.zscore(name, member)
    for name, score in zip(sorted_sets, reads.execute(), strict=True):
        if score is not None:
            yield (WRITERS[b"zset"], name.encode(), repr(score).encode(), member.encode())


def _page(connection: Redis, name: str, kind: bytes, cursor: int, count: int) -> tuple[int, list[bytes]]:
    """The next cursor, which is 0 at the end, and the words for the writing command."""
    if kind == b"string":
        return 0, [value for value in connection.mget(name) if value is not None]
    if kind == b"set":
        return connection.sscan(name, cursor, count=count)
    if kind == b"hash":
        cursor, fields = connection.hscan(name, cursor, count=count)
        return cursor, [word for pair in fields.items() for word in pair]
    if kind == b"list":
        words = members = connection.lrange(name, cursor, cursor + count - 1)
    else:
        members = connection.zrange(name, cursor, cursor + count - 1, withscores=True, score_cast_func=bytes)
        words = [word for member, score in members for word in (score, member)]
    return cursor + count if len(members) == count else 0, words
