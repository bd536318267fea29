"""Runs operations with blocking I/O."""

import contextlib
import os
import threading
import weakref
from collections.abc import Iterator
from typing import Any, TypeVar

import httpx

from swarmeda.client.address import DEFAULT_URL
from swarmeda.client.connections import open_pool
from swarmeda.client.protocol import Operation, Query, Request, page, path_of
from swarmeda.client.retry import Retry
from swarmeda.client.server import Server
from swarmeda.errors import SwarmedaError, UnreachableError

__all__ = ["DEFAULT_RETRY_SECONDS", "DEFAULT_URL", "Transport", "path_of"]

T = TypeVar("T")

DEFAULT_RETRY_SECONDS = 30.0


class Transport:
    """Safe to share among threads, and to use after `fork` or pickling."""

    def __init__(
        self, url: str | None = None, api_key: str | None = None, retry_seconds: float = DEFAULT_RETRY_SECONDS
    ) -> None:
        self.__setstate__({"server": Server(url, api_key, retry_seconds)})

    def __getstate__(self) -> dict[str, Server]:
        return {"server": self._server}

    def __setstate__(self, state: dict[str, Server]) -> None:
        self._server, self.url = state["server"], state["server"].url
        self._pools: dict[int, httpx.HTTPTransport] = {}  # by process id: after a fork, answers would get mixed up
        self.close = weakref.finalize(self, _close_own_pool, self._pools)
        self._pool()  # so that a wrong proxy or certificate file is reported now

    def run(self, operation: Operation[T], stop: threading.Event | None = None) -> T:
        """Once `stop` is set, a request that fails is not sent again."""
        with contextlib.closing(operation):
            try:
                request = next(operation)
                while True:
                    try:
                        answer = self.send(request, stop)
                    except SwarmedaError as error:
                        request = operation.throw(error)
                    else:
                        request = operation.send(answer)
            except StopIteration as end:
                return end.value

    def send(self, request: Request, stop: threading.Event | None = None) -> Any:
        return self._server.read(request, self._respond(request, stop))

    def get(self, path: str, query: Query = None) -> Any:
        return self.send(Request("GET", path, query=query))

    def post(self, path: str, body: Any = None) -> Any:
        return self.send(Request("POST", path, body))

    def patch(self, path: str, body: Any) -> Any:
        return self.send(Request("PATCH", path, body))

    def delete(self, path: str) -> None:
        self.send(Request("DELETE", path))

    def items(self, path: str, query: Query = None) -> Iterator[Any]:
        """Every item of a list that comes in pages. A page is fetched when it is needed."""
        cursor = None
        while True:
            answer = self.send(page(path, query, cursor))
            yield from answer["items"]
            if (cursor := answer["next_cursor"]) is None:
                return

    def download(self, path: str, query: Query = None) -> Iterator[bytes]:
        with contextlib.closing(self._respond(Request("GET", path, query=query), stream=True)) as response:
            try:
                yield from response.iter_bytes()
            except httpx.RequestError as error:
                text = f"the download from {self.url} was interrupted, and is incomplete: {error}"
                raise UnreachableError(text) from None

    def _respond(self, request: Request, stop: threading.Event | None = None, stream: bool = False) -> httpx.Response:
        message, retry = self._server.build(request), Retry(self._server, request)
        while True:
            try:
                response = self._pool().handle_request(message)
                if not (stream and response.is_success):
                    with contextlib.closing(response):
                        response.read()
            except httpx.RequestError as error:
                seconds = retry.pause_after(error)
            else:
                if (seconds := retry.pause_after(response)) is None:
                    return response
            if (stop or threading.Event()).wait(seconds):
                raise UnreachableError(retry.cause)

    def _pool(self) -> httpx.HTTPTransport:
        if not self.close.alive:
            raise SwarmedaError("the client is closed: use its jobs inside its `with` block")
        if (pool := self._pools.get(os.getpid())) is None:
            pool = self._pools.setdefault(os.getpid(), open_pool(httpx.HTTPTransport, self._server.address))
        return pool


def _close_own_pool(pools: dict[int, httpx.HTTPTransport]) -> None:
    if pool := pools.get(os.getpid()):
        pool.close()
