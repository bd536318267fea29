"""The OpenAPI document. Routes read their own bodies, so they describe them here."""

import json
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from swarmeda.spec.answers import ProblemDetails
from swarmeda_service.api.guard import GUARDED_PATHS
from swarmeda_service.api.problems import MEDIA_TYPE
from swarmeda_service.api.versions import IF_MATCH

_SCHEMAS = "#/components/schemas/{model}"
_models: dict[type[BaseModel], None] = {ProblemDetails: None}  # those that FastAPI does not see

_PROBLEMS = {
    401: "The server has API keys, and the request has no valid one",
    403: "The key may not do this. Or the server has no API keys, and the Host or Origin is foreign",
    404: "It does not exist, or this key does not reach it",
    409: "The request does not suit the job's kind or status",
    412: "It has been edited since the version in If-Match",
    413: "The body is too large",
    422: "Bad input, and nothing was changed",
    429: "Too many requests, open jobs or streams",
    503: "The store is down, or no worker is present",
    507: "The store is full",
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat within a day gets the first answer. The same key with another body gets 422",
    "schema": {"type": "string", "maxLength": 255},
}


def takes(model: type[BaseModel], **examples: Any) -> dict[str, Any]:
    """The `openapi_extra` of a POST or a PATCH."""
    _models[model] = None
    content = {
        "schema": {"$ref": _SCHEMAS.format(model=model.__name__)},
        "examples": {name: {"summary": name.replace("_", " "), "value": item} for name, item in examples.items()},
    }
    required = any(field.is_required() for field in model.model_fields.values())
    return {
        "requestBody": {"required": required, "content": {"application/json": content}},
        "parameters": [_IDEMPOTENCY_KEY],
    }


def conditional(extra: dict[str, Any]) -> dict[str, Any]:
    """Adds `If-Match` to what `takes` returned."""
    return extra | {"parameters": [*extra["parameters"], *IF_MATCH["parameters"]]}


def takes_file(*media_types: str) -> dict[str, Any]:
    content = {media: {"schema": {"type": "string", "format": "binary"}} for media in media_types}
    return {"requestBody": {"required": True, "content": content}, "parameters": [_IDEMPOTENCY_KEY]}


def describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    _, bodies = models_json_schema([(model, "validation") for model in _models], ref_template=_SCHEMAS)
    components = document["components"]
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    for schema in bodies["$defs"].values():
        _leave_defaults_optional(schema)
    components["schemas"] |= bodies["$defs"]
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "If the server has keys"}
    }
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if path.startswith(GUARDED_PATHS):
                operation["security"] = [{"key": []}, {}]
            operation["responses"] |= {str(status): _problem(status) for status in _statuses(method, path)}
    return document


def _leave_defaults_optional(schema: dict[str, Any]) -> None:
    """Generators such as openapi-typescript take a field with a `default` to be always there, as in an answer."""
    for field in schema.get("properties", {}).values():
        if (default := field.pop("default", None)) is not None:
            field["x-default"] = default
            field["description"] = f"{field.get('description', '')} (default: {json.dumps(default)})".strip()
        for option in (field, *field.get("anyOf", ())):
            if "properties" in option:  # else they allow no fields but those listed, unlike JSON Schema
                option.setdefault("additionalProperties", True)


def _statuses(method: str, path: str) -> list[int]:
    statuses = {403, 503}
    if path.startswith(GUARDED_PATHS):
        statuses |= {401, 422, 429}
    if "{" in path or (method, path) == ("get", "/v1/jobs"):  # its query may name an experiment
        statuses |= {404, 409}
    if method in ("post", "patch"):
        statuses |= {409, 413, 507}
    if method == "patch":
        statuses.add(412)
    return sorted(statuses)


def _problem(status: int) -> dict[str, Any]:
    schema = {"$ref": _SCHEMAS.format(model=ProblemDetails.__name__)}
    return {"description": _PROBLEMS[status], "content": {MEDIA_TYPE: {"schema": schema}}}
