"""A sheet of the trials that wait, and the filled sheet coming back."""

import asyncio
import hashlib
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator, Field

from swarmeda.jobs import ask_tell
from swarmeda.jobs.errors import ConflictError
from swarmeda.parsing.validation import spelled
from swarmeda.spec.job import JobSpec
from swarmeda.spec.sheets import SheetAnswer, SheetPreview
from swarmeda.store.job import StoredJob, read_spec
from swarmeda_service.api.backend import acting, context
from swarmeda_service.api.bodies import json_response, read_upload
from swarmeda_service.api.openapi import takes_file
from swarmeda_service.api.problems import HttpProblem
from swarmeda_service.api.queries import NO_QUERY, QueryModel
from swarmeda_service.sheets.applying import OutdatedPreviewError, Upload
from swarmeda_service.sheets.blank import write_sheet
from swarmeda_service.sheets.cells import SheetError
from swarmeda_service.sheets.columns import Columns
from swarmeda_service.sheets.table import read_table

T = TypeVar("T")

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["changing a job"])

_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_SHEETS: dict[int | str, dict[str, Any]] = {200: {"content": {media: {} for media in _MEDIA_TYPES.values()}}}
_TAKES_SHEET = takes_file(*_MEDIA_TYPES.values())
_SMALL_BYTES = 65_536  # a larger file is read in the process pool
_SMALL_CELLS = 5000  # a larger sheet is written there

Format = Literal["csv", "xlsx"]
Resolution = Literal["keep", "replace"]


def _check_spans(text: str | None) -> str | None:
    if text and not all(re.fullmatch(r"[0-9]{1,16}(-[0-9]{1,16})?", part) for part in text.split(",")):
        raise ValueError("must be ids or ranges with commas between them, such as 3,5-9")
    return text


class SheetQuery(QueryModel):
    format: Annotated[Format, spelled(Format)] = Field("csv")
    ids: Annotated[str | None, AfterValidator(_check_spans)] = Field(None, description="Only these trials, as 3,5-9")


class UploadQuery(QueryModel):
    token: str | None = Field(None, description="Of a preview. If the upload would now do anything else, it is a 412")
    clashes: Annotated[Resolution, spelled(Resolution)] | None = Field(
        None, description="What happens to a recorded value that clashes with the sheet. By default, a clash is a 422"
    )
    replace: str = Field("", description="Clashing cells whose value in the sheet wins in any case, as E4,F7")


@router.get("/sheet", response_class=Response, responses=_SHEETS)
async def read_sheet(request: Request, job_id: str, query: Annotated[SheetQuery, Query()]) -> Response:
    """The trials that wait for a result, with empty columns to fill in."""
    backend, owner = context(request)
    spans = [list(map(int, part.split("-"))) for part in (query.ids or "").split(",") if part]
    is_limited = "ids" in request.query_params  # an empty list means no trials

    def look(job: StoredJob) -> tuple[Columns, list[dict[str, Any]]]:
        ids = ask_tell.waiting(job)
        if is_limited:
            ids = sorted(
                {each for span in spans for each in ids[bisect_left(ids, span[0]) : bisect_right(ids, span[-1])]}
            )
        ids = [trial for trial in ids if not job.search.outside.is_withdrawn(trial)]  # nobody is to run these now
        return _columns_of(job.spec), ask_tell.show_waiting(job, ids[: backend.settings.max_trials])

    columns, trials = await backend.inspect(job_id, owner, look)
    is_small = len(trials) * len(columns.parameters) <= _SMALL_CELLS
    sheet = await _run(request, job_id, is_small, write_sheet, job_id, columns, trials, query.format)
    disposition = f'attachment; filename="{job_id}-trials.{query.format}"'
    return Response(sheet, 200, {"Content-Disposition": disposition}, _MEDIA_TYPES[query.format])


@router.post("/sheet/preview", response_model=SheetPreview, openapi_extra=_TAKES_SHEET, dependencies=NO_QUERY)
async def preview_sheet(request: Request, job_id: str) -> Response:
    """What this CSV or XLSX file would add, change and leave out, and where it clashes. Nothing is changed."""
    (backend, owner), (data, _) = context(request), await read_upload(request)
    with _as_problems():
        upload = await _read(request, job_id, data)
        return json_response((await backend.inspect(job_id, owner, upload.preview)).model_dump())


@router.post("/sheet", response_model=SheetAnswer, openapi_extra=_TAKES_SHEET)
async def tell_sheet(request: Request, job_id: str, query: Annotated[UploadQuery, Query()]) -> Response:
    """Tells, adds and corrects from a CSV or XLSX file, whole or not at all. A refusal's `pointer` names the cell."""
    (backend, who), (data, receipt) = acting(request), await read_upload(request)
    replace = {cell.strip().upper() for cell in query.replace.split(",")}
    with _as_problems():
        upload = await _read(request, job_id, data)
        answer = await backend.edit_results(
            job_id, who, receipt, lambda job: upload.apply(job, query.token, query.clashes, replace).model_dump()
        )
    return json_response(answer)


def _columns_of(spec: JobSpec) -> Columns:
    if spec.metric_schema.observations is not None:
        raise ConflictError("a sheet has one row for a trial, which cannot hold the lists of a fit: use ask and tell")
    return Columns(spec.model_dump(mode="json"))


async def _read(request: Request, job_id: str, data: bytes) -> Upload:
    backend, who = acting(request)
    stored = await backend.call(backend.store.jobs.read, job_id, who.owner)
    columns = await asyncio.to_thread(lambda: _columns_of(read_spec(stored.spec_json)))
    is_small = len(data) <= _SMALL_BYTES
    table = await _run(request, job_id, is_small, read_table, data, columns, backend.settings.max_trials)
    digest = hashlib.sha256(data).digest()
    return Upload(columns, table, digest, who.name, lambda: who.require("write", "add or correct results"))


async def _run(request: Request, job_id: str, is_small: bool, function: Callable[..., T], *arguments: Any) -> T:
    """Small work is done in a thread, so that it never waits for a model fit."""
    backend, owner = context(request)
    if is_small:
        return await asyncio.to_thread(function, *arguments)
    return await backend.pool.run(owner, job_id, function, *arguments)


@contextmanager
def _as_problems() -> Iterator[None]:
    try:
        yield
    except SheetError as error:
        raise HttpProblem(422, str(error), faults=[((error.cell,) if error.cell else (), str(error))]) from None
    except OutdatedPreviewError as error:
        raise HttpProblem(412, str(error)) from None
