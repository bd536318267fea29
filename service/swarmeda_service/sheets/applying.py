"""Previews an upload, or applies it to a loaded job. The caller commits it all at once."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import orjson

from swarmeda.jobs import ask_tell, changes, corrections
from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.state import JobState
from swarmeda.search.placing import measured_warnings
from swarmeda.spec.sheets import CellDifference, NewRow, SheetAnswer, SheetPreview
from swarmeda_service.sheets.cells import SheetError
from swarmeda_service.sheets.columns import ERROR, Columns
from swarmeda_service.sheets.merge import Difference
from swarmeda_service.sheets.plan import Plan, Planner, Uploads
from swarmeda_service.sheets.table import Table
from swarmeda_service.sheets.versions import UPLOADS

_MAX_LISTED = 1000  # in each list of a preview
_MAX_WARNINGS = 20


class OutdatedPreviewError(Exception):
    pass


@dataclass(frozen=True)
class Upload:
    columns: Columns
    table: Table
    digest: bytes  # of the file
    uploader: str | None  # the name of the key
    require_write: Callable[[], None]  # raises unless the key may add and correct

    def preview(self, job: JobState) -> SheetPreview:
        plan = self._plan(job, lambda _cell: False)
        lists = {
            "changes": [each for each in plan.differences if each.verdict == "edit" and not _is_new(each, plan)],
            "clashes": [each for each in plan.differences if each.verdict == "clash"],
            "left_out": [each for each in plan.differences if each.verdict not in ("edit", "clash")],
        }
        new = [
            NewRow(row=each.row.number, trial=each.trial, x=each.x, cells=self._by_heading(each.values))
            for each in plan.new[:_MAX_LISTED]
        ]
        counts = [len(plan.new), *map(len, lists.values())]
        return SheetPreview(
            **self._answer(job, plan).model_dump(),
            **{name: list(map(self._show, found[:_MAX_LISTED])) for name, found in lists.items()},
            new=new,
            more=sum(max(0, count - _MAX_LISTED) for count in counts),
            token=self._token(plan),
        )

    def apply(
        self, job: JobState, token: str | None, clashes: Literal["keep", "replace"] | None, replace: set[str]
    ) -> SheetAnswer:
        """`clashes` says what happens to the recorded values that clash, except in the cells to `replace`."""
        plan = self._plan(job, lambda cell: clashes == "replace" or cell in replace)
        if token is not None and token != self._token(plan):
            raise OutdatedPreviewError("the job or the file has changed since that preview: preview the sheet again")
        if clashes is None:
            self._refuse_clashes(plan, replace, was_previewed=token is not None)
        answer = self._answer(
            job, plan, [each for each in _clashes(plan) if clashes == "keep" and each.entry.cell.name not in replace]
        )
        uploads = dict(plan.uploads)
        if plan.add:
            ids = changes.add(job, [point for point, _ in plan.add])
            uploads |= {trial: remembered for trial, (_, remembered) in zip(ids, plan.add, strict=True)}
        for trial, annotation in plan.annotate.items():
            ask_tell.annotate(job, trial, annotation)
        if plan.tell:
            ask_tell.tell(job, list(plan.tell.values()))
        if plan.correct:
            corrections.correct(job, plan.correct)
        _remember(job, uploads)
        return answer

    def _plan(self, job: JobState, sheet_wins: Callable[[str], bool]) -> Plan:
        ask_tell.refuse_benchmark(job)
        if job.spec.trace != "evaluations":
            raise ConflictError(
                'the job keeps no evaluations to compare a sheet with, since its "trace" is "generations"'
            )
        plan = Planner(job, self.columns, self.table, self.uploader, sheet_wins).plan()
        if plan.add or any(trial not in plan.tell or each.excluded for trial, each in plan.correct.items()):
            self.require_write()
        if (wanted := sum(not point.has_result for point, _ in plan.add)) > (left := changes.budget_left(job)):
            raise SheetError(
                f"the sheet's new rows with no result need {wanted} of the budget, which has {left} left: "
                "fill them in, or raise stop.evaluations"
            )
        return plan

    def _refuse_clashes(self, plan: Plan, replace: set[str], was_previewed: bool) -> None:
        hint = "bring the cell up to date or empty it, or preview the sheet and choose which value holds"
        for each in (each for each in _clashes(plan) if each.entry.cell.name not in replace):
            each.entry.cell.refuse(
                f"{each.reason}, and now has {orjson.dumps(each.recorded).decode()[:60]} here: {hint}"
            )
        # A sheet that has no code, and does nothing else, was probably written to undo a correction.
        if plan.is_anonymous and not (was_previewed or plan.add or plan.annotate or plan.tell or plan.correct):
            for each in (each for each in plan.differences if each.verdict == "outdated" and _is_worth_a_warning(each)):
                each.entry.row.first.refuse(f"{each.reason}: bring the row up to date, or correct the trial itself")

    def _answer(self, job: JobState, plan: Plan, kept: list[Difference] | None = None) -> SheetAnswer:
        left_out = [
            each for each in plan.differences if each.verdict not in ("edit", "clash") and _is_worth_a_warning(each)
        ]
        left_out += kept or []
        warnings = [f"cell {each.entry.cell.name} is left out: {each.reason}" for each in left_out[:_MAX_WARNINGS]]
        if rest := left_out[_MAX_WARNINGS:]:
            warnings.append(f"{len(rest):,} more cells are left out: a preview lists them")
        names, xs = [f"row {row.number}" for row, _ in plan.moved], [x for _, x in plan.moved]
        return SheetAnswer(
            told=len(plan.tell),
            added=len(plan.add),
            corrected=len(plan.correct.keys() - plan.tell.keys()),
            noted=len(plan.annotate.keys() - plan.tell.keys()),
            unchanged=plan.unchanged,
            ignored_columns=plan.ignored,
            warnings=warnings + measured_warnings(job.spec.search_space, names, xs),
        )

    def _token(self, plan: Plan) -> str:
        """It does not depend on how the clashes are settled."""
        new = [(each.row.number, each.trial) for each in plan.new]
        cells = [(each.entry.cell.name, each.trial, each.verdict, each.recorded) for each in plan.differences]
        return hashlib.sha256(self.digest + orjson.dumps([new, cells])).hexdigest()[:32]

    def _by_heading(self, values: dict[Any, Any]) -> dict[str, Any]:
        return {self.columns.heading(column): value for column, value in values.items() if value or column != ERROR}

    def _show(self, difference: Difference) -> CellDifference:
        entry = difference.entry
        return CellDifference(
            cell=entry.cell.name,
            trial=difference.trial,
            column=self.columns.heading(entry.column),
            recorded=difference.recorded,
            sheet=entry.value if difference.verdict in ("edit", "clash") else entry.shown,
            reason=difference.reason,
        )


def _clashes(plan: Plan) -> list[Difference]:
    return [each for each in plan.differences if each.verdict == "clash"]


def _is_new(difference: Difference, plan: Plan) -> bool:
    """Whether it is only part of a result that is being told, and replaces nothing."""
    return difference.trial in plan.tell and difference.recorded is None


def _is_worth_a_warning(difference: Difference) -> bool:
    """An old copy of a sheet has old notes and parameters all over. What matters is a row with a result."""
    column, row = difference.entry.column, difference.entry.row
    is_filled = any(row.has(each) for each in row.table.header if each.is_result or each == ERROR)
    return is_filled and (column.is_result or column == ERROR or column.kind == "x")


def _remember(job: JobState, uploads: dict[int, Uploads]) -> None:
    results = job.evaluations.read(sorted(uploads))
    recorded = set(results.ids.tolist())
    for trial, remembered in uploads.items():
        if trial in recorded:
            results.details[trial] = results.details.get(trial, {}) | {UPLOADS: remembered}
        else:
            job.waiting_details.update(trial, {UPLOADS: remembered})
    if recorded:
        job.evaluations.replace(results)
