"""What a model of a job's results says: which parameters matter, and how."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.summary import JobSummary
from swarmeda.models.analysis import AnalysisModel
from swarmeda.models.importances import importances
from swarmeda.models.slices import contour, slice_along
from swarmeda.parsing.validation import quote, refuse, suggest
from swarmeda.spec.analysis import Contour, Importances, Slices
from swarmeda.spec.job import JobSpec
from swarmeda.store.job import read_spec
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response
from swarmeda_service.api.queries import QueryModel

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["analysis"])


class MetricQuery(QueryModel):
    metric: str | None = Field(None, description="By default the first objective")


class ContourQuery(MetricQuery):
    x: str = Field(description="A parameter's name, or with `bounds` its place from 0")
    y: str = Field(description="Another")


@router.get("/importances", response_model=Importances)
async def read_importances(request: Request, job_id: str, query: Annotated[MetricQuery, Query()]) -> Response:
    """Each parameter's share in the changes of a metric, with its interactions. The shares sum to 1."""

    def show(model: AnalysisModel) -> dict[str, Any]:
        shares = sorted(zip(model.space.labels, importances(model).tolist(), strict=True), key=lambda pair: -pair[1])
        return {"items": [{"parameter": label, "importance": share} for label, share in shares]}

    record, spec = await _read(request, job_id)
    return json_response({"items": []} | await request.app.state.surfaces.view(record, spec, query.metric, show))


@router.get("/slices", response_model=Slices)
async def read_slices(request: Request, job_id: str, query: Annotated[MetricQuery, Query()]) -> Response:
    """What to expect along each parameter that has varied, with the others as in the best point."""

    def along(model: AnalysisModel, index: int) -> dict[str, Any]:
        at, means, deviations = slice_along(model, index)
        return {"parameter": model.space.labels[index], "at": at, "mean": means, "deviation": deviations}

    def show(model: AnalysisModel) -> dict[str, Any]:
        return {"items": [along(model, index) for index in model.coordinates]}

    record, spec = await _read(request, job_id)
    return json_response({"items": []} | await request.app.state.surfaces.view(record, spec, query.metric, show))


@router.get("/contour", response_model=Contour)
async def read_contour(request: Request, job_id: str, query: Annotated[ContourQuery, Query()]) -> Response:
    """What to expect over two parameters, with the others as in the best point."""
    record, spec = await _read(request, job_id)
    labels = spec.search_space.labels
    for field, label in (("x", query.x), ("y", query.y)):
        if label not in labels:
            refuse((field,), f"{quote(label)} is not a parameter of this job: {suggest(label, labels)}")
    if query.x == query.y:
        refuse(("y",), "is the same as x: name another parameter")

    def show(model: AnalysisModel) -> dict[str, Any]:
        xs, ys, means = contour(model, labels.index(query.x), labels.index(query.y))
        return {"x": xs, "y": ys, "mean": means}

    found = await request.app.state.surfaces.view(record, spec, query.metric, show)
    return json_response({"x": [], "y": [], "mean": []} | found)


async def _read(request: Request, job_id: str) -> tuple[JobSummary, JobSpec]:
    backend, owner = context(request)
    job = await backend.call(backend.store.jobs.read, job_id, owner)
    spec = await backend.call(read_spec, job.spec_json)
    if spec.trace != "evaluations":
        raise ConflictError('the job keeps no evaluations to model: make one with "trace": "evaluations"')
    return job.record, spec
