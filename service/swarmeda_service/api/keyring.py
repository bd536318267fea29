"""The valid keys, held in each API process so that checking one costs no round trip to the store."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor

from swarmeda.config.settings import Settings
from swarmeda.store.api_keys import KEY_PREFIX, ApiKeys, digest_of
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda_service.api.access import Principal

_REFRESH_SECONDS = 0.5
_TRUST_SECONDS = 1.5  # an older copy may hold a revoked key, so a request then waits for a new one
_USE_SECONDS = 60  # a key's `last_used_at` is written no more often


class Keyring:
    """Keys are looked up by their hash, so the time of a lookup says nothing about any key."""

    def __init__(self, settings: Settings, stored: ApiKeys) -> None:
        self._stored = stored
        self._configured = {
            digest_of(key): Principal(owner, owner, manages_keys=True) for key, owner in settings.owners.items()
        }
        self._made: dict[str, tuple[Principal, float]] = {}  # with its expiry
        self._etag: bytes | None = None
        self._read_at = -math.inf  # when the last successful read began
        self._reading: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1)  # its own, so that busy routes cannot delay a revocation
        self._requests: dict[asyncio.Timeout, Principal] = {}
        self._last_uses: dict[str, float] = {}  # by id, as saved or about to be
        self._unsaved_uses: dict[str, float] = {}

    async def find(self, key: str) -> Principal | None:
        digest = digest_of(key)
        if digest in self._configured or not key.startswith(KEY_PREFIX):
            return self._configured.get(digest)
        now = time.monotonic()
        # An unknown key may just have been made through another process.
        await self._refresh(since=now - _TRUST_SECONDS if digest in self._made else now)
        principal, expires_at = self._made.get(digest, (None, 0.0))
        if principal is None or (now := time.time()) >= expires_at:
            return None
        assert principal.key_id
        if now > self._last_uses.get(principal.key_id, 0) + _USE_SECONDS:
            self._last_uses[principal.key_id] = self._unsaved_uses[principal.key_id] = now
        return principal

    @contextlib.asynccontextmanager
    async def while_valid(self, principal: Principal) -> AsyncIterator[asyncio.Timeout]:
        """A timeout that expires when the key does, or is revoked."""
        async with asyncio.timeout(None) as timeout:
            self._requests[timeout] = principal
            try:
                yield timeout
            finally:
                self._requests.pop(timeout, None)

    async def run(self) -> None:
        while self._configured:
            with contextlib.suppress(RedisError, NewerFormatError):
                await self.synchronize()
            await asyncio.sleep(_REFRESH_SECONDS)

    async def synchronize(self) -> None:
        """Reads the store's keys, ends the requests of those that are no longer valid, and saves the times of use."""
        try:
            await self._refresh(since=time.monotonic())
        finally:
            now = time.time()
            valid = {principal.key_id for principal, expires_at in self._made.values() if now < expires_at}
            for timeout in [each for each, principal in self._requests.items() if principal.key_id not in valid]:
                del self._requests[timeout]
                timeout.reschedule(0)
        if self._unsaved_uses:
            uses, self._unsaved_uses = self._unsaved_uses, {}
            with contextlib.suppress(RedisError):  # a full store must not stop anything else
                await asyncio.get_running_loop().run_in_executor(self._thread, self._stored.save_uses, uses)

    async def _refresh(self, since: float) -> None:
        """Requests that wait at the same time share one read."""
        while self._read_at < since:
            if self._reading is None or self._reading.done():
                self._reading = asyncio.create_task(self._read())
            await asyncio.shield(self._reading)

    async def _read(self) -> None:
        started, loop = time.monotonic(), asyncio.get_running_loop()
        if changed := await loop.run_in_executor(self._thread, self._stored.read_if_changed, self._etag):
            self._etag, found = changed
            owners = {principal.owner for principal in self._configured.values()}
            self._made = {
                key.digest: (
                    Principal(key.owner, key.name, key.access, frozenset(key.jobs) if key.jobs else None, key.id),
                    key.expires_at or math.inf,
                )
                for key in found
                if key.owner in owners  # removing an owner from SWARMEDA_API_KEYS also shuts out the keys they made
            }
        self._read_at = started
