"""A job's front as a table of evaluations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field

from swarmeda.jobs.summary import JobView, to_json
from swarmeda.parsing.validation import MAX_EXACT_INTEGER, Integer
from swarmeda.search.results import Results
from swarmeda.search.statistics import RunStatistics
from swarmeda.spec.job import JobSpec
from swarmeda.store import Store
from swarmeda.store.connection import Redis
from swarmeda.store.evaluations import EvaluationReader
from swarmeda_service.api.queries import MAX_ROWS, RowsQuery, page
from swarmeda_service.api.tables import EvaluationTable

_ROWS_AT_ONCE = 1000


class FrontQuery(RowsQuery):
    start: Integer = Field(0, ge=0, le=MAX_EXACT_INTEGER, description="How many rows to skip")
    points: Integer | None = Field(
        None, ge=2, le=MAX_ROWS, description="Thins it evenly to this many rows, with the best in each objective"
    )


@dataclass(frozen=True)
class Members:
    """A copy of what the search keeps of them, so that the job is not held while their whole rows are read."""

    results: Results  # in the front's order
    hypervolume: float | None = None  # None with one objective, for which the search keeps no ties
    points: int | None = None  # the most rows that are wanted

    @classmethod
    def of(cls, statistics: RunStatistics, points: int | None) -> Self:
        if (front := statistics.front) is not None:
            rows = front.thinned(points) if points else front.ordered()
            return cls(statistics.front_results(rows), front.hypervolume)
        if (leader := statistics.leader()) is None or statistics.progress.best_score.real:
            return cls(Results.join(statistics.spec, []))
        trial, numbers, settings = leader
        return cls(Results(np.array([trial]), 0, settings[None].copy(), numbers[:1], numbers[None, 1:]), None, points)


class FrontReader(EvaluationReader):
    """Reads the members alone. A position is a place in their order."""

    def __init__(self, connection: Redis, job_id: str, spec: JobSpec, members: Members) -> None:
        super().__init__(connection, job_id, spec)
        self.members = members.results
        if members.hypervolume is None and len(self.members):
            self.members = self._with_ties(self.members, members.points)

    def batches(self, start: int = 0, size: int | None = None) -> Iterator[Results]:
        for first in range(start, len(self.members), _ROWS_AT_ONCE):
            yield self.between(first, first + _ROWS_AT_ONCE)

    def between(self, start: int, end: int) -> Results:
        """With their times and details, where the job keeps those."""
        members = self.members.pick(np.arange(start, min(end, len(self.members))))
        stored = self.at(members.ids[members.ids >= 0].tolist())
        stored, table = stored.pick(np.isin(stored.ids, members.ids)), members.table()
        kept = np.isin(members.ids, stored.ids)
        table[kept] = stored.table()[stored.ids.searchsorted(members.ids[kept])]
        return Results.from_table(self._spec, table, stored.details)

    def _with_ties(self, best: Results, most: int | None) -> Results:
        blocks = [best]
        for each in super().batches():
            excesses = self._spec.metric_schema.constraints(each.values, each.others)
            tied = (each.values == best.values[0]) & (each.ids != best.ids[0]) & ~each.having("stopped_at_step")
            blocks.append(each.pick(tied & ((excesses <= 0) & np.isfinite(excesses)).all(axis=1)))
        ties = Results.join(self._spec, blocks)
        return ties.pick(np.linspace(0, len(ties) - 1, min(most or len(ties), len(ties))).round().astype(np.int64))


class FrontTable(EvaluationTable):
    name = "front"
    reader: FrontReader

    def __init__(self, store: Store, job: JobView, members: Members) -> None:
        super().__init__(store, job)
        self.reader = FrontReader(store.redis, job.record.id, self._spec, members)
        self._hypervolume = members.hypervolume

    def page(self, query: RowsQuery) -> bytes:
        start = max(query.start, int(query.cursor or 0))
        end = start + min(query.points or query.limit, self.most_rows)
        rows = self.reader.between(start, end).rows(self._spec)
        return to_json(page(rows, end if end < len(self.reader.members) else None) | {"hypervolume": self._hypervolume})

    def export(self, query: RowsQuery) -> Iterator[bytes]:
        return super().export(query.model_copy(update={"points": None}))  # the members are thinned already
