"""Results as a table, with all of their numbers. It is what the store keeps and what users read back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.space import Space
from swarmeda.spec.job import JobSpec
from swarmeda.spec.outcomes import Details, Outcome
from swarmeda.spec.series import Observations

_NOT_FINITE = "the value is not a finite number"
_LEADING_COLUMNS = 5  # of a table: id, generation, asked at, told at and value. The others and the params follow


def table_width(spec: JobSpec) -> int:
    return _LEADING_COLUMNS + len(spec.metric_schema.names) - 1 + len(spec.search_space.axes)


@dataclass(slots=True)
class Results:
    """In the user's units and sign, in order of id."""

    ids: Ints
    generation: Ints | int
    params: Floats
    values: Floats
    others: Floats
    details: dict[int, Details] = field(default_factory=dict)  # by id, for those that have any
    asked_at: Floats | float = math.nan  # in seconds since 1970, if the driver says
    told_at: Floats | float = math.nan

    @classmethod
    def read(cls, spec: JobSpec, ids: Ints, generation: int, params: Floats, outcomes: Sequence[Outcome]) -> Self:
        readings = [outcome.read(spec.metric_schema) for outcome in outcomes]
        numbers = np.array([row for row, _ in readings], float).reshape(len(ids), len(spec.metric_schema.names))
        details = {trial: each for trial, (_, each) in zip(ids.tolist(), readings, strict=True) if each}
        return cls(ids, generation, params, numbers[:, 0], numbers[:, 1:], details)

    @classmethod
    def of_added(cls, spec: JobSpec, ids: Ints, generation: int, params: Floats, outcomes: Sequence[Outcome]) -> Self:
        """Results that came with their points, which may lie outside the space."""
        results = cls.read(spec, ids, generation, params, outcomes)
        for trial, outside in zip(ids.tolist(), spec.search_space.outside(params).tolist(), strict=True):
            results.details.setdefault(trial, {}).update({"added": True} | ({"outside": True} if outside else {}))
        return results

    @classmethod
    def from_table(cls, spec: JobSpec, table: Floats, details: dict[int, Details]) -> Self:
        split = _LEADING_COLUMNS + len(spec.metric_schema.names) - 1
        ids, generations = table[:, :2].astype(np.int64).T
        asked_at, told_at, values = table[:, 2:_LEADING_COLUMNS].T
        others, params = table[:, _LEADING_COLUMNS:split], table[:, split:]
        return cls(ids, generations, params, values, others, details, asked_at, told_at)

    @classmethod
    def join(cls, spec: JobSpec, blocks: Sequence["Results"]) -> Self:
        table = np.concatenate([np.empty((0, table_width(spec))), *(block.table() for block in blocks)])
        details = {trial: each for block in blocks for trial, each in block.details.items()}
        return cls.from_table(spec, table[table[:, 0].argsort(kind="stable")], details)

    def __len__(self) -> int:
        return len(self.ids)

    def table(self) -> Floats:
        split = _LEADING_COLUMNS + self.others.shape[1]
        table = np.empty((len(self.ids), split + self.params.shape[1]))
        for at, column in enumerate((self.ids, self.generation, self.asked_at, self.told_at, self.values)):
            table[:, at] = column
        table[:, _LEADING_COLUMNS:split], table[:, split:] = self.others, self.params
        return table

    def pick(self, rows: Ints | Bools) -> "Results":
        def part(column: Any) -> Any:
            return column[rows] if isinstance(column, np.ndarray) else column

        ids = self.ids[rows]
        details = {trial: self.details[trial] for trial in ids.tolist() if trial in self.details}
        columns = map(part, (self.generation, self.params, self.values, self.others))
        return Results(ids, *columns, details, part(self.asked_at), part(self.told_at))  # type: ignore[call-arg]

    def having(self, detail: str) -> Bools:
        if not self.details:
            return np.zeros(len(self.ids), bool)
        return np.array([detail in self.details.get(trial, ()) for trial in self.ids.tolist()], bool)

    def points(self, space: Space) -> list[Any]:
        """Each one's `x`. One that the space cannot express any more has it among its details."""
        shown = zip(self.ids.tolist(), space.show(self.params), strict=True)
        return [self.details.get(trial, {}).get("x", x) for trial, x in shown]

    def residuals(self, observations: Observations) -> Floats:
        """Compressed, as the history holds them. A row that has no series at hand is NaN."""
        rows = np.full((len(self.ids), observations.columns), np.nan)
        for row, trial in enumerate(self.ids.tolist()):
            if (series := self.details.get(trial, {}).get("series")) is not None and math.isfinite(self.values[row]):
                rows[row] = observations.compress(observations.residuals(series))
        return rows

    def rows(self, spec: JobSpec) -> list[dict[str, Any]]:
        """As `Evaluation` describes them."""
        metric_schema, table = spec.metric_schema, self.table()
        numbers = table[:, _LEADING_COLUMNS - 1 : _LEADING_COLUMNS + self.others.shape[1]]
        succeeded = np.isfinite(numbers[:, metric_schema.required]).all(axis=1)
        feasible = succeeded & (metric_schema.constraints(self.values, self.others) <= 0).all(axis=1)
        columns: tuple[Any, ...] = (
            table[:, :2].astype(np.int64).tolist(),
            spec.search_space.show(self.params),
            numbers.tolist(),
            succeeded.tolist(),
            feasible.tolist(),
            _timestamps(table[:, 2:4]),
        )
        rows = []
        for (trial, generation), x, row, good, met, (asked_at, told_at) in zip(*columns, strict=True):
            shown = {
                "id": trial if trial >= 0 else None,
                "generation": generation,
                "x": x,
                "value": row[0] if good else None,
                "constraints": [] if metric_schema.named else row[1:] if good else _measured(row[1:]),
                "error": None if good else _NOT_FINITE,
                "metrics": metric_schema.show(row) if metric_schema.named else {},
                "feasible": met,
                "notes": None,
                "asked_at": asked_at,
                "told_at": told_at,
                "stopped_at_step": None,
                "added": False,
                "before": [],
                "version": 1,
                "excluded": False,
                "outside": False,
                "attributes": {},
                "told_by": None,
                "reports": [],
            }
            if details := self.details.get(trial):
                shown |= details | {"metrics": shown["metrics"] | details.get("metrics", {})}
                if metric_schema.observations is not None and "series" in details:
                    shown["series"] = metric_schema.observations.show(details["series"])
                shown.pop("sheets", None)  # what uploaded sheets said, which is only for comparing the next one
                shown["version"] += len(shown["before"])
                if "stopped_at_step" in details:
                    shown |= {"value": row[0], "error": None}
            rows.append(shown)
        return rows


def _timestamps(seconds: Floats) -> list[list[str | None]]:
    times, places = np.unique(seconds, return_inverse=True)  # a batch shares its times
    moments = np.rint(np.nan_to_num(times) * 1e6).astype(np.int64).astype("datetime64[us]")
    texts = np.where(np.isnan(times), None, np.datetime_as_string(moments, timezone="UTC").astype(object))  # type: ignore[call-overload]
    return texts[places.reshape(seconds.shape)].tolist()


def _measured(limits: list[float]) -> list[float | None]:
    known = [limit if math.isfinite(limit) else None for limit in limits]
    return known if any(limit is not None for limit in known) else []
