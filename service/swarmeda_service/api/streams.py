"""Responses that stay open, counted against their owner's limit."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator

from fastapi import Request
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from swarmeda_service.api.backend import context
from swarmeda_service.api.problems import RETRY_SOON, HttpProblem


class Stream(StreamingResponse):
    def __init__(
        self, request: Request, chunks: AsyncGenerator[bytes], media_type: str, headers: dict[str, str]
    ) -> None:
        super().__init__(chunks, headers=headers, media_type=media_type)
        self._chunks = chunks
        self._backend, self._owner = context(request)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        counts, most = self._backend.open_streams, self._backend.settings.max_streams
        if counts[self._owner] >= most:
            raise HttpProblem(429, f"{most:,} streams are open already (SWARMEDA_MAX_STREAMS): close one", RETRY_SOON)
        counts[self._owner] += 1
        # Listening for the disconnect frees the place at once, where writing would notice only at the next event.
        writing = asyncio.create_task(self.stream_response(send))
        listening = asyncio.create_task(self.listen_for_disconnect(receive))
        try:
            await asyncio.wait((writing, listening), return_when=asyncio.FIRST_COMPLETED)
        finally:
            counts[self._owner] -= 1
            listening.cancel()
            writing.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await writing  # its failure breaks the connection off, so a cut export never looks whole
            await self._chunks.aclose()
