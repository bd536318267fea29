"""What a filled sheet asks of a job. Nothing is changed here, so a fault in any row leaves the job as it was."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import ValidationError

from swarmeda.jobs.state import JobState
from swarmeda.parsing.validation import Model, faults_of
from swarmeda.spec.outcomes import Outcome
from swarmeda.spec.points import KnownPoint
from swarmeda.spec.requests import Annotate, Correct, TrialResult
from swarmeda_service.sheets.columns import ATTRIBUTES, ERROR, EXCLUDED, NOTES, VALUE, VERSION, Column, Columns
from swarmeda_service.sheets.entries import fingerprint
from swarmeda_service.sheets.matching import Match, Matcher
from swarmeda_service.sheets.merge import Difference, base_of_export, base_of_sheet, base_of_unknown, compare
from swarmeda_service.sheets.numbers import readings
from swarmeda_service.sheets.rows import Entries, RowReader
from swarmeda_service.sheets.table import Row, Table
from swarmeda_service.sheets.versions import Fingerprints, Trial, Version

M = TypeVar("M", bound=Model)

_MAX_UPLOADS = 50  # that a trial remembers. Of an older sheet, a cell that nobody edited may count as a clash

Uploads = dict[str, Fingerprints]


@dataclass
class NewRow:
    row: Row
    trial: int | None
    x: Any
    values: Version


@dataclass
class Plan:
    is_anonymous: bool  # neither an export nor a sheet that we handed out
    ignored: list[str]  # headings
    add: list[tuple[KnownPoint, Uploads]] = field(default_factory=list)
    annotate: dict[int, Annotate] = field(default_factory=dict)
    tell: dict[int, TrialResult] = field(default_factory=dict)
    correct: dict[int, Correct] = field(default_factory=dict)  # also those just told that were not run as asked
    uploads: dict[int, Uploads] = field(default_factory=dict)  # what the trials are to remember
    new: list[NewRow] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    moved: list[tuple[Row, Any]] = field(default_factory=list)  # with each measured x that the job did not ask for
    unchanged: int = 0


class Planner:
    """`sheet_wins` settles a clash, given the name of its cell."""

    def __init__(
        self, job: JobState, columns: Columns, table: Table, uploader: str | None, sheet_wins: Callable[[str], bool]
    ) -> None:
        self._schema, self._columns, self._table, self._sheet_wins = job.spec.metric_schema, columns, table, sheet_wins
        self._reader = RowReader(job.spec.search_space, columns, table)
        self._matcher = Matcher(job, columns, table, self._reader, uploader)
        self._plan = Plan(not (self._matcher.sheet or self._matcher.is_export), self._matcher.ignored)

    def plan(self) -> Plan:
        for match in self._matcher.match():
            if match.trial:
                self._plan.unchanged += not (self._tell if match.trial.waits else self._correct)(match, match.trial)
            elif match.x is not None:
                self._add(match.row, match.x)
            else:
                self._plan.unchanged += 1
        return self._plan

    def _add(self, row: Row, x: Any) -> None:
        entries = self._reader.results(row, [])
        failure = entries.pop(ERROR) if self._matcher.is_export and row.has(ERROR) else None
        values = {column: entry.value for column, entry in entries.items()}
        if failure:  # another job's error is one, whatever it says
            values[ERROR] = failure.cell.texts[0]
        if result := self._new_result(row, None, entries, values):
            result["excluded"] = values.get(EXCLUDED, False)
            self._plan.moved.append((row, x))
        elif values.get(EXCLUDED):
            row[EXCLUDED].refuse("the row has no result to exclude: remove the row")
        else:
            self._reader.check_allowed(row, x)
        if result and self._columns.objective == VALUE and result["value"] is None and not result["error"]:
            result["error"] = "no value"  # a null value alone would mean a point that is still to be tried
        point = self._checked(row, KnownPoint, {"x": x, **result, **_annotations(values)})
        self._plan.add.append((point, {self._matcher.upload_key(): self._to_remember(values)}))
        self._plan.new.append(NewRow(row, None, x, values))

    def _tell(self, match: Match, trial: Trial) -> bool:
        """Says whether the row changes anything."""
        row, plan = match.row, self._plan
        entries = self._reader.results(row, [])
        values = {column: entry.value for column, entry in entries.items() if not _is_annotation(column)}
        result = self._new_result(row, trial.id, entries, values)
        others = {column: entry for column, entry in entries.items() if _is_annotation(column)}
        moved = self._reader.parameters(row, trial.now)
        if not result:
            for column, entry in moved.items():
                reason = "it is recorded once the row has a result"
                plan.differences.append(Difference("unused", trial.id, entry, trial.now.get(column), reason))
        edits = self._merge(match, trial, others | (moved if result else {}), values if result else {})
        if annotations := _annotations(edits):
            plan.annotate[trial.id] = self._checked(row, Annotate, annotations)
        if result:
            plan.tell[trial.id] = self._checked(row, TrialResult, {"id": trial.id, **result})
            later = self._moved(row, trial, edits) | ({"excluded": True} if values.get(EXCLUDED) else {})
            if later:
                plan.correct[trial.id] = Correct(**later)
            plan.new.append(NewRow(row, trial.id, later.get("x", trial.shown["x"]), values | _only_annotations(edits)))
        return bool(result or annotations)

    def _correct(self, match: Match, trial: Trial) -> bool:
        """Says whether the row changes anything."""
        row, columns, version = match.row, self._columns, self._version_held(match.row)
        held = trial.versions[version - 1 : version] if version else []
        entries = self._reader.results(row, [*held, *reversed(trial.versions)])
        has_error = ERROR in entries and not entries[ERROR].matches(None)
        has_gap = any(column in entries and entries[column].matches(None) for column in columns.needed)
        if has_gap and not has_error:
            entries.pop(ERROR, None)  # n/a is a failure, and the job words the error itself
        if (has_error or has_gap) and VALUE in entries and trial.now[ERROR] and not entries[VALUE].matches(None):
            self._drop_value(trial.id, entries, has_error)
        edits = self._merge(match, trial, entries | self._reader.parameters(row, trial.now), {})
        moved, result = self._moved(row, trial, edits), self._changed_result(trial, entries, edits)
        if moved and result and self._plan.is_anonymous:
            row.first.refuse(
                f"trial {trial.id} has other parameters and another result, as if the sheet were another job's: "
                "to add the row, empty its id; to correct both, change one at a time"
            )
        excluded = {"excluded": edits[EXCLUDED]} if EXCLUDED in edits else {}
        if fields := moved | result | excluded | _annotations(edits):
            self._plan.correct[trial.id] = self._checked(row, Correct, fields)
        return bool(fields)

    def _merge(self, match: Match, trial: Trial, entries: Entries, told: Version) -> Version:
        """The edits to apply. The trial is to remember the row's cells, with the values that are being `told`."""
        version, key = 0 if trial.waits else self._version_held(match.row), self._matcher.upload_key(match.code)
        if version:
            key = f"export {version}:{secrets.token_hex(3)}"
        uploaded = trial.uploads.get(key, {})
        if version:
            base = base_of_export(trial, version)
        elif match.code or (self._matcher.sheet and uploaded):
            base = base_of_sheet(trial, match.code, entries, uploaded)
        else:
            base = base_of_unknown(trial, uploaded)
        differences = compare(trial, entries, base)
        self._plan.differences += differences
        edited = [each for each in differences if each.verdict in ("edit", "clash")]
        columns = {entry: column for column, entry in entries.items()}
        if edited or told or uploaded:
            same = set(entries) - {columns[each.entry] for each in differences}
            values = {} if version else {column: trial.now.get(column) for column in same}
            values |= told | {columns[each.entry]: each.entry.value for each in edited}
            if (cells := uploaded | self._to_remember(values)) != uploaded:
                others = [pair for pair in trial.uploads.items() if pair[0] != key]
                self._plan.uploads[trial.id] = dict([*others[1 - _MAX_UPLOADS :], (key, cells)])
        applied = (each.entry for each in edited if each.verdict == "edit" or self._sheet_wins(each.entry.cell.name))
        return {columns[entry]: entry.value for entry in applied}

    def _version_held(self, row: Row) -> int:
        """Of a row of an export, or 0."""
        if not (self._matcher.is_export and row.has(VERSION)):
            return 0
        return int(min(readings(row[VERSION].content).values(), default=0))

    def _to_remember(self, values: Version) -> Fingerprints:
        needed = self._columns.needed
        if VALUE in values and (values.get(ERROR) or any(values.get(each, 0) is None for each in needed)):
            values = values | {VALUE: None}  # as the job shows a failure, so that the value counts once it is whole
        return {column.full_name: fingerprint(column, value) for column, value in values.items()}

    def _drop_value(self, trial: int | None, entries: Entries, has_error: bool) -> None:
        """A failed evaluation of a job without metrics has no value."""
        entry = entries.pop(VALUE)
        if has_error:
            reason = "the row has an error, so its value is not kept: empty the error if the value counts"
            self._plan.differences.append(Difference("unused", trial, entry, None, reason))

    def _new_result(self, row: Row, trial: int | None, entries: Entries, values: Version) -> dict[str, Any]:
        """The fields of a `tell`, or none if the row has no result."""
        columns, error = self._columns, values.get(ERROR)
        numbers = {column: value for column, value in values.items() if column.is_result}
        if not numbers and not error:
            return {}
        if error and numbers.get(VALUE) is not None:
            self._drop_value(trial, entries, has_error=True)
        for column in () if error or numbers.get(columns.objective, 0) is None else columns.needed:
            if column not in numbers and column not in self._table.header:
                raise self._table.lacks(columns.heading(column), "which each result needs")
            if column not in numbers:
                row[column].refuse("is empty, and the row has other results: fill it in, or write n/a")
        return self._fields(dict.fromkeys(columns.needed) | numbers) | {"error": error}

    def _changed_result(self, trial: Trial, entries: Entries, edits: Version) -> dict[str, Any]:
        """The fields of a correction, or none if the result stays."""
        numbers = {column: value for column, value in edits.items() if column.is_result}
        if not numbers and ERROR not in edits:
            return {}
        needed, merged = self._columns.needed, trial.now | edits
        is_whole = all(merged[column] is not None for column in needed)
        if ERROR not in edits and merged[ERROR] and is_whole and any(column in needed for column in numbers):
            if (
                ERROR in entries
                and not entries[ERROR].cell.is_empty
                and entries[ERROR].matches(fingerprint(ERROR, merged[ERROR]))
            ):
                entries[ERROR].cell.refuse(
                    "says that the trial failed, and its numbers were changed: empty it, or reword it"
                )
            if any(trial.now[column] is None for column in needed) or not fingerprint(ERROR, merged[ERROR]):
                merged[ERROR] = None
        unnamed = {column: merged[column] for column in self._columns.results if column.kind != "metrics"}
        return self._fields(unnamed | numbers) | {"error": merged[ERROR]}

    def _fields(self, numbers: Version) -> dict[str, Any]:
        fields = {"metrics": {column.name: item for column, item in numbers.items() if column.kind == "metrics"}}
        if self._schema.named:
            return fields
        value, *constraints = (numbers[column] for column in self._columns.results)
        return {**fields, "value": value, "constraints": constraints}

    def _moved(self, row: Row, trial: Trial, edits: Version) -> dict[str, Any]:
        if not any(column.kind == "x" for column in edits):
            return {}
        self._plan.moved.append((row, x := self._reader.point(row, trial.now | edits)))
        return {"x": x}

    def _checked(self, row: Row, model: type[M], fields: dict[str, Any]) -> M:
        try:
            checked = model.model_validate(fields)
            if isinstance(checked, Outcome) and not isinstance(checked, Correct) and checked.has_result:
                checked.read(self._schema)
        except ValidationError as invalid:
            path, text = faults_of(invalid)[0]
            column = {"notes": NOTES, "attributes": ATTRIBUTES}.get(str(path[0]))
            (row[column] if column and row.has(column) else row.first).refuse(f"{path[0]}: {text}")
        return checked


def _is_annotation(column: Column) -> bool:
    return column == NOTES or column.kind == "attributes"


def _only_annotations(values: Version) -> Version:
    return {column: value for column, value in values.items() if _is_annotation(column)}


def _annotations(values: Version) -> dict[str, Any]:
    attributes = {column.name: value for column, value in values.items() if column.kind == "attributes"}
    return ({"notes": values[NOTES]} if NOTES in values else {}) | ({"attributes": attributes} if attributes else {})
