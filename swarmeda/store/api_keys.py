"""The API keys that were made through the API. The store keeps a hash of each, and never the key itself."""

import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import orjson

from swarmeda.jobs.errors import ConflictError, NotFoundError
from swarmeda.jobs.summary import timestamp, to_json
from swarmeda.parsing.validation import quote, refuse
from swarmeda.spec.keys import Access, KeySpec
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format, clock, new_id
from swarmeda.store.replies import Receipt, commit_creation, recall_creation

KEY_PREFIX = "swk_"
MAX_KEYS = 1000  # of one owner. Every API process holds them all in memory

_ETAG = b"etag"  # a field beside the keys' ids. It changes whenever one is made or revoked


def digest_of(key: str) -> str:
    """A fast hash is enough, because a key is 256 random bits and not a password."""
    return hashlib.sha256(key.encode()).hexdigest()


@dataclass(frozen=True)
class ApiKey:
    """The field names are a stored format. A new field needs a default."""

    id: str
    owner: str
    name: str
    access: Access
    jobs: list[str] | None
    created_at: float
    expires_at: float | None
    digest: str
    format: int = keys.FORMAT

    def view(self, last_used_at: bytes | None = None) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in ("id", "name", "access", "jobs")},
            "created_at": timestamp(self.created_at),
            "expires_at": self.expires_at and timestamp(self.expires_at),
            "last_used_at": last_used_at and timestamp(float(last_used_at)),
        }


class ApiKeys:
    def __init__(self, connection: Redis) -> None:
        self._redis = connection

    def create(self, spec: KeySpec, owner: str, receipt: Receipt | None) -> dict[str, Any]:
        """Returns its view, with the key."""
        now, expires_at = clock(self._redis), spec.expires_at.timestamp() if spec.expires_at else None
        secret, commit = KEY_PREFIX + secrets.token_urlsafe(32), Commit()
        key = ApiKey(new_id(now), owner, spec.name, spec.access, spec.jobs, now, expires_at, digest_of(secret))
        if not (first := recall_creation(self._redis, receipt)):
            if expires_at is not None and expires_at <= now:
                refuse(("expires_at",), "has passed: give a time in the future")
            if len(self._of(owner)) >= MAX_KEYS:
                raise ConflictError(f"you have {MAX_KEYS:,} keys, which is the limit: revoke some")
            commit.add("HSET", keys.API_KEYS, key.id, to_json(key), _ETAG, secrets.token_hex(8))
            first = commit_creation(self._redis, commit, receipt, key.id.encode())
        if first != key.id.encode():
            raise ConflictError(
                f"this request has already made the key {first.decode()}, and a key is shown only once: "
                "if you did not get it, revoke it and make another"
            )
        return key.view() | {"key": secret}

    def views(self, owner: str) -> list[dict[str, Any]]:
        """Newest first."""
        used = self._redis.hgetall(keys.API_KEYS_USED)
        return [key.view(used.get(key.id.encode())) for key in self._of(owner)]

    def revoke(self, key_id: str, owner: str) -> None:
        if all(key.id != key_id for key in self._of(owner)):
            raise NotFoundError(f"there is no key {quote(key_id)}: check the id against GET /v1/keys")
        commit = Commit()
        commit.add("HDEL", keys.API_KEYS, key_id)  # first, so that it works in a full store
        commit.add("HDEL", keys.API_KEYS_USED, key_id)
        commit.add("HSET", keys.API_KEYS, _ETAG, secrets.token_hex(8))
        commit.apply(self._redis)

    def read_if_changed(self, etag: bytes | None) -> tuple[bytes | None, list[ApiKey]] | None:
        """The etag and every owner's keys, or None if `etag` is still current."""
        return None if self._redis.hget(keys.API_KEYS, _ETAG) == etag else self._read()

    def save_uses(self, times: Mapping[str, float]) -> None:
        for key_id, time in times.items():
            commit = Commit()
            commit.require("1", "HEXISTS", keys.API_KEYS, key_id)
            commit.add("HSET", keys.API_KEYS_USED, key_id, time)
            commit.apply(self._redis, replicated=False)

    def _of(self, owner: str) -> list[ApiKey]:
        return sorted((key for key in self._read()[1] if key.owner == owner), key=lambda key: key.id, reverse=True)

    def _read(self) -> tuple[bytes | None, list[ApiKey]]:
        stored = self._redis.hgetall(keys.API_KEYS)
        etag, records = stored.pop(_ETAG, None), [orjson.loads(each) for each in stored.values()]
        for record in records:
            check_format(record["format"])
        return etag, [ApiKey(**record) for record in records]
