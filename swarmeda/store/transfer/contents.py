"""What an exported file holds, read as any other input from a user. The field names are a stored format."""

import contextlib
import struct
from collections.abc import Iterator
from typing import IO, Annotated, Any

import numpy as np
import orjson
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from swarmeda.jobs.errors import SpaceChangedError
from swarmeda.jobs.space_changes import MAX_VERSIONS
from swarmeda.jobs.summary import to_json
from swarmeda.parsing.validation import MAX_EXACT_INTEGER, explain, faults_of
from swarmeda.search.placing import place
from swarmeda.search.results import Results, table_width
from swarmeda.space import Compound
from swarmeda.space.choices import identity
from swarmeda.spec.annotations import Attributes, Notes
from swarmeda.spec.answers import Evaluation, Learned, Point, SpaceVersion, Status, StopReason, TraceRow
from swarmeda.spec.job import JobSpec
from swarmeda.spec.points import as_measured
from swarmeda.store.backup.file import JOB, BackupError, FileReader
from swarmeda.store.errors import NewerFormatError
from swarmeda.store.evaluations import decode_chunks
from swarmeda.store.series import decode_series

ROW_PARTS = TRACE, EVALUATIONS, SERIES = b":trace", b":evaluations", b":series"

# The fields of an evaluation that are stored beside its numbers.
_DETAILS = {"error", "metrics", "notes", "attributes", "stopped_at_step", "added", "before", "excluded", "outside"}
_DETAILS |= {"told_by", "reports", "x"}
_ROWS_AT_ONCE = 1000

Count = Annotated[int, Field(ge=0, le=MAX_EXACT_INTEGER)]


class Waiting(BaseModel):
    id: Count
    x: Point
    asked_at: AwareDatetime | None = None
    notes: Notes | None = None
    attributes: Attributes = {}
    reports: list[tuple[Count, float]] = []
    withdrawn: bool = False


class ResultSummary(BaseModel):
    """In place of the evaluations, for a job that keeps none."""

    table: list[list[float]]  # the front or the best point, as `Results.table`. Written as text, since JSON has no NaN
    added_ids: list[Count]
    goal_id: Annotated[int, Field(ge=-1, le=MAX_EXACT_INTEGER)] | None


class Standing(BaseModel):
    """Where the job stood. All that can be worked out from the results is worked out again."""

    status: Status
    stop_reason: StopReason | None
    error: str | None
    started_at: AwareDatetime | None
    finished_at: AwareDatetime | None
    seconds: float = Field(ge=0, le=1e10)
    evaluations: Count
    failed_evaluations: Count
    handed_out: Count
    has_initial_rows: bool
    had_secrets: bool
    had_notify_secret: bool
    waiting: list[Waiting] = []
    summary: ResultSummary | None = None
    spaces: list[SpaceVersion] = Field([], max_length=MAX_VERSIONS)  # none unless its space has changed
    learned: list[Learned] = []


@contextlib.contextmanager
def refusing(part: str) -> Iterator[None]:
    """Turns whatever the wrong data makes go wrong into a refusal that names the part."""
    try:
        yield
    except ValidationError as error:
        raise BackupError(f"the file's {part} cannot be used: {explain(faults_of(error)[:3])}") from None
    except NewerFormatError:
        raise BackupError(f"the file's {part} is of a newer format: upgrade swarmeda") from None
    except SpaceChangedError:
        raise BackupError(f"the file's {part} cannot be used: it is of another space than the file's spec") from None
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, struct.error) as error:
        raise BackupError(f"the file's {part} cannot be used: {str(error)[:200]}") from None


class Contents:
    def __init__(self, file: IO[bytes]) -> None:
        """Checks that the file is whole. Its rows are checked as they are read."""
        fields: dict[bytes, bytes] = {}
        self._chunks: dict[bytes, list[bytes]] = {part: [] for part in ROW_PARTS}
        for name, part, *words in FileReader(file, JOB).commands():
            if (name, part) == (b"HSET", b""):
                fields |= dict(zip(words[::2], words[1::2], strict=False))
            elif name == b"ZADD" and part in self._chunks:
                self._chunks[part] += words[1::2]
        if not {b"spec", b"standing"} <= fields.keys():
            raise BackupError(f"the file is not an export: give one that {JOB.source} wrote")
        self.spec_json, self.earlier = fields[b"spec"], fields.get(b"earlier", b"")
        with refusing("summary"):
            self.standing = Standing.model_validate_json(fields[b"standing"])

    def trace(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        with refusing("trace"):
            for chunk in map(orjson.loads, self._chunks[TRACE]):
                rows += (dict(zip(chunk["columns"], row, strict=True)) for row in chunk["rows"])
            for generation, row in enumerate(rows, 1):
                TraceRow.model_validate(row, strict=True)
                if row["generation"] != generation:
                    raise ValueError(f"generation {generation} is missing")
                if any(isinstance(cell, dict | list) for cell in row.values()):
                    raise ValueError(f"generation {generation} has a field that is neither a number nor text")
        return rows

    def results(self, spec: JobSpec) -> Results:
        with refusing("table of results"):
            with np.errstate(invalid="raise"):  # as for an id that is no whole number
                results = Results.join(spec, [self._decode(spec)])
            times = np.nan_to_num([results.asked_at, results.told_at])
            is_negative = np.min(results.generation, initial=0) < 0
            if is_negative or not np.isfinite(results.params).all() or (abs(times) > 1e11).any():
                raise ValueError("it has a point, a generation or a time that is not valid")
            results.details = {
                trial: kept for trial in results.ids.tolist() if (kept := _known(results.details.get(trial, {})))
            }
            for start in range(0, len(results), _ROWS_AT_ONCE):
                rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(results)))
                results.params[rows], marks = place(spec.search_space, _checked_points(spec, results.pick(rows)))
                for trial, own in zip(results.ids[rows].tolist(), marks, strict=True):
                    results.details.get(trial, {}).pop("x", None)
                    if own:
                        results.details.setdefault(trial, {}).update(own)
            self._attach_series(spec, results)
        return results

    def _attach_series(self, spec: JobSpec, results: Results) -> None:
        ids, length = set(results.ids.tolist()), len(spec.metric_schema.observations or ())
        for trial, series in map(decode_series, self._chunks[SERIES]):
            if trial not in ids or len(series) != length or not length:
                raise ValueError(f"the series of trial {trial} does not fit the job")
            results.details.setdefault(trial, {})["series"] = series

    def _decode(self, spec: JobSpec) -> Results:
        if spec.trace == "evaluations":
            return decode_chunks(spec, self._chunks[EVALUATIONS])
        table = self.standing.summary.table if self.standing.summary else []
        return Results.from_table(spec, np.array(table, float).reshape(-1, table_width(spec)), {})


def _known(details: dict[str, Any]) -> dict[str, Any]:
    """A detail counts by being there, so one that is empty or false is dropped."""
    if not 0 <= details.get("stopped_at_step", 0) <= MAX_EXACT_INTEGER:
        raise ValueError("stopped_at_step is out of range")
    return {name: item for name, item in details.items() if name in _DETAILS and (item or name == "stopped_at_step")}


def _checked_points(spec: JobSpec, results: Results) -> list[Any]:
    """Each row must be one that the API could answer."""
    rows = results.rows(spec)
    for row, is_given in zip(rows, results.having("x"), strict=True):
        Evaluation.model_validate_json(to_json(row), strict=True)
        if is_given:
            check_earlier_point(spec, row["x"])
    return [row["x"] for row in rows]


def check_earlier_point(spec: JobSpec, x: Any) -> None:
    """Raises a ValueError unless some earlier version of the job's space may have had this point."""
    space = spec.search_space
    if not (spec.space and isinstance(x, dict) and x.keys() <= spec.space.keys()):
        space.read_measured(x)
        return
    for name, value in x.items():
        if spec.space[name].type in ("float", "int"):
            if identity(as_measured(space.parameters[name], value)) != identity(value):
                raise ValueError(f"parameter {name} is not a number")
        elif isinstance(space.parameters[name], Compound) and not isinstance(value, list):
            raise ValueError(f"parameter {name} is not a list")
