"""A job loaded into memory: its life from queued to ended. `saving` turns what changed into one commit."""

import json
import math
from functools import cached_property

from pydantic import ValidationError

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import StateError
from swarmeda.jobs.leases import Leases
from swarmeda.jobs.record import Record, Snapshot, timestamp, to_json
from swarmeda.reading.validation import explain, faults_of, refuse
from swarmeda.search import Search
from swarmeda.search.search import Checkpoint
from swarmeda.spec.answers import Status
from swarmeda.spec.job import JobSpec, Stop
from swarmeda.spec.objectives import CallbackObjective, LeasedObjective
from swarmeda.store import keys
from swarmeda.store.changes import Announcer
from swarmeda.store.connection import Redis, check_format, new_id
from swarmeda.store.counters import Counts
from swarmeda.store.errors import ConflictError
from swarmeda.store.evaluations import EvaluationWriter
from swarmeda.store.keys import Lane
from swarmeda.store.replies import JobReplies
from swarmeda.store.seen import SeenPoints

Fields = dict[str, bytes]


def read_spec(spec_json: bytes, secrets: bytes | None = None) -> JobSpec:
    try:
        given = json.loads(spec_json)
        given["objective"] |= json.loads(secrets or b"{}")
        return JobSpec.model_validate(given)
    except ValidationError as error:
        raise StateError(f"its spec is not valid here ({explain(faults_of(error))})") from None
    except (ValueError, KeyError, TypeError):
        raise StateError("its spec is damaged") from None


class Job:
    """The spec and the search load on first use, so a job whose checkpoint is damaged can still be ended or deleted."""

    def __init__(self, connection: Redis, stored: Fields, now: float) -> None:
        check_format(stored["format"])
        self.stored = stored  # the hash as it is in the store
        self.now = now
        self.record = Record.from_json(stored["record"])
        self.spec_json = stored["spec"]
        self.claim = stored.get("claim", b"").decode()
        self.crashes = int(stored.get("crashes", 0))  # claims that lapsed since it last made progress
        self.leases = Leases(stored.get("leases"))
        self.replies = JobReplies(connection, self.record)
        self.seen = SeenPoints(connection, self.id)
        self.evaluations = EvaluationWriter(self.id)
        self.counts = Counts()
        self.announcer = Announcer()
        self.stored_moves: int | None = None
        self.is_new = False

    @classmethod
    def new(
        cls,
        connection: Redis,
        spec: JobSpec,
        owner: str,
        now: float,
        personal: bool = False,
        experiment: str | None = None,
        place: int = 0,
    ) -> "Job":
        record = Record(new_id(now, place), owner, spec.objective.type, spec.name, timestamp(now))
        record.personal, record.experiment, record.place = personal, experiment, place
        record.notifies = spec.notify_url is not None
        fields = {"format": b"%d" % keys.FORMAT, "record": to_json(record), "spec": spec.model_dump_json().encode()}
        if isinstance(spec.objective, CallbackObjective):
            fields["secrets"] = to_json(spec.objective.secrets())
        job = cls(connection, fields, now)
        job.spec, job.is_new = spec, True
        if record.kind == "external":  # it waits for no worker
            job.start()
        return job

    @property
    def id(self) -> str:
        return self.record.id

    @cached_property
    def spec(self) -> JobSpec:
        return read_spec(self.spec_json, self.stored.get("secrets"))

    @cached_property
    def search(self) -> Search:
        if "engine" not in self.stored and "tally" not in self.stored and not self.record.evaluations:
            return Search(self.spec, None, self.seen)
        checkpoint = Checkpoint(self.stored.get("tally", b""), self.stored.get("engine", b""))
        search = Search(self.spec, checkpoint, self.seen)
        self.stored_moves = search.moves
        return search

    @property
    def search_is_loaded(self) -> bool:
        return "search" in vars(self)

    @property
    def max_leases(self) -> int:
        assert isinstance(self.spec.objective, LeasedObjective)
        return self.spec.objective.max_leases

    @property
    def seconds(self) -> float:
        """Wall-clock time since it started, less the time that it spent ended."""
        running = self.record.status == "running"
        return max(self.record.seconds, self.now - self.record.clock_origin) if running else self.record.seconds

    def snapshot(self) -> Snapshot:
        return Snapshot(self.record, self.spec_json)

    def free_ids(self) -> list[int]:
        """The trials that wait for a result and that nobody holds."""
        if self.record.ended:
            return []
        return [trial for trial in self.search.open_ids().tolist() if trial not in self.leases.expiries]

    def start(self) -> None:
        if self.record.status == "queued":
            self.record.clock_origin = self.now - self.record.seconds
            self.record.status = "running"
            self.record.started_at = self.record.started_at or timestamp(self.now)
            self.sum_up()

    def add_results(
        self, ids: Ints, values: Floats, limits: Floats | None = None, errors: dict[int, str] | None = None
    ) -> None:
        """For open trials, in ascending order. Call `sum_up` after the last."""
        search = self.search
        if self.spec.trace == "evaluations":
            generation = search.tally.generation + 1
            self.evaluations.add(ids, generation, search.settings_of(ids), values, limits, errors or {})
        search.tell(ids, values, limits, round(self.seconds, 6))

    def sum_up(self) -> None:
        """Bring the record up to date with the search, and end the job if a stop condition is met."""
        record, search, tally = self.record, self.search, self.search.tally
        if tally.evaluations > record.evaluations:
            self.counts.add("evaluations", record.kind, tally.evaluations - record.evaluations)
            self.counts.add("failed_evaluations", record.kind, tally.failures - record.failed_evaluations)
            self.crashes = 0
            record.seconds = round(self.seconds, 6)
            record.open_row = search.open_row(record.seconds)
        record.evaluations, record.failed_evaluations = tally.evaluations, tally.failures
        record.generation, record.best = tally.generation, search.best()
        record.goal_evaluations = None if tally.goal_id is None else tally.goal_id + 1
        if record.kind == "callback" and not record.ended:  # the worker may send any of them at any moment
            record.handed_out = max(record.handed_out, min(search.next_id, search.limit))
        if not record.ended and (reason := search.stop_reason(self.seconds)):
            self._end("finished")
            record.stop_reason = reason

    def fail(self, cause: str) -> None:
        if not self.record.ended:
            self._end("failed")
            self.record.error = cause

    def cancel(self) -> None:
        if not self.record.ended:
            self._end("cancelled")

    def resume(self, stop: Stop | None) -> None:
        record = self.record
        if record.experiment:
            raise ConflictError(f"the job is a run of experiment {record.experiment}: post its spec as a new job")
        if not record.ended:
            raise ConflictError(f"the job is {record.status}: only an ended job can be resumed, so cancel it first")
        if stop is not None:
            self.search.change_stop(stop)
            self.spec = self.search.spec
            self.spec_json = self.spec.model_dump_json().encode()
            self.stored_moves = None
        if self.spec.budget < (used := max(record.handed_out, record.evaluations)):
            refuse(("stop", "evaluations"), f"must be above {used}: it counts from the start of the job")
        reason = self.search.stop_reason(self.seconds)
        if reason == "exhausted" and record.status == "finished":
            raise ConflictError("every point of the space has been tried, so there is nothing to resume")
        if reason and (stop is not None or record.status == "finished"):
            refuse(("stop", reason), "is already met: resume with a new stop that goes further")
        record.status = "queued"
        record.stop_reason = record.error = record.finished_at = record.notification = None
        record.retries, record.retry_at, self.crashes = 0, 0.0, 0
        if record.kind == "external":
            self.start()

    def _end(self, status: Status) -> None:
        record = self.record
        record.seconds = round(self.seconds, 6)
        record.status, record.finished_at = status, timestamp(self.now)
        record.retries, record.retry_at = 0, 0.0
        record.notification = "pending" if record.notifies else None
        self.counts.add("jobs_ended", status)

    def appointment(self) -> tuple[Lane, float] | None:
        """Where and when it next needs a worker."""
        record = self.record
        if record.ended:
            return ("callbacks", max(self.now, record.retry_at)) if record.notification == "pending" else None
        if record.kind == "benchmark":
            return ("experiments", record.place) if record.experiment else ("benchmarks", self.now)
        if record.status == "queued":
            return "callbacks", self.now
        deadline = record.clock_origin + (self.spec.stop.seconds or math.inf)
        if record.kind == "callback":
            sending = max(self.now, record.retry_at) if self.free_ids() else math.inf
            lane: Lane = "callbacks"
            due = min(sending, self.leases.next_expiry(), deadline)
        else:  # other leases expire when a client next asks
            lane, due = "timers", min(self.leases.next_expiry(self.max_leases - 1), deadline)
        return (lane, due) if due < math.inf else None
