"""What a job has done and is doing: its trace, its evaluations and its events."""

from collections.abc import AsyncGenerator
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Header, Query, Request, Response

from swarmeda.spec.answers import Evaluation, Page, TraceRow
from swarmeda.store import keys
from swarmeda.store.reading import check_rows
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response
from swarmeda_service.api.events import has_seen_the_end
from swarmeda_service.api.queries import NO_QUERY, EvaluationsQuery, RowsQuery
from swarmeda_service.api.streams import Stream
from swarmeda_service.api.tables import EvaluationTable, Table, TraceTable

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["history"])

_MEDIA_TYPES = {"ndjson": "application/x-ndjson", "csv": "text/csv"}
EXPORTS: dict[int | str, dict[str, Any]] = {200: {"content": {media: {} for media in _MEDIA_TYPES.values()}}}
_EVENT_STREAM = "text/event-stream"
_EVENTS: dict[int | str, dict[str, Any]] = {
    200: {"content": {_EVENT_STREAM: {}}},
    204: {"description": "Last-Event-ID is that of `done`"},
}


@router.get("/trace", response_model=Page[TraceRow], responses=EXPORTS)
async def read_trace(request: Request, job_id: str, query: Annotated[RowsQuery, Query()]) -> Response:
    """A row per generation, with the algorithm's diagnostics."""
    return await _rows(request, job_id, query)


@router.get("/evaluations", response_model=Page[Evaluation], responses=EXPORTS)
async def read_evaluations(request: Request, job_id: str, query: Annotated[EvaluationsQuery, Query()]) -> Response:
    """A row per evaluation, in order of id. There are none if the job's `trace` is `generations`."""
    return await _rows(request, job_id, query)


@router.get("/events", response_class=Response, responses=_EVENTS, dependencies=NO_QUERY)
async def follow_job(request: Request, job_id: str, last_event_id: Annotated[str, Header()] = "") -> Response:
    """Server-sent events: `progress` holds the job without its spec, and `done` the whole job, once it has ended."""
    backend, owner = context(request)
    job = await backend.call(backend.store.jobs.read, job_id, owner)
    known = last_event_id.isascii() and last_event_id.isdigit() and len(last_event_id) < 16
    last_id = int(last_event_id) if known else -1
    if has_seen_the_end(job, last_id):
        return Response(status_code=204)  # the only answer after which a browser does not connect again
    events = request.app.state.events.stream(job, last_id)
    return Stream(request, events, _EVENT_STREAM, {"Cache-Control": "no-store", "X-Accel-Buffering": "no"})


async def _rows(request: Request, job_id: str, query: RowsQuery) -> Response:
    backend, owner = context(request)
    store = backend.store

    def open_table() -> Table:
        job, start = store.jobs.read(job_id, owner), max(query.start, int(query.cursor or 0))
        if not isinstance(query, EvaluationsQuery):
            check_rows(store.redis, job.record, keys.trace(job_id), start)
            return TraceTable(store, job)
        if orjson.loads(job.spec_json)["trace"] == "evaluations":
            check_rows(store.redis, job.record, keys.evaluations(job_id), start)
        return EvaluationTable(store, job, query.series)

    return await send_rows(request, job_id, query, await backend.call(open_table))


async def send_rows(request: Request, job_id: str, query: RowsQuery, table: Table) -> Response:
    backend, owner = context(request)
    if query.format == "json":
        return json_response(await backend.call(table.page, query))

    async def export() -> AsyncGenerator[bytes]:
        chunks = table.export(query)
        while (chunk := await backend.call(lambda: next(chunks, None))) is not None:
            yield chunk
        await backend.call(backend.store.jobs.read, job_id, owner)  # had it been deleted, rows would be missing

    disposition = f'attachment; filename="{job_id}-{table.name}.{query.format}"'
    return Stream(request, export(), _MEDIA_TYPES[query.format], {"Content-Disposition": disposition})
