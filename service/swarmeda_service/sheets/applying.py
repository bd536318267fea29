"""Carries out what a sheet asks of a loaded job. The caller commits it all at once."""

from pydantic import BaseModel, Field

from swarmeda.jobs import ask_tell, changes
from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.state import JobState
from swarmeda.spec.points import KnownPoint
from swarmeda.spec.requests import Correct, TrialResult
from swarmeda_service.sheets.cells import SheetError
from swarmeda_service.sheets.columns import Columns
from swarmeda_service.sheets.plan import Planner
from swarmeda_service.sheets.table import Table


class SheetAnswer(BaseModel):
    told: int = Field(description="Trials that waited, and now have a result")
    added: int = Field(description="Points of your own, with or without a result")
    corrected: int
    unchanged: int = Field(description="Rows that are not filled in yet, or that the job has already")
    ignored_columns: list[str] = Field(description="Headings that mean nothing to the job")


def apply_sheet(job: JobState, columns: Columns, table: Table) -> SheetAnswer:
    _check_comparable(job)
    waiting = {trial["id"]: trial["x"] for trial in ask_tell.show_trials(job, ask_tell.waiting(job))}
    recorded = {row["id"]: row for row in job.evaluations.read_all().rows(job.spec)}
    plan = Planner(job.spec, columns, table, waiting, recorded).plan()
    points = [KnownPoint(**fields) for fields in plan.add]
    if (wanted := sum(not point.has_result for point in points)) > (left := changes.budget_left(job)):
        raise SheetError(
            f"the sheet's new rows with no result need {wanted} of the budget, which has {left} left: "
            "fill them in, or raise stop.evaluations"
        )
    if points:
        changes.add(job, points)
    if plan.tell:
        ask_tell.tell(job, [TrialResult(id=trial, **fields) for trial, fields in plan.tell.items()])
    if plan.correct:
        changes.correct(job, {trial: Correct(**fields) for trial, fields in plan.correct.items()})
    return SheetAnswer(
        told=len(plan.tell),
        added=len(plan.add),
        corrected=len(plan.correct.keys() - plan.tell.keys()),
        unchanged=plan.unchanged,
        ignored_columns=table.ignored,
    )


def _check_comparable(job: JobState) -> None:
    """Each row is compared with the job's evaluations, so that a sheet that is sent again adds nothing twice."""
    ask_tell.refuse_benchmark(job)
    if job.spec.trace != "evaluations":
        raise ConflictError('the job keeps no evaluations to compare a sheet with, since its "trace" is "generations"')
    if job.record.handed_out > changes.MAX_TO_REVISE:
        raise ConflictError(f"sheets are for jobs of up to {changes.MAX_TO_REVISE:,} trials: send the results as JSON")
