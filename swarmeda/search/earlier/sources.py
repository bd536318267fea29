"""The results of an earlier job, or a list of rows, as a table with a column for each of a new job's metrics."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec
from swarmeda.spec.learn_from import EarlierRow
from swarmeda.spec.metrics import MetricSchema


class Source(NamedTuple):
    job: str | None
    numbers: Floats  # NaN where there is none, and in all of a row that does not count
    points_at: Callable[[Ints], list[Any]]  # the `x` of some rows. Most are never needed
    example: Any  # an `x` with its parameters, or None if those are not known


def of_rows(spec: JobSpec, rows: Sequence[EarlierRow]) -> Source:
    """Their values are taken to have the new job's direction."""
    schema = spec.metric_schema
    numbers = np.array([_numbers(schema, row) for row in rows], float).reshape(len(rows), len(schema.names))
    return Source(None, numbers, lambda picked: [rows[at]["x"] for at in picked], rows[0]["x"] if rows else None)


def of_results(spec: JobSpec, earlier: JobSpec, results: Results, job: str | None = None) -> Source:
    """Metrics go by name. If none has the name of the first objective, the earlier job's own takes its place."""
    new, old, space = spec.metric_schema, earlier.metric_schema, earlier.search_space
    theirs, numbers = np.column_stack((results.values, results.others)), np.empty((len(results), len(new.names)))
    for column, name in enumerate(new.names):
        if name in old.names and (new.named or (column > 0 and len(new.names) == len(old.names))):
            numbers[:, column] = theirs[:, old.names.index(name)]
        else:
            further = (results.details.get(trial, {}).get("metrics", {}).get(name) for trial in results.ids.tolist())
            numbers[:, column] = np.array(list(further), float)
    if not new.named or np.isnan(numbers[:, 0]).all():
        numbers[:, 0] = results.values * old.sign * new.sign
    for detail in ("excluded", "stopped_at_step", "error", "x"):  # the last marks a point that its space has lost
        numbers[results.having(detail)] = np.nan
    [example] = space.show(space.layout.inactive[None])
    return Source(job, numbers, lambda picked: list(space.show(results.params[picked])), example)


def _numbers(schema: MetricSchema, row: EarlierRow) -> list[float | None]:
    if row.get("error") or row.get("excluded") or row.get("stopped_at_step") is not None:
        return [None] * len(schema.names)
    if not schema.named:
        limits, count = row.get("constraints") or [], len(schema.names) - 1
        return [row.get("value"), *(limits if len(limits) == count else [None] * count)]
    metrics = row.get("metrics") or {}
    numbers = [None if isinstance(number := metrics.get(name), list) else number for name in schema.names]
    if numbers[0] is None:
        numbers[0] = _sum_of_squares(schema, metrics) if row.get("value") is None else row.get("value")
    return numbers


def _sum_of_squares(schema: MetricSchema, metrics: dict[str, Any]) -> float:
    """Of a row that has only its series."""
    if (observations := schema.observations) is None:
        return math.nan
    series = np.full(len(observations), np.nan)
    for name, part in observations.slices.items():
        if isinstance(given := metrics.get(name), list) and len(given) == part.stop - part.start:
            series[part] = np.array(given, float)
    return sum(observations.parts(series).values())
