"""One attempt at one request, over connections that are kept open. Safe among threads, and across `fork`."""

import contextlib
import os
import select
import socket
from collections import deque
from collections.abc import Generator
from typing import TYPE_CHECKING

from swarmeda.client.address import Address, proxy_for, trusted_authorities
from swarmeda.client.wire import Answer, Head, Request
from swarmeda.errors import SpecError

if TYPE_CHECKING:
    import httpx

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 90  # the longest long poll, and then some
_MAX_IDLE = 32  # connections; a burst of threads must not hold the server's sockets for ever


class NoAnswerError(Exception):
    """The connection could not be made, or broke."""


Exchange = Generator[Head | bytes, None, None]
"""The answer's head, and then its body in chunks. Closing it early drops the connection."""


def connections_to(address: Address) -> "Direct | Proxied":
    proxy = proxy_for(address)
    return Proxied(address, proxy) if proxy else Direct(address)


class Direct:
    """Over plain sockets, because httpx takes longer over a request than the server does."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._host = address.origin.partition("://")[2]
        self._tls = trusted_authorities() if address.scheme == "https" else None
        self._idle: deque[socket.socket] = deque()  # needs no lock, which a fork could leave held
        self._process = os.getpid()
        self._closed = False

    def exchange(self, request: Request) -> Exchange:
        connection, reusable = None, False
        try:
            connection = self._take()
            # A server that refuses a large body may hang up before all is sent, and its answer says why.
            with contextlib.suppress(BrokenPipeError, ConnectionResetError):
                connection.sendall(request.encode(self._host))
            answer = Answer(connection)
            yield answer.head()
            yield from answer.body()
            reusable = answer.keeps_connection and len(self._idle) < _MAX_IDLE and not self._closed
        except OSError as error:
            raise NoAnswerError(str(error) or type(error).__name__) from None
        finally:
            if connection and reusable:
                self._idle.append(connection)
            elif connection:
                connection.close()

    def close(self) -> None:
        self._closed = True
        self._drop_idle()

    def _drop_idle(self) -> None:
        with contextlib.suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _take(self) -> socket.socket:
        if self._process != os.getpid():  # these are the parent's, and answers would cross
            self._drop_idle()
            self._process = os.getpid()
        with contextlib.suppress(IndexError):
            while _has_hung_up(connection := self._idle.pop()):
                connection.close()
            return connection
        connection = socket.create_connection((self._address.host, self._address.port), _CONNECT_SECONDS)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._tls:
            connection = self._tls.wrap_socket(connection, server_hostname=self._address.host)
        connection.settimeout(_ANSWER_SECONDS)
        return connection


def _has_hung_up(idle: socket.socket) -> bool:
    """There is nothing to read on an idle connection but its end."""
    if not hasattr(select, "poll"):  # Windows
        return bool(select.select([idle], [], [], 0)[0])
    poll = select.poll()
    poll.register(idle, select.POLLIN)
    return bool(poll.poll(0))


class Proxied:
    """Through httpx, which knows HTTP, HTTPS and SOCKS proxies and their logins."""

    def __init__(self, address: Address, proxy: str) -> None:
        self._address, self._proxy = address, proxy
        self._clients = {os.getpid(): self._open()}

    def exchange(self, request: Request) -> Exchange:
        import httpx

        client = self._clients.get(os.getpid()) or self._clients.setdefault(os.getpid(), self._open())
        url = self._address.origin + request.target
        try:
            with client.stream(request.method, url, content=request.body, headers=request.headers) as response:
                yield Head(response.status_code, response.reason_phrase, response.headers)
                yield from response.iter_bytes()
        except httpx.RequestError as error:
            raise NoAnswerError(f"by the environment's proxy: {str(error) or type(error).__name__}") from None

    def close(self) -> None:
        if client := self._clients.get(os.getpid()):
            client.close()

    def _open(self) -> "httpx.Client":
        import httpx  # slow to import

        timeout = httpx.Timeout(_ANSWER_SECONDS, connect=_CONNECT_SECONDS)
        cure = f"or add {self._address.host} to NO_PROXY"
        try:
            return httpx.Client(proxy=self._proxy, trust_env=False, verify=trusted_authorities(), timeout=timeout)
        except ImportError:
            raise SpecError(f"the environment names a SOCKS proxy: pip install 'httpx[socks]', {cure}") from None
        except SpecError:
            raise
        except (ValueError, httpx.InvalidURL):  # the message would show the proxy's password
            raise SpecError(f"the environment's proxy is no http, https or socks5 URL: mend it, {cure}") from None
