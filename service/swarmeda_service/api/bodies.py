"""Reads the body of a POST or a PATCH as JSON, whatever its content type says, within the limits."""

import asyncio
import hashlib
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import Request, Response

from swarmeda.config.settings import Settings
from swarmeda.jobs.summary import to_json
from swarmeda.parsing.documents import DocumentError, decode_text, parse_json
from swarmeda.parsing.validation import Model, Path, refuse
from swarmeda.spec.series import MAX_SERIES_LENGTH
from swarmeda.store.replies import Receipt
from swarmeda_service.api.backend import context
from swarmeda_service.api.problems import HttpProblem

M = TypeVar("M", bound=Model)

_SMALL_BYTES = 65_536  # larger bodies are parsed off the event loop
_MAX_KEY_LENGTH = 255
_HOLD_SERIES, _OBSERVED = ("metrics", "series"), ("match", "sigma", "at")


@dataclass(frozen=True)
class Post:
    document: Any
    receipt: Receipt | None
    size: int

    async def read(self, model: type[M]) -> M:
        if self.size <= _SMALL_BYTES:
            return model.model_validate(self.document)
        return await asyncio.to_thread(model.model_validate, self.document)


async def read_post(request: Request) -> Post:
    """An empty body is an empty object."""
    for name in request.query_params:
        refuse((name,), f"is in the query, and a {request.method} takes its fields in the body")
    settings, key = context(request)[0].settings, _idempotency_key(request)
    data = await _read_bytes(request, settings.max_body_bytes)

    def parse() -> Post:
        document = parse_document(data, settings, "the body")
        request.scope["fields"] = list(document) if isinstance(document, dict) else []  # for the log of changes
        return Post(document, _receipt(request, key, document) if key else None, len(data))

    return parse() if len(data) <= _SMALL_BYTES else await asyncio.to_thread(parse)


def parse_document(data: bytes, settings: Settings, name: str) -> Any:
    try:
        text = decode_text(data)
        document = parse_json(text, settings.max_nesting) if text.strip() else None
    except DocumentError as error:
        refuse((), f"{name} {error}")
    _check_lengths(document, (), settings)
    return {} if document is None else document


async def read_upload(request: Request) -> tuple[bytes, Receipt | None]:
    """A body that is a file. Options go in the query, which the route must check."""
    key, data = _idempotency_key(request), await _read_bytes(request, context(request)[0].settings.max_body_bytes)
    query = request.scope["query_string"].decode("latin-1")
    return data, _receipt(request, key, hashlib.sha256(data).hexdigest() + query) if key else None


def _receipt(request: Request, key: str, body: Any) -> Receipt:
    """A limited API key has idempotency keys of its own, so it never gets an answer that was given to another."""
    principal = request.scope["principal"]
    return Receipt.of(principal.key_id or principal.owner, request.scope["path"], key, body)


def _idempotency_key(request: Request) -> str | None:
    if (key := request.headers.get("idempotency-key")) and len(key) > _MAX_KEY_LENGTH:
        refuse(("Idempotency-Key",), f"must have at most {_MAX_KEY_LENGTH} characters")
    return key


async def _read_bytes(request: Request, limit: int) -> bytes:
    too_large = HttpProblem(413, f"the body is over {limit:,} bytes (SWARMEDA_MAX_BODY_BYTES): send less at a time")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > limit:
            raise too_large
    return bytes(data)


def _check_lengths(item: Any, path: Path, settings: Settings) -> None:
    """Before validation, which would take seconds over millions of entries."""
    if not isinstance(item, dict | list):
        return
    if path in (("results",), ("ids",), ("initial",), ("trials",)):
        limit, name = settings.max_trials, "SWARMEDA_MAX_TRIALS"
    elif path in (("bounds",), ("space",)):
        limit, name = settings.max_dimensions, "SWARMEDA_MAX_DIMENSIONS"
    elif isinstance(item, list) and len(path) > 1 and (path[-2] in _HOLD_SERIES or path[-1] in _OBSERVED):
        limit, name = MAX_SERIES_LENGTH, "the longest series"
    else:
        limit, name = max(settings.max_dimensions, 10_000), "SWARMEDA_MAX_DIMENSIONS"
    if len(item) > limit:
        refuse(path, f"has {len(item):,} entries, and the limit is {limit:,} ({name}): send fewer")
    for key, part in item.items() if isinstance(item, dict) else enumerate(item):
        if isinstance(part, dict | list):
            _check_lengths(part, (*path, key), settings)


def json_response(body: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(body if isinstance(body, bytes) else to_json(body), status, headers, "application/json")
