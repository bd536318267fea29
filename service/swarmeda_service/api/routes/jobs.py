"""A job's life: create, list, read, amend, cancel, resume and delete."""

import time
from collections.abc import Callable
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Query, Request, Response

from swarmeda.jobs import changes
from swarmeda.jobs.errors import ConflictError
from swarmeda.jobs.summary import to_json
from swarmeda.spec.answers import BestAnswer, JobInfo, Page
from swarmeda.spec.job import JobSpec
from swarmeda.spec.requests import Amend, Empty, Resume
from swarmeda.spec.spaces import check_steps
from swarmeda.store import listing
from swarmeda.store.changes import Change
from swarmeda.store.experiments.catalogue import no_such_experiment
from swarmeda.store.index import conditions_of
from swarmeda.store.job import StoredJob
from swarmeda.store.listing import JobFilter
from swarmeda.store.replies import Receipt, recall_creation
from swarmeda_service.api.admission import admit, check_open_jobs, check_size, check_storage
from swarmeda_service.api.backend import acting, context
from swarmeda_service.api.bodies import json_response, read_post
from swarmeda_service.api.brief import brief_view
from swarmeda_service.api.openapi import conditional, takes
from swarmeda_service.api.proxies import location
from swarmeda_service.api.queries import NO_QUERY, JobsQuery, WaitQuery, page
from swarmeda_service.api.versions import expected_version
from swarmeda_worker.admission import check_outbound

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_EXAMPLES = {
    "benchmark": {
        "objective": {"type": "benchmark", "name": "rastrigin", "dimensions": 30, "shift": True},
        "algorithm": {"name": "edpso", "population": 40},
        "stop": {"evaluations": 120_000, "target": 0.01},
        "seed": 1,
    },
    "ask_and_tell": {
        "objective": {"type": "external"},
        "space": {
            "rate": {"type": "float", "low": 1e-5, "high": 1, "log": True},
            "layers": {"type": "int", "low": 1, "high": 8},
            "kind": {"type": "categorical", "choices": ["a", "b"]},
        },
        "direction": "maximize",
        "stop": {"evaluations": 200},
    },
    "callback": {
        "objective": {"type": "callback", "url": "http://127.0.0.1:9000/evaluate", "batch_size": 10},
        "bounds": [[-5, 5], [-5, 5]],
    },
}


@router.post("", status_code=201, response_model=JobInfo, openapi_extra=takes(JobSpec, **_EXAMPLES))
async def create_job(request: Request) -> Response:
    (backend, owner), post = context(request), await read_post(request)
    store, settings = backend.store, backend.settings

    def create() -> bytes:
        spec = JobSpec.model_validate(post.document)
        if first := recall_creation(store.redis, post.receipt):
            return first
        check_steps(spec.space)
        admit(spec, settings)
        check_open_jobs(store, owner, 1, settings)
        return store.jobs.create(spec, owner, settings.personal, post.receipt, request.scope["principal"].name)

    return await answer_created(request, await backend.call(create))


async def answer_created(request: Request, body: bytes) -> Response:
    """A job that starts with results may need a model for its `recommended`, and the answer waits for that."""
    (backend, owner), created = context(request), orjson.loads(body)
    if created["evaluations"] or created.get("added_evaluations"):  # an older release's stored answer lacks it
        settled = (await backend.settled(created["id"], owner)).view()
        # A repeat of the request gets the first answer, and not what the job has become since.
        if all(settled[name] == created.get(name) for name in ("evaluations", "revision", "version")):
            body = to_json(settled | {"warnings": created["warnings"]})
    return json_response(body, 201, location(request, f"{router.prefix}/{created['id']}"))


@router.get("", response_model=Page[JobInfo])
async def list_jobs(request: Request, query: Annotated[JobsQuery, Query()]) -> Response:
    """Newest first. Each filter narrows the list further."""
    backend, owner = context(request)
    store, conditions = backend.store, conditions_of(filter(None, query.label), query.q)

    def read_page() -> dict[str, Any]:
        among = request.scope["principal"].jobs
        if query.experiment:
            if among is not None:
                raise no_such_experiment(query.experiment)
            among = store.experiments.job_ids(store.experiments.read(query.experiment, owner))
        wanted = JobFilter(query.status, query.runs, conditions, among)
        found, cursor = listing.list_jobs(store.redis, owner, wanted, query.cursor, query.limit)
        return page([brief_view(job) if query.brief else job.view() for job in found], cursor)

    return json_response(await backend.call(read_page))


@router.get("/{job_id}", response_model=JobInfo)
async def read_job(request: Request, job_id: str, query: Annotated[WaitQuery, Query()]) -> Response:
    (backend, owner), deadline = context(request), time.monotonic() + query.wait
    with backend.watcher.watch(job_id, Change.END) as alarm:
        while True:
            job = await backend.call(backend.store.jobs.read, job_id, owner)
            if job.record.ended or backend.watcher.closing or time.monotonic() >= deadline:
                return json_response(job.view())
            await alarm.wait(deadline - time.monotonic())


@router.get("/{job_id}/best", response_model=BestAnswer, dependencies=NO_QUERY)
async def read_best(request: Request, job_id: str) -> Response:
    backend, owner = context(request)
    return json_response((await backend.call(backend.store.jobs.read, job_id, owner)).record.best_answer())


@router.post("/{job_id}/cancel", response_model=JobInfo, openapi_extra=takes(Empty))
async def cancel_job(request: Request, job_id: str) -> Response:
    """Its best point and its trace stay. A job that has already ended is left as it is."""
    post = await read_post(request)
    await post.read(Empty)
    return await _change_once(request, job_id, post.receipt, StoredJob.cancel)


@router.post(
    "/{job_id}/resume",
    response_model=JobInfo,
    openapi_extra=takes(Resume, larger_budget={"stop": {"evaluations": 200_000}}, as_it_was={}),
)
async def resume_job(request: Request, job_id: str) -> Response:
    """Goes on from the checkpoint of an ended job."""
    (backend, owner), post = context(request), await read_post(request)
    stop = (await post.read(Resume)).stop

    def resume(job: StoredJob) -> None:
        job.resume(stop)
        check_storage(job.spec, backend.settings)
        check_open_jobs(backend.store, owner, 1, backend.settings)

    return await _change_once(request, job_id, post.receipt, resume)


@router.patch(
    "/{job_id}",
    response_model=JobInfo,
    openapi_extra=conditional(
        takes(Amend, new_name={"name": "second batch"}, wider_bound={"space": {"layers": {"high": 12}}})
    ),
)
async def amend_job(request: Request, job_id: str) -> Response:
    """An ended job stays ended until it is resumed."""
    (backend, who), post = acting(request), await read_post(request)
    body, version = await post.read(Amend), expected_version(request)

    def admit_change(spec: JobSpec) -> None:
        if body.parallelism or body.names_space:
            check_size(spec, backend.settings)
        if body.objective:
            check_outbound(spec, backend.settings)
        if body.stop or body.names_space:
            check_storage(spec, backend.settings)

    def amend(job: StoredJob) -> dict[str, Any]:
        warnings = changes.amend(job, body, version, admit_change)
        if body.objective:
            job.record.personal &= backend.settings.personal
        return job.snapshot().view() | {"warnings": warnings}

    update = backend.edit_results if body.names_space else backend.update_once
    return json_response(await update(job_id, who, post.receipt, amend))


@router.delete("/{job_id}", status_code=204, dependencies=NO_QUERY)
async def delete_job(request: Request, job_id: str) -> Response:
    """Stops it if it runs. Nothing of it remains."""
    backend, owner = context(request)
    record = (await backend.call(backend.store.jobs.read, job_id, owner, needs_file=False)).record
    if record.experiment:
        raise ConflictError(f"the job is a run of experiment {record.experiment}: delete that instead")
    await backend.call(backend.store.jobs.delete, record)
    return Response(status_code=204)


async def _change_once(
    request: Request, job_id: str, receipt: Receipt | None, change: Callable[[StoredJob], None]
) -> Response:
    def change_and_show(job: StoredJob) -> Any:
        change(job)
        return job.snapshot().view()

    backend, who = acting(request)
    return json_response(await backend.update_once(job_id, who, receipt, change_and_show))
