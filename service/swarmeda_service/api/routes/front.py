"""The feasible evaluations that no other dominates."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from swarmeda.jobs.errors import SpaceChangedError
from swarmeda.spec.answers import FrontPage
from swarmeda_service.api.backend import context
from swarmeda_service.api.front_table import FrontQuery, FrontTable, Members
from swarmeda_service.api.routes.history import EXPORTS, send_rows

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["history"])


@router.get("/front", response_model=FrontPage, responses=EXPORTS)
async def read_front(request: Request, job_id: str, query: Annotated[FrontQuery, Query()]) -> Response:
    """The feasible evaluations that no other dominates, from the best in the first objective to the worst.

    With one objective, they are the best and those that tie with it.
    """
    backend, owner = context(request)
    members, space_version = await backend.inspect(
        job_id, owner, lambda job: (Members.of(job.search.statistics, query.points), job.record.space_version)
    )

    def open_table() -> FrontTable:
        job = backend.store.jobs.read(job_id, owner)
        if job.record.space_version != space_version:
            raise SpaceChangedError
        return FrontTable(backend.store, job, members, query.reference)

    return await send_rows(request, job_id, query, await backend.call(open_table))
