"""Runs operations on asyncio."""

import asyncio
import contextlib
from typing import Any, TypeVar

import httpx

from swarmeda.client.connections import open_pool
from swarmeda.client.protocol import Operation, Request
from swarmeda.client.retry import Retry
from swarmeda.client.server import Server
from swarmeda.errors import SwarmedaError, UnreachableError

T = TypeVar("T")


class AsyncTransport:
    """As `Transport`, for the tasks of one event loop at a time."""

    def __init__(self, server: Server) -> None:
        self._server, self.url = server, server.url
        self._pool = open_pool(httpx.AsyncHTTPTransport, server.address)
        self._loop: asyncio.AbstractEventLoop | None = None  # to which the pool's connections belong
        self._is_closed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return AsyncTransport, (self._server,)

    async def close(self) -> None:
        if not self._is_closed:
            pool, self._is_closed = self._current_pool(), True
            await pool.aclose()

    async def run(self, operation: Operation[T], stop: asyncio.Event | None = None) -> T:
        with contextlib.closing(operation):
            try:
                request = next(operation)
                while True:
                    try:
                        answer = await self.send(request, stop)
                    except SwarmedaError as error:
                        request = operation.throw(error)
                    else:
                        request = operation.send(answer)
            except StopIteration as end:
                return end.value

    async def send(self, request: Request, stop: asyncio.Event | None = None) -> Any:
        message, retry = self._server.build(request), Retry(self._server, request)
        while True:
            try:
                async with contextlib.aclosing(await self._current_pool().handle_async_request(message)) as response:
                    await response.aread()
            except httpx.RequestError as error:
                seconds = retry.pause_after(error)
            else:
                if (seconds := retry.pause_after(response)) is None:
                    return self._server.read(request, response)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await (stop or asyncio.Event()).wait()
                raise UnreachableError(retry.cause)

    def _current_pool(self) -> httpx.AsyncHTTPTransport:
        if self._is_closed:
            raise SwarmedaError("the client is closed: use its jobs inside its `async with` block")
        previous, self._loop = self._loop, asyncio.get_running_loop()
        if previous not in (None, self._loop):  # as in a second `asyncio.run`
            self._pool = open_pool(httpx.AsyncHTTPTransport, self._server.address)
        return self._pool
