"""Finds the trial that each row stands for: by its id, or else by its parameters and its result."""

import itertools
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from swarmeda.jobs.state import JobState
from swarmeda.parsing.validation import quote
from swarmeda.space import Axis
from swarmeda_service.sheets.cells import Cell
from swarmeda_service.sheets.codes import JOB_DIGITS, Code, read_code
from swarmeda_service.sheets.columns import ASKED_AT, CODE, ERROR, GENERATION, ID, STOPPED, TOLD_AT, Column, Columns
from swarmeda_service.sheets.entries import Entry, fingerprint
from swarmeda_service.sheets.fields import fields_of
from swarmeda_service.sheets.lookup import trials_at
from swarmeda_service.sheets.numbers import readings
from swarmeda_service.sheets.rows import RowReader
from swarmeda_service.sheets.table import Row, Table
from swarmeda_service.sheets.versions import Trial, load_trials

_NEW = "new"  # as an id: a run of one's own, even at the parameters of an earlier one
_OUR_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_FAR = 0.05  # of its range: a parameter that differs by more is not just the asked one, set less exactly
# The share of parameters that are that far from the trials', beyond which a column does not hold this job's ids.
_MAX_FAR_IN_TRIAL_COLUMN, _MAX_FAR_IN_ID_COLUMN = 0.3, 0.6
_MAX_COMPARED = 50  # trials at the same point with which a row is compared, besides those that have its exact result


@dataclass
class Match:
    row: Row
    trial: Trial | None = None
    code: Code | None = None
    x: Any = None  # of a row that is to be added. With no trial and no x, the row has nothing to say


class Matcher:
    def __init__(self, job: JobState, columns: Columns, table: Table, reader: RowReader, uploader: str | None) -> None:
        self._job, self._columns, self._table, self._reader = job, columns, table, reader
        self._rows = table.rows()
        self._codes = {row: read_code(row[CODE]) for row in self._rows if row.has(CODE)}
        self._taken: dict[int, int] = {}  # by trial: the number of its row
        self._uploader = uploader or ""
        self.ignored = list(table.ignored)
        self.is_export = GENERATION in table.header
        ours = (code.sheet for code in self._codes.values() if job.id.endswith(code.job))
        self.sheet = next(ours, "")  # empty unless we handed it out

    def upload_key(self, code: Code | None = None) -> str:
        """Under which a trial remembers this sheet's row. Two people's copies of one sheet are kept apart."""
        return f"{code.sheet if code else self.sheet}:{self._uploader}"

    def match(self) -> list[Match]:
        matches = [Match(row) for row in self._rows]
        self._match_by_id(matches)
        # The value at which another job stopped a trial early is no result.
        loose = [match for match in matches if not match.trial and not match.row.has(STOPPED)]
        if loose:
            self._match_by_point(loose)
        return matches

    def _match_by_id(self, matches: list[Match]) -> None:
        ids = self._ids()
        trials = load_trials(self._job, self._columns, (trial for trial in ids.values() if trial is not None))
        if ids and not self._codes and not self.is_export and not self._are_our_ids(ids, trials):
            self.ignored.append(self._table.header[ID].text.strip())
            return
        for match in (match for match in matches if match.row in ids):
            row, number = match.row, ids[match.row]
            if number is None:
                row[ID].refuse(f"{quote(row[ID].text)} is not a trial's id: for a run of your own, leave it empty")
            if self.is_export and not (number in trials and self._is_our_export(row, trials[number])):
                continue
            if number in self._taken:
                row.first.refuse(
                    f"trial {number} is also in row {self._taken[number]}: for a repeat, write new as its id"
                )
            if number not in trials:
                row.first.refuse(f"this job has no trial {number}: for a run of your own, leave the id empty")
            match.code = self._codes.get(row)
            self._take(match, trials[number])

    def _take(self, match: Match, trial: Trial) -> None:
        match.trial, self._taken[trial.id] = trial, match.row.number

    def _ids(self) -> dict[Row, int | None]:
        """Of the rows that have one. None where it is not a number."""
        ids = {row: _read_id(row[ID]) for row in self._rows if row.has(ID) and not _is_new(row)}
        for row, code in self._codes.items():
            is_ours = self._job.id[-JOB_DIGITS:] == code.job
            if is_ours and ID not in self._table.header:
                ids[row] = code.trial
            elif row in ids and not is_ours:
                row[CODE].refuse(
                    f"the sheet was made for another job, whose id ends in {code.job}: send it to that job, "
                    "or empty its ids to add its results to this one"
                )
            elif ids.get(row) not in (None, code.trial):
                row[ID].refuse(
                    f"this row was handed out as trial {code.trial}, as if only some columns were sorted or copied: "
                    f"restore the id, or empty {row[CODE].name} if the row is really trial {ids[row]}"
                )
        return ids

    def _are_our_ids(self, ids: dict[Row, int | None], trials: dict[int, Trial]) -> bool:
        """A sheet of earlier work has its own numbering. Its parameters are then far from those of our trials."""
        fields = itertools.chain(*fields_of(self._job.spec.search_space).values())
        axes = {column: kind for column, kind, _ in fields if not isinstance(kind, Axis) or kind.width}
        if not any(column in self._table.header for column in axes):
            return True

        def count_far(row: Row, trial: Trial) -> int:
            def is_far(column: Column, entry: Entry, known: Any) -> bool:
                if not isinstance(axis := axes.get(column), Axis) or axis.choices or known is None:
                    return axis is not None
                return bool(abs(entry.value - known) > _FAR * (abs(known) if axis.log else axis.high - axis.low))

            differing = ((version, self._reader.parameters(row, version)) for version in (trial.versions[0], trial.now))
            return min(sum(is_far(*pair, known.get(pair[0])) for pair in found.items()) for known, found in differing)

        known = [(row, trials[number]) for row, number in ids.items() if number in trials]
        far = sum(count_far(*pair) for pair in known)
        if "id" not in self._table.header[ID].text.lower():
            unknown = (len(ids) - len(known)) * len(axes)
            return far + unknown <= _MAX_FAR_IN_TRIAL_COLUMN * len(ids) * len(axes)
        if len(known) > 1 and far > max(2, _MAX_FAR_IN_ID_COLUMN * len(known) * len(axes)):
            known[0][0][ID].refuse(
                "the rows' parameters are far from those of the trials with these ids, as if the sheet were another "
                "job's: to add its rows, empty the ids; if they are this job's trials, use the sheet that it hands out"
            )
        return True

    def _is_our_export(self, row: Row, trial: Trial) -> bool:
        """Another job's export has the same ids as ours. Its rows are earlier results, and not corrections."""
        times = {each.name: row[each].text.strip() for each in (ASKED_AT, TOLD_AT) if row.has(each)}
        intact = [text == trial.shown.get(name) for name, text in times.items() if _OUR_TIME.fullmatch(text)]
        if intact and not trial.waits:
            return any(intact)
        return any(self._reader.is_at(row, version) for version in trial.versions)

    def _match_by_point(self, loose: list[Match]) -> None:
        """A sheet that is sent again adds nothing twice, and one without ids still tells the trials that wait."""
        points = [self._reader.point(match.row) for match in loose]
        groups = trials_at(self._job, self._table, points)
        trials = load_trials(self._job, self._columns, (trial for _, ids in groups for trial in ids))
        for places, ids in groups:
            there = {trial: trials[trial] for trial in ids if trial not in self._taken}
            by_result = defaultdict(list)
            for trial in reversed(there.values()):
                for number in {version.get(self._columns.objective) for version in trial.versions}:
                    by_result[number].append(trial)
            # Rows that the job has already go first, so that no other row takes their trials.
            rest = [at for at in places if not there or not self._find_recorded(loose[at], there, by_result)]
            for at in rest:
                if not there or not self._find_other(loose[at], there):
                    loose[at].x = points[at]

    def _find_recorded(self, match: Match, there: dict[int, Trial], by_result: dict[Any, list[Trial]]) -> bool:
        entries = self._reader.results(match.row, [])
        objective = entries.get(self._columns.objective)
        exact = by_result[objective.value if objective else None]
        while exact and exact[-1].id not in there:
            exact.pop()
        decisive = {each: entries[each] for each in (*self._columns.needed, ERROR) if each in entries}
        for trial in itertools.chain(exact[: -_MAX_COMPARED - 1 : -1], itertools.islice(there.values(), _MAX_COMPARED)):
            if decisive and trial.id in there and not trial.waits and self._has_said(trial, decisive):
                self._take(match, there.pop(trial.id))
                return True
        return False

    def _has_said(self, trial: Trial, entries: dict[Column, Entry]) -> bool:
        """Whether the trial has, or once had, this result."""
        known = [{column: fingerprint(column, each.get(column)) for column in entries} for each in trial.versions]
        known += [{column: each.get(column.full_name) for column in entries} for each in trial.uploads.values()]
        return any(
            all(entry.matches(each[column]) or entry.rounds(each[column]) for column, entry in entries.items())
            for each in known
        )

    def _find_other(self, match: Match, there: dict[int, Trial]) -> bool:
        """For a row whose result, if it has one, is not that of any trial at its point."""
        row, key = match.row, self.upload_key()
        ours = (trial for trial in there.values() if self.sheet and key in trial.uploads)
        if trial := next(itertools.chain(ours, (trial for trial in there.values() if trial.waits)), None):
            self._take(match, there.pop(trial.id))
            return True
        if _is_new(row):
            return False
        if not any(row.has(column) for column in self._table.header if column.is_result or column == ERROR):
            return bool(there.pop(next(iter(there))))
        if not (self._job.spec.noisy or self.is_export):
            number = next(iter(there))
            row.first.refuse(
                f"trial {number} has these parameters and another result: "
                f"in a column `id`, write {number} to correct it, or {_NEW} for a repeat"
            )
        return False


def _is_new(row: Row) -> bool:
    return row.has(ID) and row[ID].text.strip().lower() == _NEW


def _read_id(cell: Cell) -> int | None:
    numbers = readings(cell.content).values()
    wholes = {int(number) for number in numbers if number == number.to_integral_value() and number >= 0}
    return wholes.pop() if len(wholes) == 1 else None
