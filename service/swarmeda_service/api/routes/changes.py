"""Points and results that come from the user: the trials that wait, added points and corrections."""

from bisect import bisect_left
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from swarmeda.jobs import ask_tell, changes, corrections, space_changes
from swarmeda.jobs.errors import check_version
from swarmeda.parsing.validation import MAX_EXACT_INTEGER
from swarmeda.spec.answers import AddAnswer, CorrectAnswer, Page, SpaceVersion, WaitingTrial
from swarmeda.spec.requests import Add, Annotate, Correct
from swarmeda.store.job import StoredJob
from swarmeda_service.api.backend import acting, context
from swarmeda_service.api.bodies import json_response, read_post
from swarmeda_service.api.openapi import conditional, takes
from swarmeda_service.api.queries import NO_QUERY, PositionQuery, page
from swarmeda_service.api.versions import expected_version

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["changing a job"])

_TrialId = Annotated[int, Path(ge=0, le=MAX_EXACT_INTEGER)]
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


@router.get("/spaces", response_model=Page[SpaceVersion], dependencies=NO_QUERY)
async def list_spaces(request: Request, job_id: str) -> Response:
    """Each version of the job's parameters, rules and limits, the oldest first."""
    backend, owner = context(request)
    return json_response(page(await backend.inspect(job_id, owner, space_changes.versions), None))


@router.post("/trials", response_model=AddAnswer, openapi_extra=takes(Add, one_to_try_and_one_known=_ADD_EXAMPLE))
async def add_trials(request: Request, job_id: str) -> Response:
    """One without a result is handed out next. One with a result is recorded and learnt from, and uses no budget."""
    (backend, who), post = acting(request), await read_post(request)
    body = await post.read(Add)

    def add(job: StoredJob) -> dict[str, Any]:
        ids = changes.add(job, body.trials)
        warnings = changes.warn_of_outside(job, ids, [point.x for point in body.trials])
        return {"ids": ids, "status": "finished" if job.record.is_ending else job.record.status, "warnings": warnings}

    return json_response(await backend.edit_results(job_id, who, post.receipt, add))


@router.patch(
    "/trials/{trial}",
    response_model=WaitingTrial,
    openapi_extra=conditional(takes(Annotate, a_sample={"attributes": {"sample": "B-17"}})),
)
async def annotate_trial(request: Request, job_id: str, trial: _TrialId) -> Response:
    """Sets the notes and attributes of a trial that waits. They pass to its evaluation."""
    (backend, who), post = acting(request), await read_post(request)
    body, version = await post.read(Annotate), expected_version(request)

    def annotate(job: StoredJob) -> dict[str, Any]:
        ask_tell.annotate(job, trial, body, version)
        return ask_tell.show_waiting(job, [trial])[0]

    return json_response(await backend.update_once(job_id, who, post.receipt, annotate))


@router.patch(
    "/evaluations/{trial}",
    response_model=CorrectAnswer,
    openapi_extra=conditional(takes(Correct, a_typo={"value": 0.52}, a_mistake={"excluded": True})),
)
async def correct_evaluation(request: Request, job_id: str, trial: _TrialId) -> Response:
    """The best, the front, the trace and the search follow. The row keeps what it was in `before`."""
    (backend, who), post = acting(request), await read_post(request)
    body, version = await post.read(Correct), expected_version(request)

    def correct(job: StoredJob) -> dict[str, Any]:
        if version is not None:
            check_version(f"evaluation {trial}", corrections.find(job, [trial]).rows(job.spec)[0]["version"], version)
        [row] = corrections.correct(job, {trial: body})
        return row | {"warnings": changes.warn_of_outside(job, [trial], [row["x"]])} if row["outside"] else row

    return json_response(await backend.edit_results(job_id, who, post.receipt, correct))
