"""Experiments: create, list, read, cancel and delete."""

import time
from typing import Annotated

import orjson
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from swarmeda.config.settings import Settings
from swarmeda.jobs.summary import to_json
from swarmeda.parsing.validation import refuse
from swarmeda.spec.answers import Page
from swarmeda.spec.experiment import ExperimentSpec
from swarmeda.spec.experiment_answers import ExperimentInfo, ExperimentSummary
from swarmeda.spec.requests import Empty
from swarmeda.store.changes import Change
from swarmeda.store.experiments.catalogue import Experiments, view
from swarmeda.store.experiments.experiment import Experiment
from swarmeda.store.replies import recall_creation
from swarmeda_service.api.admission import admit, check_open_jobs
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response, read_post
from swarmeda_service.api.openapi import takes
from swarmeda_service.api.proxies import location
from swarmeda_service.api.queries import NO_QUERY, NewestQuery, WaitQuery, page
from swarmeda_service.api.reports import report_of

router = APIRouter(prefix="/v1/experiments", tags=["experiments"])

_MAX_DIMENSIONS = 250_000  # over all cells; checking that many takes about two seconds

_EXAMPLE = {
    "name": "a hybrid against its parent",
    "algorithms": ["edpso", {"name": "pso", "topology": "ring", "label": "ring pso"}],
    "objectives": [
        {"name": "sphere", "dimensions": 10, "shift": True, "goal": 0.01},
        {"name": "rastrigin", "dimensions": 10, "shift": True, "goal": 10},
    ],
    "runs": 10,
    "stop": {"evaluations": 10_000},
    "seed": 1,
}


class ExperimentQuery(WaitQuery):
    statistics: bool = Field(True, description="If false, `results` and `comparisons` are null and the answer is small")


@router.post("", status_code=201, response_model=ExperimentInfo, openapi_extra=takes(ExperimentSpec, two=_EXAMPLE))
async def create_experiment(request: Request) -> Response:
    """Runs every algorithm on every objective, `runs` times. Each run is a job."""
    (backend, owner), post = context(request), await read_post(request)
    store, settings = backend.store, backend.settings

    def create() -> bytes:
        spec = ExperimentSpec.model_validate(post.document)
        if first := recall_creation(store.redis, post.receipt):
            return first
        _admit(spec, settings)
        check_open_jobs(store, owner, spec.cells * spec.runs, settings)
        return store.experiments.create(spec, owner, post.receipt)

    body = await backend.call(create)
    return json_response(body, 201, location(request, f"{router.prefix}/{orjson.loads(body)['id']}"))


@router.get("", response_model=Page[ExperimentSummary])
async def list_experiments(request: Request, query: Annotated[NewestQuery, Query()]) -> Response:
    """Newest first, without their specs and statistics."""
    backend, owner = context(request)
    if request.scope["principal"].jobs is not None:
        return json_response(page([], None))
    found, cursor = await backend.call(backend.store.experiments.page, owner, query.cursor, query.limit)
    return json_response(page([experiment.summary() for experiment in found], cursor))


@router.get("/{experiment_id}", response_model=ExperimentInfo)
async def read_experiment(request: Request, experiment_id: str, query: Annotated[ExperimentQuery, Query()]) -> Response:
    (backend, owner), deadline = context(request), time.monotonic() + query.wait
    experiments = backend.store.experiments
    with backend.watcher.watch(experiment_id, Change.END) as alarm:
        while True:
            experiment = await backend.call(experiments.read, experiment_id, owner)
            if experiment.is_over or backend.watcher.closing or time.monotonic() >= deadline:
                return json_response(await backend.call(_show, experiments, experiment, query.statistics))
            await alarm.wait(deadline - time.monotonic())


@router.post("/{experiment_id}/cancel", response_model=ExperimentInfo, openapi_extra=takes(Empty))
async def cancel_experiment(request: Request, experiment_id: str) -> Response:
    """The runs that have finished stay in its statistics. An experiment that has already ended is left as it is."""
    (backend, owner), post = context(request), await read_post(request)
    await post.read(Empty)
    # No answer is kept for an idempotency key: an ended experiment never changes, so a repeat gets the same one.
    experiment = await backend.call(backend.store.collector.cancel, experiment_id, owner)
    return json_response(await backend.call(_show, backend.store.experiments, experiment, False))


@router.delete("/{experiment_id}", status_code=204, dependencies=NO_QUERY)
async def delete_experiment(request: Request, experiment_id: str) -> Response:
    """Stops it if it runs. Nothing of it or of its runs remains."""
    backend, owner = context(request)
    experiment = await backend.call(backend.store.experiments.read, experiment_id, owner)
    await backend.call(backend.store.experiments.delete, experiment)
    return Response(status_code=204)


def _admit(spec: ExperimentSpec, settings: Settings) -> None:
    if (count := spec.cells * spec.runs) > (limit := settings.max_experiment_jobs):
        fitting = limit // spec.cells
        refuse(
            ("runs" if fitting else "objectives",),
            f"makes {count:,} jobs (algorithms × objectives × runs), and the limit is {limit:,} "
            f"(SWARMEDA_MAX_EXPERIMENT_JOBS): {f'lower it to {fitting:,}' if fitting else 'use fewer'}",
        )
    dimensions = len(spec.algorithms) * sum(objective.dimensions for objective in spec.objectives)
    if dimensions > (limit := max(_MAX_DIMENSIONS, len(spec.algorithms) * settings.max_dimensions)):
        text = f"have {dimensions:,} dimensions in all, counted once for each algorithm, and the limit is {limit:,}"
        refuse(("objectives",), f"{text}: split the experiment")
    for cell in range(spec.cells):
        with spec.blaming(cell):
            admit(spec.job(cell), settings)


def _show(experiments: Experiments, experiment: Experiment, with_statistics: bool) -> bytes:
    spec_json = experiments.spec_json(experiment)
    statistics = report_of(experiment.id).read(experiments, experiment, spec_json) if with_statistics else {}
    return to_json(view(experiment, spec_json) | statistics)
