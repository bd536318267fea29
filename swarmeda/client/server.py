"""One server as both clients see it: how a request is built, and how an answer is read. There is no I/O here."""

import functools
import os
import re
from typing import Any
from urllib.parse import urlencode

import httpx

from swarmeda.client.address import DEFAULT_URL, read_address
from swarmeda.client.connections import TIMEOUTS
from swarmeda.client.encoding import encode
from swarmeda.client.protocol import Request
from swarmeda.errors import ApiError, InvalidRequestError, NotFoundError, SpecError

_ERRORS = {404: NotFoundError, 422: InvalidRequestError}

_parse_url = functools.lru_cache(httpx.URL)  # parsing would take an eighth of a request's CPU time


class Server:
    def __init__(self, url: str | None, api_key: str | None, retry_seconds: float) -> None:
        self.address = address = read_address(url or os.environ.get("SWARMEDA_URL") or DEFAULT_URL)
        self.url = address.origin + address.prefix
        self.retry_seconds = retry_seconds
        self.has_answered = False
        key = (api_key or os.environ.get("SWARMEDA_API_KEY", "")).strip()
        if not re.fullmatch(r"[!-~]*", key):
            raise SpecError("the API key must be ASCII with no spaces")
        if key and address.basic_login:
            raise SpecError(
                f"the URL has a user:password@ login, and {'api_key' if api_key else 'SWARMEDA_API_KEY'} gives an API "
                "key. Both need the Authorization header, which holds only one: remove the login or the key"
            )
        self._headers = {"User-Agent": "swarmeda", "Accept-Encoding": "gzip"}
        if login := address.basic_login or (key and f"Bearer {key}"):
            self._headers["Authorization"] = login

    def build(self, request: Request) -> httpx.Request:
        """Every change gets an idempotency key, so that it takes effect once however often it is sent."""
        headers, body = {**self._headers, **request.headers}, request.body
        if request.method in ("POST", "PATCH"):
            headers["Idempotency-Key"] = os.urandom(16).hex()
            headers["Content-Type"] = "application/octet-stream" if isinstance(body, bytes) else "application/json"
            body = body if isinstance(body, bytes) else encode({} if body is None else body)
        given = {name: _as_text(item) for name, item in (request.query or {}).items() if item is not None}
        try:
            url = _parse_url(self.url + request.path + (f"?{urlencode(given, doseq=True)}" if given else ""))
            return httpx.Request(request.method, url, headers=headers, content=body, extensions={"timeout": TIMEOUTS})
        except (httpx.InvalidURL, UnicodeError) as error:
            raise SpecError(f"the request cannot be sent: {error}") from None

    def read(self, request: Request, response: httpx.Response) -> Any:
        if request.method == "DELETE":
            return None
        try:
            return response.content if request.raw else response.json()
        except ValueError:
            text = f"{self.url} did not answer in JSON: is it a swarmeda server?"
            raise ApiError(text, response.status_code) from None

    def error_of(self, response: httpx.Response) -> ApiError:
        status, reason = response.status_code, response.reason_phrase
        if (problem := problem_of(response)) is None:
            moved = f" to {response.headers['location']}" if response.has_redirect_location else ""
            return ApiError(f"{self.url} answered {status} {reason}{moved}: is it a swarmeda server's URL?", status)
        hint = " (clients read the key from SWARMEDA_API_KEY)" if status == 401 else ""
        detail = problem.get("detail") or f"{self.url} answered {status} {problem.get('title') or reason}"
        return _ERRORS.get(status, ApiError)(f"{detail}{hint}", status, problem.get("errors") or ())


def problem_of(response: httpx.Response) -> dict[str, Any] | None:
    """The body, if it holds problem details (RFC 9457), as every error of the server does."""
    if not response.headers.get("content-type", "").startswith("application/problem+json"):
        return None
    try:
        problem = response.json()
    except ValueError:
        return None
    return problem if isinstance(problem, dict) else None


def _as_text(item: Any) -> Any:
    return str(item).lower() if isinstance(item, bool) else item
