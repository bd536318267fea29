"""Who is let in, as which owner, and how often."""

import functools
import hashlib
import hmac
import time
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from swarmeda.config.settings import Settings, is_loopback
from swarmeda_service.api.access import Principal
from swarmeda_service.api.problems import RETRY_SOON, HttpProblem

KEYLESS_OWNER = "local"
GUARDED_PATHS = ("/v1", "/metrics")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._owners = [(_digest(key), owner) for key, owner in settings.owners.items()]
        self._is_our_host = functools.lru_cache(16)(self._check_host)
        self._allowances: dict[str, tuple[float, float]] = {}  # by owner: requests left, and when

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            try:
                self._admit(scope, Headers(scope=scope))
            except HttpProblem as problem:
                await problem.response()(scope, receive, send)
                return
        await self._app(scope, receive, send)

    def _admit(self, scope: Scope, headers: Headers) -> None:
        if not self._owners:
            self._refuse_other_sites(headers.get("host", ""), headers.get("origin"))
        if scope["path"].startswith(GUARDED_PATHS):
            scope["owner"] = self._owner(headers.get("authorization", "")) if self._owners else KEYLESS_OWNER
            scope["principal"] = Principal(scope["owner"], scope["owner"] if self._owners else None)
            self._spend_request(scope["owner"])

    def _refuse_other_sites(self, host: str, origin: str | None) -> None:
        """With no key to prove it, a request may come from any web page that the user has open."""
        if not self._is_our_host(host):
            raise HttpProblem(
                403, "this server has no API keys, and the Host is foreign: add it to SWARMEDA_ALLOWED_HOSTS"
            )
        if origin is not None and origin.lower() not in (f"http://{host.lower()}", f"https://{host.lower()}"):
            raise HttpProblem(403, "this server has no API keys, so it refuses requests from another Origin")

    def _check_host(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if "@" not in host and (is_loopback(name) or name in self._settings.allowed_hosts):
                return True
            ip_address(name)
        except ValueError:
            return False
        return not is_loopback(self._settings.host)  # a page can rebind a name to us, but not an address

    def _owner(self, authorization: str) -> str:
        scheme, _, key = authorization.partition(" ")
        given = _digest(key.strip())
        # Digests have one length, and every one is compared, so the time says nothing about any key.
        matches = [owner for digest, owner in self._owners if hmac.compare_digest(digest, given)]
        if scheme.lower() == "bearer" and matches:
            return matches[0]
        cause = "the API key is not valid" if authorization else "this server needs an API key"
        raise HttpProblem(401, f"{cause}: send the header Authorization: Bearer KEY", {"WWW-Authenticate": "Bearer"})

    def _spend_request(self, owner: str) -> None:
        rate, now = self._settings.max_requests_per_second, time.monotonic()
        left, then = self._allowances.get(owner, (rate, now))
        left = min(rate, left + (now - then) * rate)
        if left < 1:
            raise HttpProblem(
                429, f"over {rate} requests a second (SWARMEDA_MAX_REQUESTS_PER_SECOND): slow down", RETRY_SOON
            )
        self._allowances[owner] = (left - 1, now)


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()
