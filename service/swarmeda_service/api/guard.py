"""Identifies the caller of each request, limits their rate, and logs who changed what."""

import functools
import logging
import time
from collections.abc import Mapping
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from swarmeda.config.settings import Settings, is_loopback
from swarmeda.jobs.errors import NotFoundError
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda_service.api.access import Principal, authorize
from swarmeda_service.api.keyring import Keyring
from swarmeda_service.api.problems import RETRY_SOON, HttpProblem, as_problem

log = logging.getLogger("swarmeda")

KEYLESS_OWNER = "local"
GUARDED_PATHS = ("/v1", "/metrics")

_KEYLESS = Principal(KEYLESS_OWNER, None)
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
_LOGGED_IDS = {"job_id": "job", "experiment_id": "experiment", "trial": "trial", "key_id": "key"}


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings, keyring: Keyring) -> None:
        self._app = app
        self._settings = settings
        self._keyring = keyring
        self._has_keys = bool(settings.owners)
        self._is_our_host = functools.lru_cache(16)(self._check_host)
        self._allowances: dict[str, tuple[float, float]] = {}  # by owner: requests left, and when

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            principal = await self._identify(scope) if scope["type"] == "http" else None
            if principal:
                scope["principal"], scope["owner"] = principal, principal.owner
                self._spend_request(principal.owner)
                rule, ids = authorize(principal, scope["method"], scope["path"])
                if rule and rule.logged_as:
                    send = _logging_success(send, scope, rule.logged_as, ids)
        except (HttpProblem, NotFoundError, RedisError, NewerFormatError) as error:
            return await as_problem(Request(scope), error).response()(scope, receive, send)
        return await (self._serve_while_valid if principal and principal.key_id else self._app)(scope, receive, send)

    async def _identify(self, scope: Scope) -> Principal | None:
        """None for a path that is open to everyone."""
        headers = Headers(scope=scope)
        if not self._has_keys:
            self._refuse_other_sites(headers.get("host", ""), headers.get("origin"))
        if not scope["path"].startswith(GUARDED_PATHS):
            return None
        if not self._has_keys:
            return _KEYLESS
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and (principal := await self._keyring.find(key.strip())):
            return principal
        cause = "the API key is not valid, or has expired or been revoked" if scheme else "this server needs an API key"
        raise HttpProblem(401, f"{cause}: send the header Authorization: Bearer KEY", _CHALLENGE)

    async def _serve_while_valid(self, scope: Scope, receive: Receive, send: Send) -> None:
        start: Message | None = None

        async def send_and_note(message: Message) -> None:
            nonlocal start
            start = start or message
            await send(message)

        try:
            async with self._keyring.while_valid(scope["principal"]) as timeout:
                await self._app(scope, receive, send_and_note)
        except TimeoutError:
            if not timeout.expired():
                raise
            if start is None:
                problem = HttpProblem(401, "the API key has expired or been revoked", _CHALLENGE)
                await problem.response()(scope, receive, send)
            elif Headers(scope=start).get("content-type", "").startswith("text/event-stream"):
                await send({"type": "http.response.body"})
            # Any other stream is left unfinished. That breaks the connection, so a cut file does not look whole.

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

    def _spend_request(self, owner: str) -> None:
        rate, now = self._settings.max_requests_per_second, time.monotonic()
        left, then = self._allowances.get(owner, (rate, now))
        left = min(rate, left + (now - then) * rate)
        if left < 1:
            raise HttpProblem(
                429, f"over {rate} requests a second (SWARMEDA_MAX_REQUESTS_PER_SECOND): slow down", RETRY_SOON
            )
        self._allowances[owner] = (left - 1, now)


def _logging_success(send: Send, scope: Scope, event: str, ids: Mapping[str, str]) -> Send:
    async def send_and_log(message: Message) -> None:
        if message["type"] == "http.response.start" and message["status"] < 300:
            principal, named = scope["principal"], {_LOGGED_IDS[name]: item for name, item in ids.items()}
            if created := Headers(scope=message).get("location"):
                *_, collection, new_id = created.split("/")
                named[collection.removesuffix("s")] = new_id
            if scope["method"] == "PATCH":
                named["fields"] = scope["fields"]  # their names only, since a value may be a secret
            log.info(event, extra=named | {"owner": principal.owner, "by": principal.name, "by_key": principal.key_id})
        await send(message)

    return send_and_log
