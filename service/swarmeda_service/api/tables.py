"""A job's trace and its evaluations as tables, which can be paged, thinned or written out whole."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from swarmeda.jobs.record import Snapshot, to_json
from swarmeda.spec.answers import TraceRow
from swarmeda.store import Store
from swarmeda.store.evaluations import EvaluationReader, row_bytes
from swarmeda.store.job import read_spec
from swarmeda.store.trace import TraceReader
from swarmeda_service.api.queries import MOST_ROWS, RowsQuery, page
from swarmeda_service.sheets.csv_text import csv_text

Row = dict[str, Any]

_PAGE_BYTES = 8 * 2**20  # as stored; a page of very wide rows is cut short


class Table(ABC):
    name: str
    position: str  # the field that orders the rows
    reader: TraceReader | EvaluationReader
    most_rows = MOST_ROWS

    @abstractmethod
    def __init__(self, store: Store, job: Snapshot) -> None: ...

    @abstractmethod
    def header(self) -> list[str]: ...

    @abstractmethod
    def cells(self, row: Row, header: list[str]) -> Iterable[Any]: ...

    def page(self, query: RowsQuery) -> bytes:
        if query.points:
            return to_json(page(next(self._batches(query)), None))
        limit = min(query.limit, self.most_rows)
        rows = list(islice(chain.from_iterable(self._batches(query, limit + 1)), limit + 1))
        return to_json(page(rows[:limit], rows[limit][self.position] if len(rows) > limit else None))

    def export(self, query: RowsQuery) -> Iterator[bytes]:
        if query.format == "ndjson":
            for rows in self._batches(query):
                yield b"".join(to_json(row) + b"\n" for row in rows)
            return
        header = self.header()
        yield csv_text([header]).encode()
        for rows in self._batches(query):
            yield csv_text(self.cells(row, header) for row in rows).encode()

    def _batches(self, query: RowsQuery, size: int | None = None) -> Iterator[list[Row]]:
        start = max(query.start, int(query.cursor or 0))
        if query.points:
            rows = self.reader.thinned(min(query.points, self.most_rows))
            return iter([[row for row in rows if row[self.position] >= start]])
        return self.reader.batches(start, size)


class TraceTable(Table):
    name, position = "trace", "generation"

    def __init__(self, store: Store, job: Snapshot) -> None:
        self.reader = TraceReader(store.redis, job.record)

    def header(self) -> list[str]:
        # The first row lacks the diagnostics if it is that of the user's initial points.
        return list(dict.fromkeys(chain(TraceRow.model_fields, *self.reader.thinned(2))))

    def cells(self, row: Row, header: list[str]) -> Iterable[Any]:
        return map(row.get, header)


class EvaluationTable(Table):
    name, position = "evaluations", "id"

    def __init__(self, store: Store, job: Snapshot) -> None:
        self._spec = read_spec(job.spec_json)
        self.reader = EvaluationReader(store.redis, job.record.id, self._spec)
        self.most_rows = max(2, min(MOST_ROWS, _PAGE_BYTES // row_bytes(self._spec)))

    def header(self) -> list[str]:
        parameters = [f"x.{label}" for label in self._spec.search_space.labels]
        constraints = [f"constraints.{index}" for index in range(self._spec.constraints)]
        return ["id", "generation", *parameters, "value", *constraints, "error"]

    def cells(self, row: Row, header: list[str]) -> Iterable[Any]:
        x = row["x"].values() if isinstance(row["x"], dict) else row["x"]
        limits = row["constraints"] or [None] * self._spec.constraints
        return (row["id"], row["generation"], *x, row["value"], *limits, row["error"])
