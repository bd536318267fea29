"""A job's row per generation: a sorted set of JSON chunks, each scored by its first generation."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import orjson

from swarmeda.jobs.summary import JobSummary, to_json
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.reading import Chunks

ROW_BYTES = 160  # about, with diagnostics
_CHUNK_ROWS = 32  # few, because a thinned read fetches a chunk for each row
_WINDOW_ROWS = 2048  # read at a time
_BYTES_PER_CHUNK = 110  # what Redis adds to each

Row = dict[str, Any]


def append_rows(commit: Commit, job_id: str, rows: list[Row]) -> int:
    """Returns the bytes added."""
    stored = 0
    for columns, group in groupby(rows, key=tuple):
        table = [tuple(row.values()) for row in group]
        for start in range(0, len(table), _CHUNK_ROWS):
            part = table[start : start + _CHUNK_ROWS]
            chunk = to_json({"format": keys.FORMAT, "columns": columns, "rows": part})
            commit.add("ZADD", keys.trace(job_id), part[0][columns.index("generation")], chunk)
            stored += len(chunk) + _BYTES_PER_CHUNK
    return stored


def revise_rows(commit: Commit, connection: Redis, record: JobSummary, rows: list[Row]) -> int:
    """Replaces the whole trace. Its times and diagnostics stay, since those did happen. Returns the bytes added."""
    old = [row for batch in TraceReader(connection, record).batches() for row in batch][: record.trace_rows]
    kept = [before | row | {"seconds": before["seconds"]} for before, row in zip(old, rows, strict=False)]
    commit.add("UNLINK", keys.trace(record.id))
    append_rows(commit, record.id, kept)
    return append_rows(commit, record.id, [row | {"seconds": record.seconds} for row in rows[len(kept) :]])


class TraceReader:
    """The trace as it stood in `record`. Generations count from 1."""

    def __init__(self, connection: Redis, record: JobSummary) -> None:
        self._chunks = Chunks(connection, record.id, keys.trace(record.id))
        self._stored = record.trace_rows
        self._open_row = record.open_row if record.ended else None
        self.length = self._stored + bool(self._open_row)

    def batches(self, start: int = 1, size: int | None = None) -> Iterator[list[Row]]:
        window = min(_WINDOW_ROWS, size or _WINDOW_ROWS)
        for first in range(max(start, 1), self._stored + 1, window):
            end = min(first + window, self._stored + 1)
            yield _pick(self._chunks.between(first, end), range(first, end))
        if self._open_row and start <= self.length:
            yield [self._open_row]

    def thinned(self, count: int) -> list[Row]:
        """At most `count` rows, evenly spaced, with the first and the last."""
        return self.at(np.linspace(self.length, 1, min(count, self.length)).round().astype(int).tolist())

    def at(self, generations: Sequence[int]) -> list[Row]:
        """Those of these generations that exist, in order."""
        wanted = {generation for generation in generations if generation <= self._stored}
        rows = _pick(self._chunks.at(sorted(wanted)), wanted)
        return [*rows, self._open_row] if self._open_row and self.length in generations else rows


def _pick(chunks: Sequence[bytes], generations: range | set[int]) -> list[Row]:
    rows = []
    for chunk in map(orjson.loads, chunks):
        check_format(chunk["format"])
        columns = chunk["columns"]
        at = columns.index("generation")
        rows += [dict(zip(columns, row, strict=True)) for row in chunk["rows"] if row[at] in generations]
    return rows
