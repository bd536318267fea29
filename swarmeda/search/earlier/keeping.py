"""What a job keeps of earlier jobs: a sample of their results, by the names of parameters and metrics.

It is made once, when the job is created, and never changes. It can be read in any later version of the job's space.
"""

import itertools
import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter, model_validator
from pydantic_core import PydanticSerializationError

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.pareto import best_first
from swarmeda.models.gp import MAX_RESULTS
from swarmeda.parsing.validation import Path, quote, refuse
from swarmeda.search.earlier.points import read_points
from swarmeda.search.earlier.sources import Source, of_rows
from swarmeda.spec.job import JobSpec
from swarmeda.spec.learn_from import OmittedRows
from swarmeda.spec.points import X
from swarmeda.tuning.transfer import TransferTuning as Tuned

_MAX_BYTES = 2**20  # about. A job with very large points still keeps `_MIN_ROWS` of each earlier job
_MAX_ROWS, _MIN_ROWS = 2000, 2  # of all earlier jobs together, and of each
_BYTES_PER_NUMBER = 20
_READ_PER_KEPT = 4  # rows whose points are read, since some will be unreadable, far outside or too close together
_FAR_OUTSIDE, _TOO_CLOSE = 0.25, 0.005  # in ranges


class KeptJob(BaseModel):
    """The field names are a stored format."""

    job: str | None = Field(max_length=100)
    x: list[X] = Field(max_length=MAX_RESULTS)
    numbers: dict[str, list[float | None]]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if any(len(column) != len(self.x) for column in self.numbers.values()):
            raise ValueError("has more or fewer numbers than points")
        return self


_KEPT = TypeAdapter(list[KeptJob])


class Kept(NamedTuple):
    data: bytes = b""
    warnings: Sequence[str] = ()


def read_kept(data: bytes) -> list[KeptJob]:
    return _KEPT.validate_json(data) if data else []


def keep(spec: JobSpec, find: Callable[[int, str], Source]) -> Kept:
    """`find` gets the place and the text of each entry of `learn_from` that is an id."""
    jobs: list[KeptJob] = []
    warnings: list[str] = []
    for place, entry in enumerate(spec.learn_from):
        path = ("learn_from", place)
        if isinstance(entry, OmittedRows):
            refuse(path, f"only stands for {entry.rows:,} rows that another job was given: give the rows, or remove it")
        job, remark = _sample(spec, find(place, entry) if isinstance(entry, str) else of_rows(spec, entry), path)
        jobs.append(job)
        warnings += [f"learn_from.{place} {remark}"] if remark else []
    try:
        return Kept(_KEPT.dump_json(jobs) if jobs else b"", warnings)
    except PydanticSerializationError as error:
        refuse(("learn_from",), f"has a point that is not made of numbers, text and lists: {error}")


def without_results(data: bytes) -> bytes:
    """For someone who may read the job, and not the earlier ones."""
    return _KEPT.dump_json([KeptJob(job=job.job, x=[], numbers={}) for job in read_kept(data)])


def first_learned(data: bytes) -> list[dict[str, Any]]:
    """The job's `learned`, before it has results of its own."""
    return [
        {"job": job.job, "results": len(job.x), "weight": Tuned.FIRST_WEIGHT if job.x else 0.0}
        for job in read_kept(data)
    ]


def with_weights(learned: Sequence[dict[str, Any]], weights: Sequence[float]) -> list[dict[str, Any]]:
    """Without any, as just after a correction, the last ones stay."""
    if not weights:
        return list(learned)
    pairs = zip(learned, weights, strict=True)
    return [entry | {"weight": round(weight, 3) if entry["results"] else 0.0} for entry, weight in pairs]


def imported_learned(spec: JobSpec, data: bytes, weights: Sequence[float]) -> list[dict[str, Any]]:
    """The `learned` of a job from a file. Raises a ValueError if the file's parts do not fit together."""
    learned = first_learned(data)
    if len(learned) != len(spec.learn_from) or not all(0 <= weight <= 1 for weight in weights):
        raise ValueError("it does not fit the spec's learn_from")
    return with_weights(learned, weights)


def _sample(spec: JobSpec, source: Source, path: Path) -> tuple[KeptJob, str | None]:
    schema, space, count = spec.metric_schema, spec.search_space, len(spec.learn_from)
    row_bytes = len(json.dumps(source.example, default=str)) + _BYTES_PER_NUMBER * len(schema.names)
    limit = max(min(MAX_RESULTS, _MAX_ROWS // count, _MAX_BYTES // count // row_bytes), _MIN_ROWS)
    numbers = np.where(np.isfinite(source.numbers), source.numbers, np.nan)
    objectives, constraints = (read(numbers[:, 0], numbers[:, 1:]) for read in (schema.objectives, schema.constraints))
    usable = np.flatnonzero(~np.isnan(objectives).all(axis=1))
    ranked = usable[best_first(objectives[usable], constraints[usable])]
    ranked = ranked[_spread_ranks(len(ranked), _READ_PER_KEPT * limit)]
    xs = source.points_at(ranked)
    points = read_points(space, xs or [source.example])
    if source.example is not None and not points.shared:
        refuse(path, f"has no parameter in common with this job: {points.fault or _difference(spec, source.example)}")
    if not xs:
        return KeptJob(job=source.job, x=[], numbers={}), "has no result with this job's objective, so it is not used"
    rows = np.flatnonzero(points.is_readable)
    if len(rows) > limit:
        near = rows[points.overshoot[rows] < _FAR_OUTSIDE]
        rows = _apart(near if len(near) >= limit // 4 else rows, points.units)
    rows = rows[_alternating(len(rows), limit)]
    columns = {name: numbers[ranked[rows], column].tolist() for column, name in enumerate(schema.names)}
    remark = points.fault and f"has values that mean nothing in this space, and those are not used: {points.fault}"
    return KeptJob(job=source.job, x=[xs[row] for row in rows], numbers=columns), remark


def _difference(spec: JobSpec, x: Any) -> str:
    names = spec.search_space.names
    theirs = f"the parameters {quote(list(x))}" if isinstance(x, dict) else "a list as its point"
    return f"it has {theirs}, and this job has {quote(list(names)) if names else 'bounds, which have no names'}"


def _spread_ranks(count: int, limit: int) -> Ints:
    """Dense at both ends, because most results of a long search are nearly its best, and the early ones show more."""
    if count <= limit:
        return np.arange(count)
    dense = np.geomspace(1, count, limit // 4).astype(int) - 1
    ranks = np.concatenate((np.arange(limit // 4), dense, count - 1 - dense, np.linspace(0, count - 1, limit // 4)))
    return np.unique(ranks.astype(int))


def _apart(rows: Ints, units: Floats) -> Ints:
    """Without those that are very close to an earlier one."""
    kept: list[int] = []
    is_free = np.ones(len(rows), bool)
    while is_free.any():
        kept.append(rows[is_free.argmax()])
        is_free[is_free] = np.abs(units[rows[is_free]] - units[kept[-1]]).max(axis=1) > _TOO_CLOSE
    return np.array(kept, int)


def _alternating(count: int, limit: int) -> list[int]:
    """The next best rank, and then one from anywhere, in turn. So any number of the first is a fair sample."""
    anywhere = (np.arange(count) * 0.6180339887 % 1).argsort(kind="stable").argsort()[::-1].tolist()
    return list(dict.fromkeys(itertools.chain(*zip(range(count), anywhere, strict=True))))[:limit]
