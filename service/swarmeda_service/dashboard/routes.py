"""Serves the page, its files and Plotly's script. None of them is secret, so none needs a key."""

import functools
import gzip
import hashlib
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).parent / "static"
# Named here, because the platform's own table may be wrong, and a browser refuses a module of another type.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Plotly adds style elements, which differ between its releases
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",  # cached, but checked by its ETag, so that an upgrade never mixes old and new modules
    "Vary": "Accept-Encoding",
}


@dataclass(frozen=True)
class _Asset:
    content: bytes
    media_type: str

    @functools.cached_property
    def etag(self) -> str:
        return f'W/"{hashlib.sha256(self.content).hexdigest()[:20]}"'

    @functools.cached_property
    def compressed(self) -> bytes:
        return gzip.compress(self.content, compresslevel=6)

    def response(self, request: Request) -> Response:
        headers = _HEADERS | {"ETag": self.etag}
        if self.etag in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("accept-encoding", ""):
            return Response(self.compressed, 200, headers | {"Content-Encoding": "gzip"}, self.media_type)
        return Response(self.content, 200, headers, self.media_type)


@functools.cache
def _files() -> dict[str, Path]:
    ours = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES}
    return ours | {"plotly.js": Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))}


@functools.cache
def _asset(path: Path) -> _Asset:
    return _Asset(path.read_bytes(), _MEDIA_TYPES[path.suffix])


@functools.cache
def _page(needs_key: bool) -> _Asset:
    """The page is told whether a key is needed, so that it can ask for one before its first request."""
    template = (_STATIC / "index.html").read_bytes()
    return _Asset(template.replace(b"{access}", b"key" if needs_key else b"open"), "text/html")


@router.api_route("/", methods=["GET", "HEAD"])
def read_dashboard(request: Request) -> Response:
    return _page(bool(request.app.state.backend.settings.owners)).response(request)


@router.api_route("/dashboard/{name:path}", methods=["GET", "HEAD"])
def read_dashboard_file(request: Request, name: str) -> Response:
    if name not in _files():
        raise HTTPException(404)
    return _asset(_files()[name]).response(request)
