"""Every evaluated point of a job: a sorted set of small binary chunks, each a run of consecutive trial ids.

A chunk is a header, `Results.table()` as little-endian doubles, and the details as JSON. In format 1, the table lacks
the two times, and the JSON holds only errors. When a job's space changes, all of its chunks are written anew. From
then on their JSON has a checksum of the space's layout, so that a reader who has the old spec cannot misread them.
"""

import dataclasses
import functools
import struct
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
import orjson

from swarmeda.core.arrays import Floats, Ints
from swarmeda.jobs.errors import SpaceChangedError
from swarmeda.jobs.summary import JobSummary
from swarmeda.search.results import Results, table_width
from swarmeda.space import Space
from swarmeda.space.compound import Arrangement
from swarmeda.spec.job import JobSpec
from swarmeda.spec.outcomes import Details
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.reading import Chunks, check_rows
from swarmeda.store.series import attach_series, detach_series

_HEADER = struct.Struct("<HI")  # format, bytes in the table
_CHUNK_BYTES = 16_384  # small, because a thinned read fetches a chunk for each row
_WINDOW_BYTES = 262_144  # read at a time
_BYTES_PER_CHUNK = 110  # what Redis adds to each
_IDS_AT_ONCE = 256


def row_bytes(spec: JobSpec, series: bool = True) -> int:
    return 8 * (table_width(spec) + series * len(spec.metric_schema.observations or ()))


class EvaluationReader:
    def __init__(self, connection: Redis, job_id: str, spec: JobSpec, series: bool = False) -> None:
        """With `series`, the rows of a fit have them in their `details`."""
        self._chunks = Chunks(connection, job_id, keys.evaluations(job_id))
        self._redis, self._id, self._spec = connection, job_id, spec
        self._has_series = series and spec.metric_schema.observations is not None

    def batches(self, start: int = 0, size: int | None = None) -> Iterator[Results]:
        """In order of id, up to the last that was stored when reading began."""
        window = max(1, _WINDOW_BYTES // row_bytes(self._spec, self._has_series))
        window = min(window, size or window)
        for first in range(start, self.end(), window):
            results = decode_chunks(self._spec, self._chunks.between(first, first + window))
            yield self._complete(results.pick((results.ids >= first) & (results.ids < first + window)))

    def latest(self, count: int) -> Results:
        return Results.join(self._spec, list(self.batches(max(self.end() - count, 0))))

    def thinned(self, count: int) -> Results:
        """At most `count` rows, evenly spaced, with the first and the last. A gap gives the row before it."""
        first = self._chunks.first_position() or 0
        end = self.end()
        spaced = np.linspace(first, end - 1, min(count, max(end - first, 0)))  # it may have been deleted meanwhile
        return self.at(spaced.round().astype(int).tolist())

    def at(self, ids: Sequence[int]) -> Results:
        """In order of id. For one that has no row, the row before it."""
        wanted, found = sorted(set(ids)), []
        for group in range(0, len(wanted), _IDS_AT_ONCE):
            trials = wanted[group : group + _IDS_AT_ONCE]
            results = decode_chunks(self._spec, self._chunks.at(trials))
            nearest = np.unique(results.ids.searchsorted(trials, "right") - 1)
            found.append(results.pick(nearest[nearest >= 0]))
        joined = Results.join(self._spec, found)
        return self._complete(joined.pick(np.unique(joined.ids, return_index=True)[1]))

    def _complete(self, results: Results) -> Results:
        return attach_series(self._redis, self._id, results) if self._has_series else results

    def chunks_of(self, ids: Ints) -> dict[int, bytes]:
        """The chunks that can hold these ascending ids, by their first id. Ids that lie close together share a read."""
        windows = ids // max(1, _WINDOW_BYTES // row_bytes(self._spec, series=False))
        found: dict[int, bytes] = {}
        for group in np.split(ids, np.flatnonzero(np.diff(windows)) + 1) if len(ids) else ():
            chunks = self._chunks.between(int(group[0]), int(group[-1]) + 1)
            firsts = [int(np.frombuffer(chunk, "<f8", 1, _HEADER.size)[0]) for chunk in chunks]
            found |= {
                firsts[at]: chunks[at] for at in np.unique(np.searchsorted(firsts, group, "right") - 1) if at >= 0
            }
        return found

    def end(self) -> int:
        """One past the highest id."""
        return int(decode_chunks(self._spec, self._chunks.at([np.inf])).ids.max(initial=-1)) + 1


class EvaluationWriter:
    """Holds new and corrected results until the next commit. A corrected one's chunk is written anew."""

    def __init__(self, connection: Redis, record: JobSummary, spec: JobSpec) -> None:
        self._redis, self._record = connection, record
        self._stored = EvaluationReader(connection, record.id, spec)
        self._key = keys.evaluations(record.id)
        self._spec = spec
        self._pending: list[Results] = []
        self._outdated: dict[int, int] = {}  # the chunks whose rows are now pending: their bytes, by first id
        self._rewritten_bytes: int | None = None  # of all stored chunks, while all rows are pending
        self.pending_bytes = 0

    @property
    def is_changed(self) -> bool:
        return bool(self._pending)

    def add(self, results: Results) -> None:
        self._pending.append(results)
        self.pending_bytes += len(results) * row_bytes(self._spec)

    def read(self, ids: Sequence[int]) -> Results:
        """Those of these ids that have a row, as a copy in order of id."""
        rows, _ = self._with_chunks_of(ids)
        return rows.pick(np.isin(rows.ids, ids))

    def sample(self, ids: Ints) -> Results:
        """As `read`, for a few ids that lie far apart."""
        blocks = [each.pick(np.isin(each.ids, ids)) for each in self._pending]
        wanted = np.setdiff1d(ids, Results.join(self._spec, blocks).ids)
        if self._record.version and self._rewritten_bytes is None:  # a new job has nothing in the store
            blocks.append((stored := self._stored.at(wanted.tolist())).pick(np.isin(stored.ids, wanted)))
        return Results.join(self._spec, blocks)

    def with_series(self, results: Results) -> Results:
        is_fit = self._spec.metric_schema.observations is not None
        return attach_series(self._redis, self._record.id, results) if is_fit else results

    def replace(self, results: Results) -> None:
        """Rows that exist."""
        rows, chunks = self._with_chunks_of(results.ids.tolist())
        self._outdated |= {first: len(chunk) + _BYTES_PER_CHUNK for first, chunk in chunks.items()}
        self._pending = [Results.join(self._spec, [rows.pick(~np.isin(rows.ids, results.ids)), results])]

    def rewrite(self, spec: JobSpec, results: Results) -> None:
        """Replaces all rows with these, which are of another space."""
        stored = self._stored.chunks_of(results.ids).values()
        self._rewritten_bytes = sum(len(chunk) + _BYTES_PER_CHUNK for chunk in stored)
        self._spec, self._stored = spec, EvaluationReader(self._redis, self._record.id, spec)
        self._pending, self._outdated = [results] if len(results) else [], {}

    def _with_chunks_of(self, ids: Sequence[int]) -> tuple[Results, dict[int, bytes]]:
        """The pending rows, and those of the stored chunks in which the other ids are."""
        pending = Results.join(self._spec, self._pending)
        if self._rewritten_bytes is not None:
            return pending, {}
        chunks = self._stored.chunks_of(np.setdiff1d(np.array(ids, np.int64), pending.ids))
        chunks = {first: chunk for first, chunk in chunks.items() if first not in self._outdated}
        return Results.join(self._spec, [pending, decode_chunks(self._spec, list(chunks.values()))]), chunks

    def batches(self) -> Iterator[Results]:
        """All rows: the stored ones, and then those that are pending."""
        pending = Results.join(self._spec, self._pending)
        if self._rewritten_bytes is None:
            stored = max(self._record.evaluations - len(pending), 0)
            check_rows(self._redis, dataclasses.replace(self._record, evaluations=stored), self._key)
            yield from (block.pick(~np.isin(block.ids, pending.ids)) for block in self._stored.batches())
        yield pending

    def read_all(self) -> Results:
        return Results.join(self._spec, list(self.batches()))

    def flush(self, commit: Commit) -> int:
        """Returns the bytes added."""
        removed, self._rewritten_bytes = self._rewritten_bytes or 0, None
        if not self._pending:
            return 0
        if removed:
            commit.add("UNLINK", self._key)
        results = self._pending[0] if len(self._pending) == 1 else Results.join(self._spec, self._pending)
        table, stored = results.table(), -sum(self._outdated.values()) - removed
        layout = _layout_of(self._spec.search_space) if self._record.space_version > 1 else None
        if self._spec.metric_schema.observations is not None:
            stored += detach_series(commit, self._record.id, results)
        for first in self._outdated:
            commit.add("ZREMRANGEBYSCORE", self._key, first, first)
        step = max(1, _CHUNK_BYTES // table[0].nbytes)
        runs = np.split(table, np.flatnonzero(np.diff(table[:, 0]) != 1) + 1) if len(table) > 1 else [table]
        for run in runs:
            for start in range(0, len(run), step):
                chunk = _encode(run[start : start + step], results.details, layout)
                commit.add("ZADD", self._key, int(run[start, 0]), chunk)
                stored += len(chunk) + _BYTES_PER_CHUNK
        self._pending, self._outdated, self.pending_bytes = [], {}, 0
        return stored


def decode_chunks(spec: JobSpec, chunks: Sequence[bytes]) -> Results:
    width, tables, details = table_width(spec), [], {}
    for chunk in chunks:
        version, length = _HEADER.unpack_from(chunk)
        table, rest = chunk[_HEADER.size : _HEADER.size + length], orjson.loads(chunk[_HEADER.size + length :])
        check_format(version)
        if isinstance(rest, dict):
            if rest["layout"] != _layout_of(spec.search_space):
                raise SpaceChangedError
            rest = rest["details"]
        if version == 1:
            table = np.insert(np.frombuffer(table, "<f8").reshape(-1, width - 2), [2, 2], np.nan, axis=1).tobytes()
            rest = [(trial, {"error": error}) for trial, error in rest]
        tables.append(table)
        details.update(rest)
    return Results.from_table(spec, np.frombuffer(b"".join(tables), "<f8").reshape(-1, width), details)


def _encode(table: Floats, details: dict[int, Details], layout: int | None) -> bytes:
    ids = range(int(table[0, 0]), int(table[-1, 0]) + 1) if details else ()
    own = [(trial, details[trial]) for trial in ids if trial in details]
    rest = orjson.dumps(own if layout is None else {"layout": layout, "details": own})
    return _HEADER.pack(keys.FORMAT, table.nbytes) + table.astype("<f8", copy=False).tobytes() + rest


@functools.lru_cache(16)
def _layout_of(space: Space) -> int:
    """Of all that a change may alter in which `x` a row of params stands for. It is a stored format."""
    choices = [
        kind.items.choices if isinstance(kind, Arrangement) else space.axes[space.columns[name].start].choices
        for name, kind in space.parameters.items()
    ]
    conditions = sorted((each.child, each.parent, each.params) for each in space.conditions.items)
    return zlib.crc32(orjson.dumps([list(space.parameters), choices, conditions], option=orjson.OPT_SORT_KEYS))
