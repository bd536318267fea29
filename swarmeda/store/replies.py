"""Answers kept for idempotency keys. Each is written in the same commit as the change that it reports."""

import contextlib
import hashlib
import itertools
import json
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import orjson

from swarmeda.jobs.summary import JobSummary, to_json
from swarmeda.parsing.validation import refuse
from swarmeda.store import keys
from swarmeda.store.commit import MISSING, Commit, confirm
from swarmeda.store.connection import Redis, check_format

KEPT_SECONDS = 86_400
_VOLUME_BYTES = 16 * 2**20  # a job keeps its two latest volumes of replies, so a busy one cannot fill the store
_LATEST_KNOWN = 256
_SORTED_JSON = json.JSONEncoder(sort_keys=True)


@dataclass(frozen=True)
class Reply:
    body: bytes
    final: bool = True  # False for a tell that is recorded while its ask still waits


@dataclass(frozen=True)
class Receipt:
    """An idempotency key, which holds for one owner and one path, and the body that came with it."""

    digest: str
    fingerprint: str

    @classmethod
    def of(cls, owner: str, path: str, key: str, body: Any) -> "Receipt":
        return cls(_hash([owner, path, key]), _hash(body))

    def wrap(self, reply: Reply) -> bytes:
        header = {"format": keys.FORMAT, "fingerprint": self.fingerprint, "final": reply.final}
        return to_json(header) + b"\n" + reply.body

    def unwrap(self, stored: bytes | None) -> Reply | None:
        if stored is None:
            return None
        first_line, _, body = stored.partition(b"\n")
        header = orjson.loads(first_line)
        check_format(header["format"])
        if header["fingerprint"] != self.fingerprint:
            refuse(("Idempotency-Key",), "was already used with another body: send the same body, or a new key")
        return Reply(body, header["final"])


def _hash(item: Any) -> str:
    return hashlib.sha256(_SORTED_JSON.encode(item).encode()).hexdigest()[:32]


def recall_creation(connection: Redis, receipt: Receipt | None) -> bytes | None:
    if receipt is None:
        return None
    key = keys.creation_reply(receipt.digest)
    reply = receipt.unwrap(stored := connection.get(key))
    return reply.body if reply and confirm(connection, stored, "GET", key) else None


def commit_creation(connection: Redis, commit: Commit, receipt: Receipt | None, body: bytes) -> bytes:
    """Apply a commit that creates something, unless a repeat of the request wins the race. Returns the first answer."""
    if receipt:
        key = keys.creation_reply(receipt.digest)
        commit.require(MISSING, "GET", key)
        commit.add("SET", key, receipt.wrap(Reply(body)), "EX", KEPT_SECONDS)
    while not commit.apply(connection):
        if first := recall_creation(connection, receipt):
            return first
    return body


class JobReplies:
    """For requests on one job. Repeats that race are settled by the job's etag, like any two writers."""

    def __init__(self, connection: Redis, record: JobSummary) -> None:
        self._redis = connection
        self._record = record
        self._new: dict[str, bytes] = {}
        self._latest: deque[str] = deque(maxlen=_LATEST_KNOWN)  # digests that this copy of the job has written
        self._assumed: list[str] | None = None

    @contextlib.contextmanager
    def assuming_new(self) -> Iterator[None]:
        """Saves a round trip: keys are taken for new without a look, and the commit requires that they are."""
        self._assumed = []
        try:
            yield
        finally:
            self._assumed = None

    def recall(self, receipt: Receipt | None) -> Reply | None:
        if receipt is None:
            return None
        if self._assumed is not None and receipt.digest not in self._latest:
            self._assumed.append(receipt.digest)
            return None
        reads = self._redis.pipeline(transaction=False)
        for volume in self._volumes():
            reads.hget(volume, receipt.digest)
        return receipt.unwrap(next(filter(None, reads.execute()), None))

    def remember(self, receipt: Receipt | None, reply: Reply) -> None:
        if receipt:
            self._new[receipt.digest] = stored = receipt.wrap(reply)
            self._record.reply_bytes += len(stored)
            self._latest.append(receipt.digest)

    def flush(self, commit: Commit) -> None:
        key, *_ = volumes = self._volumes()
        for digest, volume in itertools.product(self._assumed or (), volumes):
            commit.require(MISSING, "HGET", volume, digest)
        while self._new:
            commit.add("HSET", key, *self._new.popitem())
            commit.add("EXPIRE", key, KEPT_SECONDS)
        if self._record.reply_bytes > _VOLUME_BYTES:
            self._record.reply_volume += 1
            self._record.reply_bytes = 0
            commit.add("UNLINK", keys.replies(self._record.id, self._record.reply_volume))

    def _volumes(self) -> list[str]:
        """The latest first."""
        latest = self._record.reply_volume
        return [keys.replies(self._record.id, volume) for volume in (latest, latest - 1) if volume >= 0]
