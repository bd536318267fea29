"""A job's front as a table of evaluations."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pydantic import Field

from swarmeda.core.arrays import Floats
from swarmeda.jobs.summary import JobView, to_json
from swarmeda.parsing.validation import MAX_EXACT_INTEGER, Integer, quote, read_number, refuse, suggest
from swarmeda.search.hypervolume import hypervolume_from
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
    reference: list[str] = Field(
        [], description="`NAME=NUMBER`, once for each objective: the point from which `hypervolume` is measured"
    )


def _objective_names(spec: JobSpec) -> list[str]:
    of_fit = [] if spec.metric_schema.observations is None else [spec.metric_schema.names[0]]
    return of_fit + [metric.name for metric in spec.metrics or () if metric.direction]


def _read_reference(given: list[str], spec: JobSpec) -> Floats:
    """With the sign that makes each objective one to minimize."""
    names, numbers = _objective_names(spec), {}
    if len(names) < 2:
        refuse(("reference",), "needs a job with several objectives: remove it")
    for item in given:
        name, _, text = item.rpartition("=")
        if name not in names:
            refuse(("reference",), f"must be NAME=NUMBER, and {quote(name)} is no objective: {suggest(name, names)}")
        try:
            numbers[name] = read_number(text)
        except ValueError as error:
            refuse(("reference",), str(error))
        if not abs(numbers[name]) <= sys.float_info.max:
            refuse(("reference",), f"must be finite for {quote(name)}")
    if len(numbers) != len(names) or len(given) != len(names):
        refuse(("reference",), f"must name each objective once: {', '.join(names)}")
    return np.array([numbers[name] for name in names], float) * spec.metric_schema.signs


@dataclass(frozen=True)
class Members:
    """A copy of the front's points, so that the job is not locked while their full rows are read from the store."""

    results: Results  # in the front's order
    hypervolume: float | None = None  # None with one objective, for which the search keeps no ties
    points: int | None = None  # the most rows that are wanted
    reference: Floats | None = None  # of the hypervolume; like `objectives`, with the signs that are minimized
    objectives: Floats | None = None  # of the whole front

    @classmethod
    def of(cls, statistics: RunStatistics, points: int | None) -> Self:
        if (front := statistics.front) is not None:
            rows = front.thinned(points) if points else front.ordered()
            return cls(
                statistics.front_results(rows), front.hypervolume, points, front.reference, front.objectives.copy()
            )
        if (leader := statistics.leader()) is None or statistics.progress.best_score.real:
            return cls(Results.join(statistics.spec, []))
        trial, numbers, settings = leader
        return cls(Results(np.array([trial]), 0, settings[None].copy(), numbers[:1], numbers[None, 1:]), None, points)

    def measured_from(self, reference: Floats) -> Self:
        assert self.objectives is not None
        return replace(self, reference=reference, hypervolume=hypervolume_from(reference, self.objectives))


class FrontReader(EvaluationReader):
    """Reads only the front's rows. A position is an index into the front's order."""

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
            counts = ~(each.having("stopped_at_step") | each.having("excluded") | each.having("outside"))
            tied = (each.values == best.values[0]) & (each.ids != best.ids[0]) & counts
            blocks.append(each.pick(tied & ((excesses <= 0) & np.isfinite(excesses)).all(axis=1)))
        ties = Results.join(self._spec, blocks)
        return ties.pick(np.linspace(0, len(ties) - 1, min(most or len(ties), len(ties))).round().astype(np.int64))


class FrontTable(EvaluationTable):
    name = "front"
    reader: FrontReader

    def __init__(self, store: Store, job: JobView, members: Members, reference: list[str]) -> None:
        super().__init__(store, job)
        if reference:
            members = members.measured_from(_read_reference(reference, self._spec))
        self.reader = FrontReader(store.redis, job.record.id, self._spec, members)
        self._measure: dict[str, Any] = {"hypervolume": members.hypervolume, "reference": None}
        if members.reference is not None:
            numbers = (members.reference * self._spec.metric_schema.signs).tolist()
            self._measure["reference"] = dict(zip(_objective_names(self._spec), numbers, strict=True))

    def page(self, query: RowsQuery) -> bytes:
        start = max(query.start, int(query.cursor or 0))
        end = start + min(query.points or query.limit, self.most_rows)
        rows = self.reader.between(start, end).rows(self._spec)
        return to_json(page(rows, end if end < len(self.reader.members) else None) | self._measure)

    def export(self, query: RowsQuery) -> Iterator[bytes]:
        return super().export(query.model_copy(update={"points": None}))  # the members are thinned already
