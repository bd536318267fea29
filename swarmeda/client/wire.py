"""HTTP/1.1 on one socket. The parser is httptools: the standard library's took a fifth of a whole round trip."""

import socket
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import httptools

_CHUNK_BYTES = 2**16


class Request(NamedTuple):
    method: str
    target: str  # the path and the query, quoted
    headers: Mapping[str, str]
    body: bytes | None = None

    def encode(self, host: str) -> bytes:
        """Whole, so that it takes one packet and wakes the server once."""
        headers = "".join(f"{name}: {text}\r\n" for name, text in self.headers.items())
        length = "" if self.body is None else f"Content-Length: {len(self.body)}\r\n"
        head = f"{self.method} {self.target} HTTP/1.1\r\nHost: {host}\r\nAccept-Encoding: identity\r\n{headers}{length}"
        return f"{head}\r\n".encode("ascii") + (self.body or b"")


class Head(NamedTuple):
    status: int
    reason: str
    headers: Mapping[str, str]  # by names in lower case


class Answer:
    """Read `head` and then `body`. Both raise OSError if it breaks off or is no HTTP. The parser calls `on_…`."""

    def __init__(self, connection: socket.socket) -> None:
        self.keeps_connection = False
        self._connection = connection
        self._parser: httptools.HttpResponseParser | None = httptools.HttpResponseParser(self)
        self._head: Head | None = None
        self._chunks: list[bytes] = []
        self._is_complete = False

    def head(self) -> Head:
        while self._head is None:
            self._receive()
        return self._head

    def body(self) -> Iterator[bytes]:
        while self._chunks or not self._is_complete:
            if not self._chunks:
                self._receive()
            chunks, self._chunks = self._chunks, []
            yield from chunks
        self._parser = None  # it refers back to this, and the pair would wait for the garbage collector

    def _receive(self) -> None:
        assert self._parser is not None
        if data := self._connection.recv(_CHUNK_BYTES):
            try:
                self._parser.feed_data(data)
            except (httptools.HttpParserError, httptools.HttpParserUpgrade):
                raise ConnectionError("its answer is not HTTP") from None
        elif self._head and self._head.headers.keys().isdisjoint(("content-length", "transfer-encoding")):
            self._is_complete = True  # such a body ends with the connection
        else:
            raise ConnectionError("it hung up")

    def on_message_begin(self) -> None:
        self._reason = b""
        self._headers: dict[str, str] = {}

    def on_status(self, reason: bytes) -> None:
        self._reason += reason

    def on_header(self, name: bytes, text: bytes) -> None:
        self._headers[name.decode("latin-1").lower()] = text.decode("latin-1").strip()

    def on_headers_complete(self) -> None:
        if self._parser and (status := self._parser.get_status_code()) >= 200:  # below that, the real one follows
            self._head = Head(status, self._reason.decode("latin-1"), self._headers)

    def on_body(self, chunk: bytes) -> None:
        self._chunks.append(chunk)

    def on_message_complete(self) -> None:
        if self._parser and self._head:
            self._is_complete, self.keeps_connection = True, self._parser.should_keep_alive()
