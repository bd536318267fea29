"""Points and results that come from the user: the trials that wait, added points and corrections."""

from bisect import bisect_left
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from swarmeda.jobs import ask_tell, changes
from swarmeda.parsing.validation import MAX_EXACT_INTEGER
from swarmeda.spec.answers import AddAnswer, Evaluation, Page, WaitingTrial
from swarmeda.spec.requests import Add, Correct
from swarmeda.store.job import StoredJob
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response, read_post
from swarmeda_service.api.openapi import takes
from swarmeda_service.api.queries import PositionQuery, page

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["changing a job"])

_ADD_EXAMPLE = {"trials": [{"x": [0.5, 1]}, {"x": [2, 1], "value": 1.5}]}


@router.get("/trials", response_model=Page[WaitingTrial])
async def list_trials(request: Request, job_id: str, query: Annotated[PositionQuery, Query()]) -> Response:
    """Those that were handed out or added, and wait for a result."""
    backend, owner = context(request)

    def look(job: StoredJob) -> dict[str, Any]:
        ids = ask_tell.waiting(job)
        start = bisect_left(ids, int(query.cursor or 0))
        end = start + query.limit
        return page(ask_tell.show_waiting(job, ids[start:end]), ids[end] if end < len(ids) else None)

    return json_response(await backend.inspect(job_id, owner, look))


@router.post("/trials", response_model=AddAnswer, openapi_extra=takes(Add, one_to_try_and_one_known=_ADD_EXAMPLE))
async def add_trials(request: Request, job_id: str) -> Response:
    """One without a result is handed out next. One with a result is recorded and learnt from, and uses no budget."""
    (backend, owner), post = context(request), await read_post(request)
    body = await post.read(Add)

    def add(job: StoredJob) -> dict[str, Any]:
        return {"ids": changes.add(job, body.trials), "status": job.record.status}

    return json_response(await backend.update_once(job_id, owner, post.receipt, add))


@router.patch("/evaluations/{trial}", response_model=Evaluation, openapi_extra=takes(Correct, a_typo={"value": 0.52}))
async def correct_evaluation(
    request: Request, job_id: str, trial: Annotated[int, Path(ge=0, le=MAX_EXACT_INTEGER)]
) -> Response:
    """The best, the front, the trace and the search follow. The row keeps what it was in `before`."""
    (backend, owner), post = context(request), await read_post(request)
    body = await post.read(Correct)
    row = await backend.update_once(job_id, owner, post.receipt, lambda job: changes.correct(job, {trial: body})[0])
    return json_response(row)
