"""What a model of a job's results says: which parameters matter, and how."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.summary import JobSummary
from swarmeda.parsing.validation import refuse
from swarmeda.spec.analysis import Contour, Importances, Slices
from swarmeda.spec.fit import Fit
from swarmeda.spec.job import JobSpec
from swarmeda.store.job import read_spec
from swarmeda_service.api import fits, surfaces
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response
from swarmeda_service.api.queries import NO_QUERY, QueryModel

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["analysis"])


class MetricQuery(QueryModel):
    metric: str | None = Field(None, description="By default the first objective")


class ContourQuery(MetricQuery):
    x: str = Field(
        description="A parameter's name, a list's entry such as `power[3]`, or with `bounds` its place from 0"
    )
    y: str = Field(description="Another")


@router.get("/importances", response_model=Importances)
async def read_importances(request: Request, job_id: str, query: Annotated[MetricQuery, Query()]) -> Response:
    """Each parameter's share in the changes of a metric, with its interactions. The shares sum to 1."""
    found = await request.app.state.surfaces.view(*await _read(request, job_id), query.metric, surfaces.importances)
    return json_response({"items": []} | found)


@router.get("/slices", response_model=Slices)
async def read_slices(request: Request, job_id: str, query: Annotated[MetricQuery, Query()]) -> Response:
    """What to expect along each parameter that has varied, with the others as in the best point or in `through`."""
    found = await request.app.state.surfaces.view(*await _read(request, job_id), query.metric, surfaces.slices)
    return json_response({"items": []} | found)


@router.get("/contour", response_model=Contour)
async def read_contour(request: Request, job_id: str, query: Annotated[ContourQuery, Query()]) -> Response:
    """What to expect over two parameters, with the others as in the best point or in `through`."""
    record, spec, spec_json = await _read(request, job_id)
    indices = [surfaces.contour_axis(spec.search_space, *named) for named in (("x", query.x), ("y", query.y))]
    if query.x == query.y:
        refuse(("y",), "is the same as x: name another parameter")
    view = partial(surfaces.contour, indices)
    found = await request.app.state.surfaces.view(record, spec, spec_json, query.metric, view)
    return json_response({"x": [], "y": [], "mean": [], "through": None, "inactive": []} | found)


@router.get("/fit", response_model=Fit, dependencies=NO_QUERY)
async def read_fit(request: Request, job_id: str) -> Response:
    """For a job whose metrics have `match`: how well they fit, and how well each parameter is known."""
    record, spec, spec_json = await _read(request, job_id)
    if spec.metric_schema.observations is None:
        raise ConflictError("the job fits no data: make one in which a metric has `match`")
    return json_response(await fits.report(context(request)[0], record, spec, spec_json))


async def _read(request: Request, job_id: str) -> tuple[JobSummary, JobSpec, bytes]:
    backend, owner = context(request)
    job = await backend.call(backend.store.jobs.read, job_id, owner)
    spec = await backend.call(read_spec, job.spec_json)
    if spec.trace != "evaluations":
        raise ConflictError('the job keeps no evaluations to model: make one with "trace": "evaluations"')
    return job.record, spec, job.spec_json
