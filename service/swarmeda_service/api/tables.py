"""A job's trace and its evaluations as tables, which can be paged, thinned or written out whole."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from swarmeda.jobs.summary import JobView, to_json
from swarmeda.space import ListOf
from swarmeda.spec.answers import TraceRow
from swarmeda.store import Store
from swarmeda.store.evaluations import EvaluationReader, row_bytes
from swarmeda.store.job import read_spec
from swarmeda.store.trace import TraceReader
from swarmeda_service.api.queries import MAX_ROWS, RowsQuery, page
from swarmeda_service.sheets.csv_text import as_cell, csv_bytes
from swarmeda_service.sheets.fields import fields_of

Row = dict[str, Any]

_OF_AN_EVALUATION = ("error", "feasible", "notes", "asked_at", "told_at", "stopped_at_step")
_AFTER_METRICS = (
    "excluded",
    "outside",
    "told_by",
    "version",
)  # these came later, and the other columns keep their places
_PAGE_BYTES = 8 * 2**20  # as stored; a page of very wide rows is cut short


class Table(ABC):
    name: str
    position: str  # the field that orders the rows
    most_rows = MAX_ROWS

    @abstractmethod
    def __init__(self, store: Store, job: JobView) -> None: ...

    @abstractmethod
    def batches(self, start: int, size: int | None) -> Iterator[list[Row]]: ...

    @abstractmethod
    def thinned(self, count: int) -> list[Row]: ...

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
        yield csv_bytes([header])
        for rows in self._batches(query):
            yield csv_bytes(self.cells(row, header) for row in rows)

    def _batches(self, query: RowsQuery, size: int | None = None) -> Iterator[list[Row]]:
        start = max(query.start, int(query.cursor or 0))
        if query.points:
            rows = self.thinned(min(query.points, self.most_rows))
            return iter([[row for row in rows if row[self.position] >= start]])
        return self.batches(start, size)


class TraceTable(Table):
    name, position = "trace", "generation"

    def __init__(self, store: Store, job: JobView) -> None:
        self.reader = TraceReader(store.redis, job.record)

    def batches(self, start: int, size: int | None) -> Iterator[list[Row]]:
        return self.reader.batches(start, size)

    def thinned(self, count: int) -> list[Row]:
        return self.reader.thinned(count)

    def header(self) -> list[str]:
        # The first row lacks the diagnostics if it is that of the user's initial points.
        return list(dict.fromkeys(chain(TraceRow.model_fields, *self.reader.thinned(2))))

    def cells(self, row: Row, header: list[str]) -> Iterable[Any]:
        return map(row.get, header)


class EvaluationTable(Table):
    name, position = "evaluations", "id"

    def __init__(self, store: Store, job: JobView, series: bool = False) -> None:
        self._spec = read_spec(job.spec_json)
        self.reader = EvaluationReader(store.redis, job.record.id, self._spec, series)
        self.most_rows = max(2, min(MAX_ROWS, _PAGE_BYTES // row_bytes(self._spec, series)))
        self._metrics = [*self._spec.metric_schema.columns, *job.record.further_names]

    def batches(self, start: int, size: int | None) -> Iterator[list[Row]]:
        return (results.rows(self._spec) for results in self.reader.batches(start, size))

    def thinned(self, count: int) -> list[Row]:
        return self.reader.thinned(count).rows(self._spec)

    def header(self) -> list[str]:
        parameters = [field.column.full_name for field in chain(*fields_of(self._spec.search_space).values())]
        constraints = [f"constraints.{index}" for index in range(self._spec.constraints or 0)]
        metrics = [f"metrics.{name}" for name in self._metrics]
        return [
            "id",
            "generation",
            *parameters,
            "value",
            *constraints,
            *_OF_AN_EVALUATION,
            *metrics,
            *_AFTER_METRICS,
            "attributes",
        ]

    def cells(self, row: Row, header: list[str]) -> Iterable[Any]:
        return (
            row["id"],
            row["generation"],
            *self._parameters(row["x"]),
            row["value"],
            *(row["constraints"] or [None] * (self._spec.constraints or 0)),
            *map(row.get, _OF_AN_EVALUATION),
            *map(row["metrics"].get, self._metrics),
            *map(row.get, _AFTER_METRICS),
            as_cell(row["attributes"] or None),
        )

    def _parameters(self, x: Any) -> Iterable[Any]:
        space = self._spec.search_space
        if not space.has_compounds:
            return map(x.get, space.labels) if isinstance(x, dict) else x
        return chain.from_iterable(
            x.get(name, [None] * kind.length) if isinstance(kind, ListOf) else [as_cell(x.get(name))]
            for name, kind in space.parameters.items()
        )
