"""Whether a request is sent again, and when: exponential backoff with jitter. There is no I/O here."""

import logging
import math
import random
import re
import time
from email.utils import mktime_tz, parsedate_tz

import httpx

from swarmeda.client.protocol import Request
from swarmeda.client.server import Server, problem_of
from swarmeda.errors import UnreachableError

log = logging.getLogger("swarmeda")

_FIRST_CONTACT_SECONDS = 2.0  # a server that never answered is more likely absent than restarting
_FIRST_PAUSE_SECONDS = 0.1
_MAX_PAUSE_SECONDS = 2.0
_QUIET_SECONDS = 2.0  # a shorter outage is not worth a warning
_GATEWAY_STATUSES = (408, 502, 504, 520, 521, 522, 523, 524)  # only a proxy sends these; 52x are Cloudflare's


class Retry:
    """Follows the attempts of one request."""

    def __init__(self, server: Server, request: Request) -> None:
        self._server, self._request = server, request
        self._failing_since: float | None = None
        self._backoff = _FIRST_PAUSE_SECONDS
        self._has_warned = False
        self.cause = ""

    def pause_after(self, outcome: httpx.Response | httpx.RequestError) -> float | None:
        """Seconds until the next attempt, or None if this one succeeded. Raises if there is to be no other."""
        server = self._server
        if isinstance(outcome, httpx.RequestError):
            self.cause = f"no answer from {server.url} ({str(outcome) or type(outcome).__name__})"
            if not server.has_answered:
                self.cause += ": start a server with `swarmeda up`, or give the URL of yours in SWARMEDA_URL"
            return self._pause(0.0)
        server.has_answered = True
        is_repeated_delete = self._request.method == "DELETE" and self._failing_since is not None
        if outcome.is_success or (is_repeated_delete and outcome.status_code == 404):
            return None
        error = server.error_of(outcome)
        if not self._is_temporary(outcome):
            raise error
        self.cause = str(error)
        return self._pause(_retry_after(outcome.headers))

    def _is_temporary(self, response: httpx.Response) -> bool:
        """The server marks a temporary error with Retry-After. A proxy in front of it may not."""
        status = response.status_code
        if status in _GATEWAY_STATUSES:
            return True
        if problem_of(response) is None:
            return status in (429, 503)
        store_is_full = status == 507
        return "retry-after" in response.headers or (store_is_full and self._request.retry_forever)

    def _pause(self, at_least: float) -> float:
        if self._failing_since is None:
            self._failing_since = time.monotonic()
        # The system's generator leaves the user's seeded one alone.
        seconds = max(at_least, self._backoff * random.SystemRandom().uniform(0.5, 1))
        self._backoff = min(2 * self._backoff, _MAX_PAUSE_SECONDS)
        total = time.monotonic() - self._failing_since + seconds
        if total > self._time_limit():
            raise UnreachableError(self.cause) from None
        if total > _QUIET_SECONDS and not self._has_warned:
            self._has_warned = True
            log.warning("%s; still trying", self.cause)
        return seconds

    def _time_limit(self) -> float:
        if not self._server.has_answered:
            return min(self._server.retry_seconds, _FIRST_CONTACT_SECONDS)
        return math.inf if self._request.retry_forever else self._server.retry_seconds


def _retry_after(headers: httpx.Headers) -> float:
    """It holds seconds or a date. A date is counted from the answer's own, because our clock may differ."""
    text = headers.get("retry-after", "")
    if re.fullmatch(r"[0-9]{1,6}", text):
        return float(text)
    try:
        then, now = parsedate_tz(text), parsedate_tz(headers.get("date", ""))
        return mktime_tz(then) - (mktime_tz(now) if now else time.time()) if then else 0.0
    except (ValueError, OverflowError):
        return 0.0
