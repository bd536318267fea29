"""Every evaluated point of a job: a sorted set of small binary chunks, each a run of consecutive trial ids.

A chunk is a header, a table of little-endian doubles, and the errors as JSON. The table's columns are the id, the
generation, the value, the constraint values and the settings.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import orjson

from swarmeda.core.arrays import Floats, Ints
from swarmeda.spec.job import JobSpec
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format

_HEADER = struct.Struct("<HI")  # format, bytes in the table
_CHUNK_BYTES = 16_384  # small, because a thinned read fetches a chunk for each row
_WINDOW_BYTES = 262_144  # read at a time
_BYTES_PER_CHUNK = 110  # what Redis adds to each
_NOT_FINITE = "the value is not a finite number"

Row = dict[str, Any]


def row_bytes(spec: JobSpec) -> int:
    return 8 * (3 + spec.constraints + len(spec.search_space.axes))


class EvaluationWriter:
    def __init__(self, job_id: str) -> None:
        self._key = keys.evaluations(job_id)
        self._tables: list[Floats] = []
        self._errors: dict[int, str] = {}
        self.pending_bytes = 0

    def add(
        self,
        ids: Ints,
        generation: int,
        settings: Floats,
        values: Floats,
        limits: Floats | None,
        errors: dict[int, str],
    ) -> None:
        columns = [ids, np.full(len(ids), generation), values, *([] if limits is None else [limits]), settings]
        self._tables.append(np.column_stack(columns))
        self._errors |= errors
        self.pending_bytes += self._tables[-1].nbytes

    def flush(self, commit: Commit) -> int:
        """Returns the bytes added."""
        if not self._tables:
            return 0
        table = np.concatenate(self._tables).astype("<f8", copy=False)
        step, stored = max(1, _CHUNK_BYTES // table[0].nbytes), 0
        runs = np.split(table, np.flatnonzero(np.diff(table[:, 0]) != 1) + 1) if len(table) > 1 else [table]
        for run in runs:
            for start in range(0, len(run), step):
                part = run[start : start + step]
                ids = range(int(part[0, 0]), int(part[-1, 0]) + 1)
                errors = (
                    [(trial, self._errors[trial]) for trial in ids if trial in self._errors] if self._errors else []
                )
                chunk = _HEADER.pack(keys.FORMAT, part.nbytes) + part.tobytes() + orjson.dumps(errors)
                commit.add("ZADD", self._key, ids.start, chunk)
                stored += len(chunk) + _BYTES_PER_CHUNK
        self._tables, self._errors, self.pending_bytes = [], {}, 0
        return stored


class EvaluationReader:
    def __init__(self, connection: Redis, job_id: str, spec: JobSpec) -> None:
        self._redis = connection
        self._key = keys.evaluations(job_id)
        self._spec = spec
        self._row_bytes = row_bytes(spec)

    def batches(self, start: int = 0, size: int | None = None) -> Iterator[list[Row]]:
        """In order of id, up to the last that was stored when reading began."""
        window = max(1, _WINDOW_BYTES // self._row_bytes)
        window = min(window, size or window)
        for first in range(start, self._end(), window):
            reads = self._redis.pipeline()
            reads.zrevrangebyscore(self._key, f"({first}", "-inf", start=0, num=1)
            reads.zrangebyscore(self._key, first, f"({first + window}")
            before, within = reads.execute()
            table, errors = self._decode(before + within)
            yield self._rows(table[(table[:, 0] >= first) & (table[:, 0] < first + window)], errors)

    def thinned(self, count: int) -> list[Row]:
        """At most `count` rows, evenly spaced, with the first and the last. A gap gives the row before it."""
        first = next((int(score) for _, score in self._redis.zrange(self._key, 0, 0, withscores=True)), None)
        if first is None:
            return []
        end = self._end()
        spaced = np.linspace(first, end - 1, min(count, max(end - first, 0)))  # it may have been deleted meanwhile
        wanted = np.unique(spaced.round().astype(int)).tolist()
        rows: dict[int, Row] = {}
        for group in range(0, len(wanted), 256):
            trials, reads = wanted[group : group + 256], self._redis.pipeline(transaction=False)
            for trial in trials:
                reads.zrevrangebyscore(self._key, trial, "-inf", start=0, num=1)
            table, errors = self._decode(list(dict.fromkeys(chunk for found in reads.execute() for chunk in found)))
            nearest = np.unique(table[:, 0].searchsorted(trials, "right") - 1)
            rows |= {row["id"]: row for row in self._rows(table[nearest[nearest >= 0]], errors)}
        return list(rows.values())

    def _end(self) -> int:
        table, _ = self._decode(self._redis.zrange(self._key, -1, -1))
        return int(table[-1, 0]) + 1 if len(table) else 0

    def _decode(self, chunks: Sequence[bytes]) -> tuple[Floats, dict[int, str]]:
        tables, errors = [], {}
        for chunk in chunks:
            version, length = _HEADER.unpack_from(chunk)
            check_format(version)
            tables.append(chunk[_HEADER.size : _HEADER.size + length])
            errors.update(orjson.loads(chunk[_HEADER.size + length :]))
        return np.frombuffer(b"".join(tables), "<f8").reshape(-1, self._row_bytes // 8), errors

    def _rows(self, table: Floats, errors: dict[int, str]) -> list[Row]:
        split = 3 + self._spec.constraints
        columns = (
            table[:, :2].astype(int).tolist(),
            self._spec.search_space.show(table[:, split:]),
            table[:, 2].tolist(),
            table[:, 3:split].tolist(),
            np.isfinite(table[:, 2]).tolist(),
        )
        return [
            {
                "id": trial,
                "generation": generation,
                "x": x,
                "value": value if succeeded else None,
                "constraints": limits if succeeded else [],
                "error": None if succeeded else errors.get(trial, _NOT_FINITE),
            }
            for (trial, generation), x, value, limits, succeeded in zip(*columns, strict=True)
        ]
