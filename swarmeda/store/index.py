"""An inverted index of each owner's jobs, by their labels and by the words in their names and notes.

It is one sorted set of `TERM \\0 ID`, written in the same commit as the job. The job's field "terms" lists its entries.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.resources import files

from swarmeda.jobs.summary import JobSummary
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format, clock

_SCRIPT = (files(__package__) / "index.lua").read_bytes()
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff"  # Chinese and Japanese have no spaces, so each character counts as a word
_WORD = re.compile(rf"[{_UNSPACED}]|\d+|[^\W\d_{_UNSPACED}]+")
_MAX_WORD_LENGTH = 40
_MIN_PREFIX_LENGTH = 3
_JOBS_PER_COMMIT = 200
_ENTRIES_PER_COMMAND = 1000


def _words(text: str) -> set[str]:
    """Without case or accents."""
    if not text.isascii():
        text = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return {word[:_MAX_WORD_LENGTH] for word in _WORD.findall(text.casefold())}


def _label(*name_and_value: str) -> str:
    return "=" + "".join(map(json.dumps, name_and_value))


def terms_of(record: JobSummary, notes: bytes | None) -> bytes:
    """One on each line."""
    words = _words(f"{record.name or ''} {(notes or b'').decode()}")
    return "\n".join(sorted({*words, *(_label(*pair) for pair in record.labels.items())})).encode()


def conditions_of(labels: Iterable[str], text: str) -> list[bytes]:
    """For `NAME=VALUE` or `NAME`, and for words. Each condition is how a term, followed by \\0, must begin."""
    words = (word if word.isalpha() and len(word) >= _MIN_PREFIX_LENGTH else f"{word}\0" for word in _words(text))
    return [each.encode() for each in (*(_label(*label.split("=", 1)) for label in labels), *sorted(words))]


def meets(terms: bytes, conditions: Sequence[bytes]) -> bool:
    lines = b"\n" + terms.replace(b"\n", b"\0\n") + b"\0"
    return all(b"\n" + condition in lines for condition in conditions)


def entries(job_id: str, terms: bytes | None) -> set[bytes]:
    return {b"%s\0%s" % (term, job_id.encode()) for term in (terms or b"").splitlines()}


def stage_terms(commit: Commit, owner: str, job_id: str, old: bytes | None, new: bytes | None) -> None:
    before, after = entries(job_id, old), entries(job_id, new)
    added, removed = [word for entry in after - before for word in (b"0", entry)], list(before - after)
    for command, words in (("ZADD", added), ("ZREM", removed)):
        for start in range(0, len(words), _ENTRIES_PER_COMMAND):
            commit.add(command, keys.index(owner), *words[start : start + _ENTRIES_PER_COMMAND])


def search(
    connection: Redis, owner: str, job_list: str, conditions: Sequence[bytes], cursor: str | None, count: int
) -> Iterator[list[str]]:
    """The ids in `job_list` that may meet the conditions, newest first, in batches of at most `count`."""
    bound = (cursor or "g").encode()  # which is above every id
    while bound:
        bound, *ids = connection.eval(_SCRIPT, 2, keys.index(owner), job_list, bound, count, *conditions)
        yield [each.decode() for each in ids]


def add_older_jobs(connection: Redis, owner: str) -> None:
    """Enters the jobs that older releases stored into the index, and the ended ones into the archive's list. Once."""
    if connection.sismember(keys.INDEXED_OWNERS, owner):
        return
    ids = [each.decode() for each in connection.zrange(keys.job_list(owner), 0, -1)]
    for start in range(0, len(ids), _JOBS_PER_COMMIT):
        while not _add_jobs(connection, ids[start : start + _JOBS_PER_COMMIT]):
            pass
    commit = Commit()
    commit.add("SADD", keys.INDEXED_OWNERS, owner)
    commit.apply(connection)


def _add_jobs(connection: Redis, ids: Sequence[str]) -> bool:
    """False if one of them was changed or deleted meanwhile."""
    reads, commit, now = connection.pipeline(transaction=False), Commit(), clock(connection)
    for job_id in ids:
        reads.hmget(keys.job(job_id), "format", "terms", "record", "notes").zscore(keys.ENDED, job_id)
    answers = reads.execute()
    older: Mapping[str, tuple[bytes, bytes, bytes, float | None]] = {
        job_id: (version, stored, notes, ended_at)
        for job_id, (version, terms, stored, notes), ended_at in zip(ids, answers[::2], answers[1::2], strict=True)
        if stored and terms is None
    }
    for job_id, (version, stored, notes, ended_at) in older.items():
        check_format(version)
        terms = terms_of(record := JobSummary.from_json(stored), notes)
        commit.require(version, "HGET", keys.job(job_id), "format")  # any commit to the job raises it
        commit.add("HSET", keys.job(job_id), "terms", terms)
        stage_terms(commit, record.owner, job_id, None, terms)
        if record.ended:
            commit.add("ZADD", keys.LAST_USED, "NX", ended_at or now, job_id)
    return not older or commit.apply(connection)
