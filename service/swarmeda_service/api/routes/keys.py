"""Keys with limited access: make, list and revoke them, and ask which one is in use."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from swarmeda.jobs.errors import NotFoundError
from swarmeda.parsing.validation import refuse
from swarmeda.spec.answers import Page
from swarmeda.spec.keys import KeyInfo, KeySpec, Me, NewKey
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response, read_post
from swarmeda_service.api.openapi import takes
from swarmeda_service.api.proxies import location
from swarmeda_service.api.queries import NO_QUERY, NewestQuery, page

router = APIRouter(prefix="/v1", tags=["keys"])

_EXAMPLE = {"name": "test rig 2", "access": "evaluate", "expires_at": "2040-01-01"}


@router.post("/keys", status_code=201, response_model=NewKey, openapi_extra=takes(KeySpec, for_a_rig=_EXAMPLE))
async def create_key(request: Request) -> Response:
    """The key acts for your owner. It is shown only in this answer, so a repeat of the request gets 409."""
    (backend, owner), post = context(request), await read_post(request)
    spec = await post.read(KeySpec)

    def check_jobs() -> None:
        for index, job_id in enumerate(spec.jobs or ()):
            try:
                backend.store.jobs.read(job_id, owner)
            except NotFoundError as error:
                refuse(("jobs", index), str(error))

    await backend.call(check_jobs)
    key = await backend.call(backend.store.api_keys.create, spec, owner, post.receipt)
    return json_response(key, 201, location(request, f"/v1/keys/{key['id']}") | {"Cache-Control": "no-store"})


@router.get("/keys", response_model=Page[KeyInfo])
async def list_keys(request: Request, query: Annotated[NewestQuery, Query()]) -> Response:
    """Newest first. An expired key is listed until it is revoked."""
    backend, owner = context(request)
    await request.app.state.keyring.synchronize()
    found = await backend.call(backend.store.api_keys.views, owner)
    found = [key for key in found if not query.cursor or key["id"] < query.cursor]
    return json_response(page(found[: query.limit], found[query.limit - 1]["id"] if found[query.limit :] else None))


@router.delete("/keys/{key_id}", status_code=204, dependencies=NO_QUERY)
async def revoke_key(request: Request, key_id: str) -> Response:
    """Within two seconds every API process refuses it, and ends its open streams and polls."""
    backend, owner = context(request)
    await backend.call(backend.store.api_keys.revoke, key_id, owner)
    await request.app.state.keyring.synchronize()
    return Response(status_code=204)


@router.get("/me", response_model=Me, dependencies=NO_QUERY)
async def read_me(request: Request) -> Response:
    """The key in use."""
    principal = request.scope["principal"]
    fields = {name: getattr(principal, name) for name in Me.model_fields}
    return json_response(fields | {"jobs": principal.jobs and sorted(principal.jobs)})
