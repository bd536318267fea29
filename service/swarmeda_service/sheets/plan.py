"""What a filled sheet asks of a job. Nothing is changed here, so a fault in any row leaves the job as it was."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from swarmeda.parsing.validation import quote
from swarmeda.spec.job import JobSpec
from swarmeda_service.sheets.cells import Cell
from swarmeda_service.sheets.columns import ASKED_AT, GENERATION, ID, STOPPED, TOLD_AT, Columns
from swarmeda_service.sheets.numbers import Numbers, readings
from swarmeda_service.sheets.outcomes import Fields, Outcomes, holds_numbers
from swarmeda_service.sheets.points import Points, Settings
from swarmeda_service.sheets.table import Row, Table

_NEW = "new"  # as an id: a run of one's own, even with the settings of an earlier one
_OUR_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")


@dataclass
class Plan:
    tell: dict[int, Fields] = field(default_factory=dict)
    correct: dict[int, Fields] = field(default_factory=dict)  # with those just told whose settings were not as asked
    add: list[Fields] = field(default_factory=list)
    unchanged: int = 0


class Planner:
    """`waiting` holds each open trial's `x`, and `recorded` each evaluation, by id."""

    def __init__(
        self, spec: JobSpec, columns: Columns, table: Table, waiting: Mapping[int, Any], recorded: Mapping[int, Fields]
    ) -> None:
        space = spec.search_space
        numeric = {label for label, axis in zip(space.labels, space.axes, strict=True) if axis.choices is None}
        wanted = [each for each in table.header if holds_numbers(each) or (each.kind == "x" and each.name in numeric)]
        numbers = Numbers((row[column] for row in table.rows for column in wanted), table.separator)
        self._points, self._outcomes = (
            Points(space, table, numbers),
            Outcomes(columns, spec.metric_schema, table, numbers),
        )
        self._spec, self._table, self._waiting, self._recorded = spec, table, waiting, recorded
        self._is_export = GENERATION in table.header
        self._taken: dict[int, int] = {}  # the row that stands for each trial
        self._plan = Plan()

    def plan(self) -> Plan:
        loose = [row for row in self._table.rows if not self._follow_id(row)]
        points = [(row, self._points.read(row)) for row in loose if not self._is_stopped(row)]
        unknown = [(row, x) for row, x in points if not self._find_again(row, x)]
        for row, x in unknown:
            self._add(row, x)
        return self._plan

    def _follow_id(self, row: Row) -> bool:
        """False for a row that is none of this job's trials by its id."""
        if ID not in row or row[ID].is_empty or _is_new(row):
            return False
        trial = _read_id(row[ID])
        if self._is_export and not self._is_ours(row, trial):
            return False
        if trial in self._taken:
            row[ID].refuse(f"trial {trial} is also in row {self._taken[trial]}: for a repeat, write {_NEW} as its id")
        self._taken[trial] = row[ID].row
        if trial in self._waiting:
            self._tell(row, trial)
        elif trial in self._recorded:
            self._correct(row, trial)
        else:
            row[ID].refuse(
                f"this job has no trial {trial}: for a run of your own or an earlier one, leave the id empty"
            )
        return True

    def _is_ours(self, row: Row, trial: int) -> bool:
        """Another job's export has the same ids as ours. Its rows are earlier results, and no corrections."""
        if trial in self._waiting:
            return self._is_at(row, self._waiting[trial])
        if not (recorded := self._recorded.get(trial)):
            return False
        times = {each.name: row[each].text.strip() for each in (ASKED_AT, TOLD_AT) if each in row}
        if intact := [text == recorded[name] for name, text in times.items() if _OUR_TIME.fullmatch(text)]:
            return any(intact)
        return self._is_at(row, recorded["x"])

    def _is_at(self, row: Row, x: Any) -> bool:
        return self._points.of(self._points.read(row, x)) == self._points.of(x)

    def _is_stopped(self, row: Row) -> bool:
        """The value at which a trial was stopped early is no result."""
        is_stopped = STOPPED in row and not row[STOPPED].is_empty
        self._plan.unchanged += is_stopped
        return is_stopped

    def _tell(self, row: Row, trial: int) -> None:
        if (result := self._outcomes.new(row)) is None:
            self._plan.unchanged += 1
            return
        self._plan.tell[trial] = result
        if not self._is_at(row, self._waiting[trial]):
            self._plan.correct[trial] = {"x": self._points.read(row, self._waiting[trial])}

    def _correct(self, row: Row, trial: int) -> None:
        recorded = self._recorded[trial]
        changes = self._outcomes.changes(row, recorded)
        is_filled = any(holds_numbers(column) and not cell.is_empty for column, cell in row.items())
        if (changes or is_filled) and not self._is_at(row, recorded["x"]):
            if changes.keys() - {"notes"} and not self._is_export:
                row[ID].refuse(
                    f"trial {trial} has other settings and another result, as if the sheet were another job's: "
                    "to add the row, empty its id; to correct both, change one at a time"
                )
            changes["x"] = self._points.read(row, recorded["x"])
        if changes.keys() - {"notes"} and self._is_outdated(row, trial):
            row.get(ID, _first(row)).refuse(
                f"trial {trial} has been corrected since it read like this row: bring the row up to date or remove it, "
                "or, to undo the correction, correct the trial itself"
            )
        if any(changes.get("notes", ()) == earlier["notes"] for earlier in recorded["before"]):
            del changes["notes"]  # an old copy of the sheet
        if changes:
            self._plan.correct[trial] = changes
        else:
            self._plan.unchanged += 1

    def _is_outdated(self, row: Row, trial: int) -> bool:
        """A sheet that is filled in over days must not undo a correction that was made elsewhere meanwhile."""
        return any(self._agrees(row, earlier) for earlier in self._recorded[trial]["before"])

    def _agrees(self, row: Row, version: Fields) -> bool:
        return self._is_at(row, version["x"]) and self._outcomes.has_result_of(row, version)

    def _find_again(self, row: Row, x: Any) -> bool:
        """A sheet that is sent again adds nothing twice, and one without ids still tells the trials that wait."""
        is_blank = self._outcomes.new(row) is None
        for trial in self._with_settings(x):
            if trial in self._waiting:
                self._tell(row, trial)
            elif is_blank and not _is_new(row):
                self._plan.unchanged += 1
            elif not is_blank and (self._agrees(row, self._recorded[trial]) or self._is_outdated(row, trial)):
                self._correct(row, trial)
            else:
                continue
            self._taken[trial] = _first(row).row
            return True
        return False

    def _add(self, row: Row, x: Any) -> None:
        if not (self._spec.noisy or self._is_export or _is_new(row)):
            for trial in self._with_settings(x):
                row.get(ID, _first(row)).refuse(
                    f"trial {trial} has these settings and another result: "
                    f"in a column `id`, write {trial} to correct it, or {_NEW} for a repeat"
                )
        self._plan.add.append({"x": x, **(self._outcomes.new(row) or {})})

    def _with_settings(self, x: Any) -> list[int]:
        """The trials at this point that no other row stands for, the recorded ones first."""
        return [trial for trial in self._by_settings.get(_key(self._points.of(x)), ()) if trial not in self._taken]

    @cached_property
    def _by_settings(self) -> dict[Settings, list[int]]:
        trials = defaultdict(list)
        for trial, x in (*((trial, row["x"]) for trial, row in self._recorded.items()), *self._waiting.items()):
            trials[_key(self._points.of(x))].append(trial)
        return trials


def _key(settings: Settings) -> Settings:
    """To the digits that survive a spreadsheet."""
    return tuple(float(f"{setting:.12g}") for setting in settings)


def _first(row: Row) -> Cell:
    return min(row.values(), key=lambda cell: cell.column)


def _is_new(row: Row) -> bool:
    return ID in row and row[ID].text.strip().lower() == _NEW


def _read_id(cell: Cell) -> int:
    wholes = {int(number) for number in readings(cell).values() if number == number.to_integral_value() and number >= 0}
    if len(wholes) != 1:
        cell.refuse(f"{quote(cell.text)} is not a trial's id: leave it empty for a run of your own, or remove the row")
    return wholes.pop()
