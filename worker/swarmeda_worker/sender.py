"""Sends requests to one origin, under the outbound policy."""

import asyncio
import contextlib
import functools
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
from standardwebhooks import Webhook

from swarmeda import __version__
from swarmeda.client.address import trusted_authorities
from swarmeda_worker.outbound import Policy, RefusedError, resolve_name
from swarmeda_worker.retries import ANSWER_START_BYTES, DeliveryError

_RETRIED_STATUSES = {408, 429, *range(500, 600)}
_MAX_RETRY_AFTER = 86_400
_FIRST_CONNECT_SECONDS = 1.5  # long enough for one lost packet
_ERROR_BODY_SECONDS = 1.0


_tls = functools.cache(trusted_authorities)  # loading the certificates is too slow to repeat for each claim


@dataclass(frozen=True)
class Message:
    id: str  # the same in each retry, so that the receiver can recognize a repeat
    url: str
    body: bytes
    method: str = "POST"


class Sender:
    """All its messages go to one origin. Connections are pooled by address, so a second host name with the same
    address would skip the certificate check."""

    def __init__(
        self,
        policy: Policy,
        timeout: float,
        max_bytes: int,
        headers: Mapping[str, str] | None = None,
        secret: str | None = None,
    ) -> None:
        self._policy, self._timeout, self._max_bytes = policy, timeout, max_bytes
        self._secret = secret
        self._addresses: list[str] = []
        self._client = httpx.AsyncClient(
            verify=_tls(),
            trust_env=False,  # a proxy would look the name up again
            timeout=None,
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=None),
            headers={"User-Agent": f"swarmeda/{__version__}", "Accept-Encoding": "identity"},
        )
        self._client.headers.update(headers)

    async def aclose(self) -> None:
        await self._client.aclose()

    async def send(self, message: Message) -> tuple[int, bytes]:
        """A 2xx status and the answer's body, or a DeliveryError."""
        try:
            async with asyncio.timeout(self._timeout):
                return await self._send_to_any(message)
        except RefusedError as error:
            raise DeliveryError(f"was refused: {error}") from None
        except TimeoutError:
            self._addresses = []
            raise DeliveryError(f"timed out after {self._timeout:g} seconds", retry=True) from None
        except (httpx.ConnectError, OSError) as error:
            self._addresses = []
            raise DeliveryError(f"could not be reached ({error})", retry=True) from None
        except httpx.HTTPError as error:
            raise DeliveryError(f"broke off its answer ({type(error).__name__})", retry=True) from None

    async def _send_to_any(self, message: Message) -> tuple[int, bytes]:
        addresses = self._addresses or await asyncio.to_thread(self._policy.addresses, message.url, resolve_name)
        failure: Exception = OSError("its name has no address")
        # Each of several addresses first gets a short time to connect. Those that were silent then share what is left.
        share = self._timeout / (2 * len(addresses) or 1)
        tries = [(address, min(share, _FIRST_CONNECT_SECONDS) if addresses[1:] else None) for address in addresses]
        while tries:
            address, connect_seconds = tries.pop(0)
            try:
                answer = await self._send_to(address, message, connect_seconds)
            except httpx.ConnectTimeout:
                tries.append((address, share))
            except httpx.ConnectError as error:
                failure = error
            else:
                self._addresses = [address]
                return answer
        raise failure

    async def _send_to(self, address: str, message: Message, connect_seconds: float | None) -> tuple[int, bytes]:
        url = httpx.URL(message.url)
        async with self._client.stream(
            message.method,
            url.copy_with(host=address),
            content=message.body,
            timeout=httpx.Timeout(None, connect=connect_seconds),
            headers=self._headers_of(message) | {"Host": url.netloc.decode()},
            extensions={"sni_hostname": url.raw_host.decode()},
        ) as response:
            status = response.status_code
            if response.is_redirect:
                raise DeliveryError(f"answered {status}, and redirects are not followed: give the final URL")
            if not response.is_success:
                wait = _seconds_to_wait(response.headers.get("Retry-After", ""))
                raise DeliveryError(f"answered {status}", status in _RETRIED_STATUSES, wait, await _start_of(response))
            answer = bytearray()
            async for chunk in response.aiter_raw():
                answer += chunk
                if len(answer) > self._max_bytes:
                    raise DeliveryError(f"answered with more than {self._max_bytes:,} bytes: send only the results")
            return status, bytes(answer)

    def _headers_of(self, message: Message) -> dict[str, str]:
        now = datetime.now(UTC)
        headers = {"webhook-id": message.id, "webhook-timestamp": str(int(now.timestamp()))}
        if self._secret:
            headers["webhook-signature"] = Webhook(self._secret).sign(message.id, now, message.body.decode())
        return headers | ({"Content-Type": "application/json"} if message.body else {})


async def _start_of(response: httpx.Response) -> bytes:
    """The status already says what went wrong, so a body that is slow or breaks off is no further error."""
    start = b""
    with contextlib.suppress(TimeoutError, httpx.HTTPError):
        async with asyncio.timeout(_ERROR_BODY_SECONDS):
            async for chunk in response.aiter_raw():
                if len(start := start + chunk) >= ANSWER_START_BYTES:
                    break
    return start


def _seconds_to_wait(retry_after: str) -> float:
    try:
        seconds = float(retry_after)
    except ValueError:
        try:
            seconds = parsedate_to_datetime(retry_after).timestamp() - time.time()
        except (ValueError, OverflowError):
            return 0.0
    return min(seconds, _MAX_RETRY_AFTER) if seconds > 0 else 0.0
