"""What the API needs in order to work under a path, behind a proxy that strips it."""

from typing import Any

from fastapi import APIRouter, Request
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse

from swarmeda.config.settings import is_path_prefix

DOCS_FILES = "/static-offline-docs"

router = APIRouter(include_in_schema=False)


def location(request: Request, path: str) -> dict[str, str]:
    """The header, with the path as the client must write it."""
    forwarded = request.headers.get("x-forwarded-prefix", "")
    prefix = request.app.state.backend.settings.path_prefix or (forwarded if is_path_prefix(forwarded) else "")
    return {"Location": prefix.rstrip("/") + path}


@router.get("/docs")
async def read_docs() -> HTMLResponse:
    """Every address in it is relative, so it needs no word of the path."""
    return get_swagger_ui_html(
        openapi_url="docs/openapi.json",
        title="swarmeda - Swagger UI",
        swagger_js_url=f".{DOCS_FILES}/swagger-ui-bundle.js",
        swagger_css_url=f".{DOCS_FILES}/swagger-ui.css",
        swagger_favicon_url=f".{DOCS_FILES}/favicon.png",
        swagger_ui_parameters={"validatorUrl": None},  # its badge would be loaded from another host
    )


@router.get("/docs/openapi.json")
def read_schema_for_docs(request: Request) -> dict[str, Any]:
    return request.app.openapi() | {"servers": [{"url": ".."}]}
