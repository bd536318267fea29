"""The small part of a job: all that can be read, listed or cancelled without loading its algorithm."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import orjson

from swarmeda.spec.answers import ENDED, Progress, Status


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def to_json(item: Any) -> bytes:
    """Strict JSON: a number that is not finite becomes null."""
    return orjson.dumps(item, option=orjson.OPT_SERIALIZE_NUMPY)


@dataclass
class Record:
    """The field names are a stored format. A new field needs a default."""

    id: str
    owner: str
    kind: str  # the objective's type
    name: str | None
    created_at: str
    started_at: str | None = None
    finished_at: str | None = None
    status: Status = "queued"
    stop_reason: str | None = None
    error: str | None = None
    evaluations: int = 0
    failed_evaluations: int = 0
    generation: int = 0
    best: dict[str, Any] | None = None
    goal_evaluations: int | None = None
    seconds: float = 0.0
    experiment: str | None = None
    notification: str | None = None

    version: int = 0  # counts commits, and numbers events
    clock_origin: float = 0.0  # while it runs, its running time is the store's time less this
    place: int = 0  # in the experiments' lane, where jobs go by place in line and not by time
    personal: bool = False  # posted to a keyless loopback server, so its callbacks may reach private addresses
    notifies: bool = False
    handed_out: int = 0  # trials from this id on are unknown to clients
    retries: int = 0  # failed deliveries in a row
    retry_at: float = 0.0
    trace_rows: int = 0
    open_row: dict[str, Any] | None = None  # of the incomplete generation, which ends the trace of an ended job
    stored_bytes: int = 0
    reply_volume: int = 0
    reply_bytes: int = 0
    creation_reply: str | None = None  # the key of the answer to its POST, which is deleted with it

    @classmethod
    def from_json(cls, text: bytes) -> "Record":
        return cls(**orjson.loads(text))

    @property
    def ended(self) -> bool:
        return self.status in ENDED

    def progress(self) -> dict[str, Any]:
        progress = {name: getattr(self, name) for name in Progress.model_fields}
        if self.ended and self.open_row:
            progress["generation"] += 1
        return progress

    def best_answer(self) -> dict[str, Any]:
        return {"best": self.best, "evaluations": self.evaluations, "status": self.status}


@dataclass(frozen=True)
class Snapshot:
    record: Record
    spec_json: bytes

    def view(self) -> dict[str, Any]:
        return self.record.progress() | {"spec": orjson.Fragment(self.spec_json)}
