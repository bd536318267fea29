"""The small part of a job: all that can be read, listed or cancelled without loading its algorithm."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import orjson

from swarmeda.search.estimates import recommend_best
from swarmeda.spec.answers import ENDED, Progress, Status


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def to_json(item: Any) -> bytes:
    """Strict JSON: a number that is not finite becomes null."""
    return orjson.dumps(item, option=orjson.OPT_SERIALIZE_NUMPY)


@dataclass
class JobSummary:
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
    hypervolume: float | None = None
    unmet: list[dict[str, Any]] = field(default_factory=list)
    revision: int = 0
    labels: dict[str, str] = field(default_factory=dict)
    added_evaluations: int = 0
    callback: dict[str, Any] | None = None  # its health
    learned: list[dict[str, Any]] = field(default_factory=list)
    space_version: int = 1
    advice: list[dict[str, Any]] = field(default_factory=list)

    edits: int = 0  # users see this plus one as the job's `version`
    version: int = 0  # counts commits, and numbers events
    clock_origin: float = 0.0  # while it runs, its running time is the store's time less this
    place: int = 0  # in the experiments' queue, where jobs go by place in line and not by time
    personal: bool = False  # posted to a keyless loopback server, so its callbacks may reach private addresses
    notifies: bool = False
    notifies_best: bool = False
    handed_out: int = 0  # trials from this id on are unknown to clients
    retries: int = 0  # failed deliveries in a row
    retry_at: float = 0.0
    trace_rows: int = 0
    open_row: dict[str, Any] | None = None  # of the incomplete generation, which ends the trace of an ended job
    estimate: dict[str, Any] | None = None  # the point to use, if that is not simply the best
    estimated_at: int = 0  # evaluations
    estimate_is_due: bool = False
    advised_at: int = 0  # evaluations
    computing: bool = False  # it has work for the process pool
    is_ending: bool = False  # a stop condition is met, and it ends once that work is done
    has_initial_rows: bool = False  # the results in `initial` are among its evaluations, as from format 3 on
    is_exact: bool = False  # no noise was declared or seen
    further_names: list[str] = field(default_factory=list)  # of the numbers that results had besides the job's own
    stored_bytes: int = 0
    reply_volume: int = 0
    reply_bytes: int = 0
    creation_reply: str | None = None  # the key of the answer to its POST, which is deleted with it

    @classmethod
    def from_json(cls, text: bytes) -> "JobSummary":
        record = cls(**orjson.loads(text))
        if record.best:
            record.best.setdefault("metrics", {})  # format 1 had none
        return record

    @property
    def recommended(self) -> dict[str, Any] | None:
        return self.estimate or recommend_best(self.best, self.is_exact)

    @property
    def ended(self) -> bool:
        return self.status in ENDED

    @property
    def is_settled(self) -> bool:
        """Whether its status and its `recommended` already follow from all of its results."""
        return not (self.computing and (self.is_ending or (self.estimate_is_due and not self.is_exact)))

    def progress(self) -> dict[str, Any]:
        progress = {name: getattr(self, name) for name in Progress.model_fields} | {"version": self.edits + 1}
        if self.ended and self.open_row:
            progress["generation"] += 1
        return progress

    def best_answer(self) -> dict[str, Any]:
        return {"best": self.best, "evaluations": self.evaluations, "status": self.status}


@dataclass(frozen=True)
class JobView:
    record: JobSummary
    spec_json: bytes
    notes: bytes | None = None
    warnings: Sequence[str] = ()

    def view(self) -> dict[str, Any]:
        notes = (self.notes or b"").decode() or None
        rest = {"notes": notes, "spec": orjson.Fragment(self.spec_json), "warnings": self.warnings}
        return self.record.progress() | rest
