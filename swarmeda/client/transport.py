"""HTTP to one server: authentication, safe retries, paging, and refusals as exceptions."""

import contextlib
import json
import logging
import math
import os
import random
import re
import threading
import time
import weakref
from collections.abc import Iterator, Mapping
from typing import Any, cast
from urllib.parse import quote, urlencode

from swarmeda.client.address import DEFAULT_URL, read_address
from swarmeda.client.connections import NoAnswerError, connections_to
from swarmeda.client.encoding import encode
from swarmeda.client.wire import Head, Request
from swarmeda.errors import ApiError, InvalidRequestError, NotFoundError, SpecError, SwarmedaError, UnreachableError

__all__ = ["DEFAULT_RETRY_SECONDS", "DEFAULT_URL", "Query", "Transport", "path_of"]

log = logging.getLogger("swarmeda")

DEFAULT_RETRY_SECONDS = 30.0

_FIRST_CONTACT_SECONDS = 2.0  # a server that never answered is more likely absent than restarting
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 2.0
_QUIET_SECONDS = 2.0  # a shorter outage is not worth a warning
_REFUSALS = {404: NotFoundError, 422: InvalidRequestError}
_JSON = "application/json"

Query = Mapping[str, Any] | None


def path_of(collection: str, item_id: str) -> str:
    """The id is a user's text, which must not reach another route."""
    if not (item_id := item_id.strip()).strip("."):
        raise SpecError(f"{item_id!r} is not an id")
    return f"/v1/{collection}/{quote(item_id, safe='')}"


class Transport:
    """Safe to share among threads and processes. Every change carries an idempotency key, so it may be repeated."""

    def __init__(
        self, url: str | None = None, api_key: str | None = None, retry_seconds: float = DEFAULT_RETRY_SECONDS
    ) -> None:
        url = url or os.environ.get("SWARMEDA_URL") or DEFAULT_URL
        address = read_address(url)
        key = (api_key or os.environ.get("SWARMEDA_API_KEY", "")).strip()
        if not re.fullmatch(r"[!-~]*", key):
            raise SpecError("the API key must be ASCII with no spaces")
        self.url = address.origin + address.prefix
        self._arguments = (url, key, retry_seconds)
        self._prefix = address.prefix
        self._headers = {"User-Agent": "swarmeda"}
        if login := address.basic_login or (key and f"Bearer {key}"):
            self._headers["Authorization"] = login
        self._retry_seconds = retry_seconds
        self._has_answered = False
        self._connections = connections_to(address)
        self.close = weakref.finalize(self, self._connections.close)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy opens connections of its own."""
        return Transport, self._arguments, {"_has_answered": self._has_answered}

    def get(self, path: str, query: Query = None, *, until: threading.Event | None = None) -> Any:
        """With `until`, an outage is waited out, however long it is, until that event is set."""
        return self._ask(Request("GET", self._target(path, query), self._headers), until)

    def post(self, path: str, body: Any = None, *, until: threading.Event | None = None) -> Any:
        return self._ask(self._change("POST", path, encode({} if body is None else body), _JSON), until)

    def patch(self, path: str, body: Any) -> Any:
        return self._ask(self._change("PATCH", path, encode(body), _JSON))

    def upload(self, path: str, data: bytes, content_type: str = "application/octet-stream") -> Any:
        return self._ask(self._change("POST", path, data, content_type))

    def delete(self, path: str) -> None:
        self._send(Request("DELETE", self._target(path), self._headers))

    def items(self, path: str, query: Query = None) -> Iterator[Any]:
        """Every item of a paged list. A page is fetched when it is needed."""
        cursor = None
        while True:
            page = self.get(path, {**(query or {}), "cursor": cursor})
            yield from page["items"]
            if (cursor := page["next_cursor"]) is None:
                return

    def download(self, path: str, query: Query = None) -> Iterator[bytes]:
        _, chunks = self._send(Request("GET", self._target(path, query), self._headers), stream=True)
        try:
            yield from chunks
        except NoAnswerError as error:
            raise UnreachableError(f"the download from {self.url} broke off, and is incomplete: {error}") from None

    def _target(self, path: str, query: Query = None) -> str:
        given = {name: _as_text(item) for name, item in (query or {}).items() if item is not None}
        return self._prefix + path + (f"?{urlencode(given)}" if given else "")

    def _change(self, method: str, path: str, body: bytes, content_type: str) -> Request:
        headers = {**self._headers, "Content-Type": content_type, "Idempotency-Key": os.urandom(16).hex()}
        return Request(method, self._prefix + path, headers, body)

    def _ask(self, request: Request, until: threading.Event | None = None) -> Any:
        return self._read(*self._send(request, until))

    def _send(
        self, request: Request, until: threading.Event | None = None, stream: bool = False
    ) -> tuple[Head, Iterator[bytes]]:
        outage: _Outage | None = None
        while True:
            if not self.close.alive:
                raise SwarmedaError("the client is closed: use its jobs inside its `with` block")
            asked_pause = 0.0
            try:
                exchange = self._connections.exchange(request)
                head, chunks = cast(Head, next(exchange)), cast(Iterator[bytes], exchange)
                succeeded = 200 <= head.status < 300
                if not (stream and succeeded):
                    chunks = iter(list(chunks))
            except NoAnswerError as error:
                cause = f"no answer from {self.url} ({error})"
                if not self._has_answered:
                    cause += ": start a server with `swarmeda up`, or give the URL of yours in SWARMEDA_URL"
            else:
                self._has_answered = True
                deleted_before = outage and request.method == "DELETE" and head.status == 404
                if succeeded or deleted_before:
                    return head, chunks
                refusal = self._refusal(head, chunks)
                if not _may_pass(head, patient=until is not None):
                    raise refusal
                cause, asked_pause = str(refusal), _retry_after(head)
            outage = outage or _Outage(until)
            outage.pause(cause, asked_pause, self._patience(until))

    def _patience(self, until: threading.Event | None) -> float:
        if not self._has_answered:
            return min(self._retry_seconds, _FIRST_CONTACT_SECONDS)
        return self._retry_seconds if until is None else math.inf

    def _read(self, head: Head, chunks: Iterator[bytes]) -> Any:
        with contextlib.suppress(ValueError):
            return json.loads(b"".join(chunks))
        raise ApiError(f"{self.url} did not answer in JSON: is it a swarmeda server?", head.status)

    def _refusal(self, head: Head, chunks: Iterator[bytes]) -> ApiError:
        status = head.status
        if not _is_problem(head):
            moved = f" to {head.headers['location']}" if 300 <= status < 400 and "location" in head.headers else ""
            return ApiError(
                f"{self.url} answered {status} {head.reason}{moved}: is it a swarmeda server's URL?", status
            )
        problem = self._read(head, chunks)
        cure = " (clients read the key from SWARMEDA_API_KEY)" if status == 401 else ""
        detail = f"{problem.get('detail', head.reason)}{cure}"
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


def _as_text(item: Any) -> str:
    return str(item).lower() if isinstance(item, bool) else str(item)


def _is_problem(head: Head) -> bool:
    return head.headers.get("content-type", "").startswith("application/problem+json")


def _may_pass(head: Head, patient: bool) -> bool:
    """The server marks a passing refusal with Retry-After. A proxy in front of it does not."""
    if not _is_problem(head):
        return head.status in (408, 429, 502, 503, 504)
    store_is_full = head.status == 507
    return "retry-after" in head.headers or (patient and store_is_full)


def _retry_after(head: Head) -> float:
    text = head.headers.get("retry-after", "")
    return float(text) if re.fullmatch(r"[0-9]{1,6}", text) else 0.0
