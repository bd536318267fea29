"""A sheet of the trials that wait, and the filled sheet coming back."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from swarmeda.jobs import ask_tell
from swarmeda.parsing.validation import spelled
from swarmeda.store.job import StoredJob, read_spec
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response, read_upload
from swarmeda_service.api.openapi import takes_file
from swarmeda_service.api.problems import HttpProblem
from swarmeda_service.api.queries import QueryModel
from swarmeda_service.sheets.applying import SheetAnswer, apply_sheet
from swarmeda_service.sheets.blank import blank_sheet
from swarmeda_service.sheets.cells import SheetError
from swarmeda_service.sheets.columns import Columns
from swarmeda_service.sheets.table import read_table

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["changing a job"])

_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_SHEETS: dict[int | str, dict[str, Any]] = {200: {"content": {media: {} for media in _MEDIA_TYPES.values()}}}

Format = Literal["csv", "xlsx"]


class SheetQuery(QueryModel):
    format: Annotated[Format, spelled(Format)] = Field("csv")


@router.get("/sheet", response_class=Response, responses=_SHEETS)
async def read_sheet(request: Request, job_id: str, query: Annotated[SheetQuery, Query()]) -> Response:
    """The trials that wait for a result, with empty columns to fill in."""
    backend, owner = context(request)

    def look(job: StoredJob) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        trials = ask_tell.show_trials(job, ask_tell.waiting(job)[: backend.settings.max_trials])
        return job.spec.model_dump(mode="json"), trials

    spec, trials = await backend.inspect(job_id, owner, look)
    sheet = await asyncio.to_thread(blank_sheet, spec, trials, query.format)
    disposition = f'attachment; filename="{job_id}-trials.{query.format}"'
    return Response(sheet, 200, {"Content-Disposition": disposition}, _MEDIA_TYPES[query.format])


@router.post("/sheet", response_model=SheetAnswer, openapi_extra=takes_file(*_MEDIA_TYPES.values()))
async def tell_sheet(request: Request, job_id: str) -> Response:
    """Tells, adds and corrects from a CSV or XLSX file, whole or not at all. A refusal's `pointer` names the cell."""
    (backend, owner), (data, receipt) = context(request), await read_upload(request)
    stored = await backend.call(backend.store.jobs.read, job_id, owner)
    columns = await asyncio.to_thread(lambda: Columns(read_spec(stored.spec_json).model_dump(mode="json")))
    try:
        table = await asyncio.to_thread(read_table, data, columns, backend.settings.max_trials)
        answer = await backend.update_once(
            job_id, owner, receipt, lambda job: apply_sheet(job, columns, table).model_dump()
        )
    except SheetError as error:
        raise HttpProblem(422, str(error), faults=[((error.cell,) if error.cell else (), str(error))]) from None
    return json_response(answer)
