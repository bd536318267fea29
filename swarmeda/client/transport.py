"""HTTP to one server: authentication, safe retries, paging, and refusals as exceptions."""

import logging
import math
import os
import random
import re
import threading
import time
import uuid
import weakref
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

import httpx

from swarmeda.client.encoding import encode
from swarmeda.config.settings import is_loopback
from swarmeda.errors import ApiError, InvalidRequestError, NotFoundError, SpecError, SwarmedaError, UnreachableError

log = logging.getLogger("swarmeda")

DEFAULT_URL = "http://127.0.0.1:8000"
DEFAULT_RETRY_SECONDS = 30.0

_FIRST_CONTACT_SECONDS = 2.0  # a server that never answered is more likely absent than restarting
_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 90  # the longest long poll, and then some
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 2.0
_QUIET_SECONDS = 2.0  # a shorter outage is not worth a warning
_REFUSALS = {404: NotFoundError, 422: InvalidRequestError}

Query = Mapping[str, Any] | None


def path_of(collection: str, item_id: str) -> str:
    """The id is a user's text, which must not reach another route."""
    if not (item_id := item_id.strip()).strip("."):
        raise SpecError(f"{item_id!r} is not an id")
    return f"/v1/{collection}/{quote(item_id, safe='')}"


class Transport:
    """Safe to share among threads. Every POST carries an idempotency key, so any request may be repeated."""

    def __init__(
        self, url: str | None = None, api_key: str | None = None, retry_seconds: float = DEFAULT_RETRY_SECONDS
    ) -> None:
        base = _read_url(url or os.environ.get("SWARMEDA_URL") or DEFAULT_URL)
        key = (api_key or os.environ.get("SWARMEDA_API_KEY", "")).strip()
        if not re.fullmatch(r"[!-~]*", key):
            raise SpecError("the API key must be ASCII with no spaces")
        self.url = str(base.copy_with(userinfo=b"")).rstrip("/")
        self._retry_seconds = retry_seconds
        self._has_answered = False
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(_ANSWER_SECONDS, connect=_CONNECT_SECONDS),
            mounts={f"all://{base.netloc.decode()}": None} if is_loopback(base.host) else None,  # never by proxy
        )
        self.close = weakref.finalize(self, self._http.close)

    def get(self, path: str, query: Query = None, *, until: threading.Event | None = None) -> Any:
        """With `until`, an outage is waited out, however long it is, until that event is set."""
        return self._read(self._send(self._request("GET", path, query), until))

    def post(self, path: str, body: Any = None, *, until: threading.Event | None = None) -> Any:
        headers = {"Content-Type": "application/json", "Idempotency-Key": uuid.uuid4().hex}
        request = self._request("POST", path, content=encode({} if body is None else body), headers=headers)
        return self._read(self._send(request, until))

    def delete(self, path: str) -> None:
        self._send(self._request("DELETE", path))

    def items(self, path: str, query: Query = None) -> Iterator[Any]:
        """Every item of a paged list. A page is fetched when it is needed."""
        cursor = None
        while True:
            page = self.get(path, {**(query or {}), "cursor": cursor})
            yield from page["items"]
            if (cursor := page["next_cursor"]) is None:
                return

    def download(self, path: str, query: Query = None) -> Iterator[bytes]:
        response = self._send(self._request("GET", path, query), stream=True)
        try:
            yield from response.iter_bytes()
        except httpx.RequestError as error:
            raise UnreachableError(f"the download from {self.url} broke off, and is incomplete: {error}") from None
        finally:
            response.close()

    def _request(self, method: str, path: str, query: Query = None, **options: Any) -> httpx.Request:
        given = {name: item for name, item in (query or {}).items() if item is not None}
        return self._http.build_request(method, path, params=given, **options)

    def _send(
        self, request: httpx.Request, until: threading.Event | None = None, stream: bool = False
    ) -> httpx.Response:
        outage: _Outage | None = None
        while True:
            if self._http.is_closed:
                raise SwarmedaError("the client is closed: use its jobs inside its `with` block")
            asked_pause = 0.0
            try:
                response = self._http.send(request, stream=stream)
                if not response.is_success:
                    response.read()
            except httpx.RequestError as error:
                cause = f"no answer from {self.url} ({str(error) or type(error).__name__})"
                if not self._has_answered:
                    cause += ": start a server with `swarmeda up`, or give the URL of yours in SWARMEDA_URL"
            else:
                self._has_answered = True
                deleted_before = outage and request.method == "DELETE" and response.status_code == 404
                if response.is_success or deleted_before:
                    return response
                refusal = self._refusal(response)
                if not _may_pass(response, patient=until is not None):
                    raise refusal
                cause, asked_pause = str(refusal), _retry_after(response)
            outage = outage or _Outage(until)
            outage.pause(cause, asked_pause, self._patience(until))

    def _patience(self, until: threading.Event | None) -> float:
        if not self._has_answered:
            return min(self._retry_seconds, _FIRST_CONTACT_SECONDS)
        return self._retry_seconds if until is None else math.inf

    def _read(self, response: httpx.Response) -> Any:
        try:
            return response.json()
        except ValueError:
            raise ApiError(
                f"{self.url} did not answer in JSON: is it a swarmeda server?", response.status_code
            ) from None

    def _refusal(self, response: httpx.Response) -> ApiError:
        status = response.status_code
        if not _is_problem(response):
            moved = f" to {response.headers['location']}" if response.has_redirect_location else ""
            detail = f"{self.url} answered {status} {response.reason_phrase}{moved}: is it a swarmeda server's URL?"
            return ApiError(detail, status)
        problem = self._read(response)
        cure = " (clients read the key from SWARMEDA_API_KEY)" if status == 401 else ""
        detail = f"{problem.get('detail', response.reason_phrase)}{cure}"
        return _REFUSALS.get(status, ApiError)(detail, status, problem.get("errors", ()))


class _Outage:
    """Paces the repeats of one request."""

    def __init__(self, until: threading.Event | None) -> None:
        self._until = until or threading.Event()
        self._start = time.monotonic()
        self._backoff = _FIRST_PAUSE_SECONDS
        self._warned = False

    def pause(self, cause: str, at_least: float, patience: float) -> None:
        """Waits before the next attempt, or raises if there is to be none."""
        elapsed = time.monotonic() - self._start
        # The system's generator leaves the user's seeded one alone.
        seconds = max(at_least, self._backoff * random.SystemRandom().uniform(0.5, 1))
        self._backoff = min(2 * self._backoff, _LONGEST_PAUSE_SECONDS)
        if elapsed + seconds > patience:
            raise UnreachableError(cause) from None
        if elapsed + seconds > _QUIET_SECONDS and not self._warned:
            self._warned = True
            log.warning("%s; still trying", cause)
        if self._until.wait(seconds):
            raise UnreachableError(cause) from None


def _read_url(text: str) -> httpx.URL:
    text = text.strip()
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
        if url.scheme in ("http", "https") and url.host and 0 <= (url.port or 0) < 2**16:
            return url.copy_with(query=None, fragment=None)
    except httpx.InvalidURL:
        pass
    raise SpecError(f"the server's URL must look like {DEFAULT_URL}")


def _is_problem(response: httpx.Response) -> bool:
    return response.headers.get("content-type", "").startswith("application/problem+json")


def _may_pass(response: httpx.Response, patient: bool) -> bool:
    """The server marks a passing refusal with Retry-After. A proxy in front of it does not."""
    if not _is_problem(response):
        return response.status_code in (408, 429, 502, 503, 504)
    store_is_full = response.status_code == 507
    return "retry-after" in response.headers or (patient and store_is_full)


def _retry_after(response: httpx.Response) -> float:
    text = response.headers.get("retry-after", "")
    return float(text) if re.fullmatch(r"[0-9]{1,6}", text) else 0.0
