"""Posts JSON to one user's URL, under the outbound policy."""

import asyncio
import functools
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
from standardwebhooks import Webhook

from swarmeda import __version__
from swarmeda.client.address import trusted_authorities
from swarmeda_worker.outbound import Policy, RefusedError, resolve_name
from swarmeda_worker.retries import DeliveryError

_RETRIED_STATUSES = {408, 429, *range(500, 600)}
_LONGEST_RETRY_AFTER = 86_400
_FIRST_CONNECT_SECONDS = 1.5  # long enough for one lost packet


_tls = functools.cache(trusted_authorities)  # loading the certificates is too slow to repeat for each turn


class Sender:
    """One client per URL, because the pool is keyed by address, and another name would skip the certificate check."""

    def __init__(
        self,
        url: str,
        policy: Policy,
        timeout: float,
        max_bytes: int,
        headers: Mapping[str, str] | None = None,
        secret: str | None = None,
    ) -> None:
        self._url, self._policy, self._timeout, self._max_bytes = url, policy, timeout, max_bytes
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

    async def post(self, message_id: str, body: bytes) -> tuple[int, bytes]:
        """A 2xx status and the answer, or a DeliveryError. Errors quote no answer: it may echo a secret header."""
        try:
            async with asyncio.timeout(self._timeout):
                return await self._post_to_any(body, self._signature(message_id, body))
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

    async def _post_to_any(self, body: bytes, headers: dict[str, str]) -> tuple[int, bytes]:
        addresses = self._addresses or await asyncio.to_thread(self._policy.addresses, self._url, resolve_name)
        failure: Exception = OSError("its name has no address")
        # Each of several addresses first gets a short time to connect. Those that were silent then share what is left.
        share = self._timeout / (2 * len(addresses) or 1)
        tries = [(address, min(share, _FIRST_CONNECT_SECONDS) if addresses[1:] else None) for address in addresses]
        while tries:
            address, patience = tries.pop(0)
            try:
                answer = await self._post_to(address, body, headers, patience)
            except httpx.ConnectTimeout:
                tries.append((address, share))
            except httpx.ConnectError as error:
                failure = error
            else:
                self._addresses = [address]
                return answer
        raise failure

    async def _post_to(
        self, address: str, body: bytes, headers: dict[str, str], connect_seconds: float | None
    ) -> tuple[int, bytes]:
        url = httpx.URL(self._url)
        async with self._client.stream(
            "POST",
            url.copy_with(host=address),
            content=body,
            timeout=httpx.Timeout(None, connect=connect_seconds),
            headers={**headers, "Host": url.netloc.decode(), "Content-Type": "application/json"},
            extensions={"sni_hostname": url.raw_host.decode()},
        ) as response:
            status = response.status_code
            if response.is_redirect:
                raise DeliveryError(f"answered {status}, and redirects are not followed: give the final URL")
            if not response.is_success:
                wait = _seconds_to_wait(response.headers.get("Retry-After", ""))
                raise DeliveryError(f"answered {status}", status in _RETRIED_STATUSES, wait)
            answer = bytearray()
            async for chunk in response.aiter_raw():
                answer += chunk
                if len(answer) > self._max_bytes:
                    raise DeliveryError(f"answered with more than {self._max_bytes:,} bytes: send only the results")
            return status, bytes(answer)

    def _signature(self, message_id: str, body: bytes) -> dict[str, str]:
        now = int(time.time())
        headers = {"webhook-id": message_id, "webhook-timestamp": str(now)}
        if self._secret:
            signer = _webhook_for(self._secret)
            headers["webhook-signature"] = signer.sign(message_id, datetime.fromtimestamp(now, UTC), body.decode())
        return headers


def _webhook_for(secret: str) -> Webhook:
    """Reads the secret as the reference library does, and as plain bytes where that cannot."""
    try:
        return Webhook(secret)
    except Exception:  # its errors share no other base, and differ between its releases
        return Webhook(secret.encode())


def _seconds_to_wait(retry_after: str) -> float:
    try:
        seconds = float(retry_after)
    except ValueError:
        try:
            seconds = parsedate_to_datetime(retry_after).timestamp() - time.time()
        except (ValueError, OverflowError):
            return 0.0
    return min(seconds, _LONGEST_RETRY_AFTER) if seconds > 0 else 0.0
