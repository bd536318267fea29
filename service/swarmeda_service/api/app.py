"""Puts the API together."""

import asyncio
import contextlib
import functools
from collections.abc import AsyncIterator

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from swarmeda import __version__
from swarmeda.config.settings import Settings
from swarmeda_service.api import openapi, proxies
from swarmeda_service.api.backend import Backend
from swarmeda_service.api.events import Events
from swarmeda_service.api.guard import Guard
from swarmeda_service.api.keyring import Keyring
from swarmeda_service.api.problems import answer_errors_as_problems
from swarmeda_service.api.routes import (
    analysis,
    catalogues,
    changes,
    check,
    experiments,
    front,
    health,
    history,
    jobs,
    keys,
    sheets,
    transfer,
    trials,
)
from swarmeda_service.api.surfaces import Surfaces
from swarmeda_service.dashboard import routes as dashboard

_DESCRIPTION = """Post a job, and get the best settings in as few evaluations as possible.

The objective is a named benchmark, your callback URL, or your own ask/tell loop. Bodies are read as JSON whatever their
content type, and errors are RFC 9457 problem details."""


@contextlib.asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    backend: Backend = app.state.backend
    tasks = [asyncio.create_task(each.run()) for each in (backend.watcher, app.state.keyring)]
    yield
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks, timeout=1)
    backend.close()


def create_app(settings: Settings) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="swarmeda",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        static_url=proxies.DOCS_FILES,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = Backend(settings)
    app.state.keyring = Keyring(settings, app.state.backend.store.api_keys)
    app.state.events = Events(app.state.backend)
    app.state.surfaces = Surfaces(app.state.backend)
    # Routes are tried in order, so the busiest come first.
    on_jobs = (trials, jobs, history, front, changes, sheets, analysis, check, transfer)
    for module in (*on_jobs, experiments, keys, catalogues, health, proxies, dashboard):
        app.include_router(module.router)
    app.add_middleware(Guard, settings=settings, keyring=app.state.keyring)
    answer_errors_as_problems(app)
    app.openapi = functools.cache(lambda: openapi.describe(app))  # type: ignore[method-assign]
    return app
