"""A row's result, as the fields that `tell` takes."""

import math
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from swarmeda.parsing.validation import faults_of, quote
from swarmeda.spec.metrics import MetricSchema
from swarmeda.spec.outcomes import Outcome
from swarmeda_service.sheets.cells import Cell
from swarmeda_service.sheets.columns import ERROR, NOTES, VALUE, Column, Columns
from swarmeda_service.sheets.csv_text import unguarded
from swarmeda_service.sheets.numbers import Numbers, is_rounded, readings
from swarmeda_service.sheets.table import Row, Table

_ROUNDING = 5e-6  # a spreadsheet's general format keeps six digits at least, so more than this is a correction
_NO_ERROR = ("-", "no", "none", "ok", "false", "n/a", "na", "nan", "null")

Fields = dict[str, Any]


def holds_numbers(column: Column) -> bool:
    return column == VALUE or column.kind in ("metrics", "constraints")


class Outcomes:
    def __init__(self, columns: Columns, metric_schema: MetricSchema, table: Table, numbers: Numbers) -> None:
        self._columns, self._measures, self._table, self._numbers = columns, metric_schema, table, numbers

    def new(self, row: Row) -> Fields | None:
        """None if the row is not filled in."""
        numbers, error = self._read_numbers(row, {}), _error(row)
        if not numbers and not error:
            return None
        has_failed = error or (numbers.get(self._columns.objective, 0) is None)
        for column in () if has_failed else self._columns.needed:
            if column not in row and column not in numbers:
                raise self._table.lacks(self._columns.heading(column), "which each result needs")
            if column not in numbers:
                row[column].refuse("is empty, and the row has other results: fill it in, or write n/a")
        return self._fields(row, numbers, error, _text(row.get(NOTES)))

    def has_result_of(self, row: Row, version: Fields) -> bool:
        """Of an evaluation, or of an earlier version of one."""
        before = self._numbers_of(version)
        return before | self._read_numbers(row, before) == before and not self.changes(row, version).keys() - {"notes"}

    def changes(self, row: Row, recorded: Fields) -> Fields:
        """The fields in which the row differs from an evaluation. An empty cell changes nothing."""
        before = self._numbers_of(recorded)
        numbers = before | self._read_numbers(row, before)
        error, notes, changes = _error(row), _text(row.get(NOTES)), {}
        old_error = recorded["error"] and _tidy(recorded["error"])
        is_whole = all(column in row and not row[column].is_empty for column in self._columns.needed)
        if numbers != before or (error != old_error and (error or (is_whole and ERROR in row))):
            if error == old_error and all(numbers.get(column) is not None for column in self._columns.needed) and error:
                row[ERROR].refuse(
                    "still says that the trial failed, and its numbers were changed: empty it, or reword it"
                )
            kept_error = None if is_whole else recorded["error"]
            changes = self._fields(row, numbers, error or kept_error, None) | {"error": error or kept_error}
            if numbers == before and not error and any(numbers.get(each) is None for each in self._columns.needed):
                changes = {}  # n/a, as it was told
        if notes and notes != _tidy(recorded["notes"] or ""):
            changes["notes"] = self._fields(row, before, "-", notes)["notes"]
        return changes

    def _numbers_of(self, recorded: Fields) -> dict[Column, float | None]:
        numbers = dict.fromkeys(self._columns.results)
        if not self._measures.named:
            numbers |= dict(zip(self._columns.results, (recorded["value"], *recorded["constraints"]), strict=False))
        return numbers | {Column("metrics", name): number for name, number in recorded["metrics"].items()}

    def _read_numbers(self, row: Row, before: dict[Column, float | None]) -> dict[Column, float | None]:
        numbers: dict[Column, float | None] = {}
        for column, cell in row.items():
            if holds_numbers(column) and not cell.is_empty:
                old = before.get(self._columns.objective if column == VALUE else column)
                if old is not None and any(_is_same(number, old) for number in readings(cell).values()):
                    numbers[column] = old
                else:
                    numbers[column] = None if (number := self._numbers.measurement(cell)) is None else float(number)
        objective = self._columns.objective
        if objective != VALUE and VALUE in numbers:  # an export has it twice, and a person corrects one of them
            value, named = numbers[VALUE], numbers.get(objective, numbers[VALUE])
            changed = {number for number in (value, named) if not before or number != before[objective]}
            if len(changed) > 1:
                row[VALUE].refuse(f"differs from {quote(objective.name)}, which it stands for: empty one of them")
            numbers[objective] = changed.pop() if changed else value
            del numbers[VALUE]
        return numbers

    def _fields(self, row: Row, numbers: dict[Column, float | None], error: str | None, notes: str | None) -> Fields:
        given = dict.fromkeys(self._columns.needed) | numbers
        fields: Fields = {"metrics": {column.name: item for column, item in given.items() if column.kind == "metrics"}}
        if not self._measures.named:
            value, *limits = (given[column] for column in self._columns.results)
            fields |= {"value": value, "constraints": limits}
        fields |= {name: text for name, text in (("error", error), ("notes", notes)) if text}
        try:
            Outcome.model_validate(fields).read(self._measures)
        except ValidationError as invalid:
            path, text = faults_of(invalid)[0]
            (row[NOTES] if path == ("notes",) else next(iter(row.values()))).refuse(f"{path[0]}: {text}")
        return fields


def _is_same(number: Decimal, old: float) -> bool:
    return math.isclose(number, old, rel_tol=_ROUNDING) and is_rounded(number, old)


def _text(cell: Cell | None) -> str | None:
    return None if cell is None or cell.is_empty else _tidy(unguarded(cell.text))


def _tidy(text: str) -> str:
    return "\n".join(text.strip().splitlines())


def _error(row: Row) -> str | None:
    text = _text(row.get(ERROR))
    if text and readings(row[ERROR]):
        row[ERROR].refuse(
            f"{quote(text)} is a number, and this column is for why a trial failed: "
            "if it is an uncertainty, give the column another heading"
        )
    return None if not text or text.lower() in _NO_ERROR else text
