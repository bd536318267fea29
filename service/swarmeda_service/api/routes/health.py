"""For orchestrators and monitoring."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from swarmeda_service.api.backend import Backend
from swarmeda_service.api.metrics import StoreCollector
from swarmeda_service.api.problems import RETRY_SOON, HttpProblem

router = APIRouter(tags=["health"])


@router.get("/healthz")
@router.head("/healthz", include_in_schema=False)
async def check_alive() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/readyz")
@router.head("/readyz", include_in_schema=False)
async def check_ready(request: Request) -> dict[str, str]:
    """Ready when the store's primary answers and a worker is present. A full store needs deletions, so it is ready."""
    backend: Backend = request.app.state.backend
    await backend.call(backend.store.check)
    if not await backend.call(lambda: backend.store.is_full() or backend.store.scheduler.workers()):
        raise HttpProblem(503, "no worker is present: start one with `swarmeda worker`", RETRY_SOON)
    return {"status": "ok"}


@router.get("/metrics", response_class=PlainTextResponse)
async def read_metrics(request: Request) -> Response:
    """For Prometheus. Every API process reports the whole service, so scrape one."""
    backend: Backend = request.app.state.backend
    text = await backend.call(generate_latest, StoreCollector(backend.store))
    return Response(text, media_type=CONTENT_TYPE_LATEST)
