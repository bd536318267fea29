"""A job as the store holds it. `saving` turns what changed into one commit."""

import json
import math
from collections.abc import Sequence
from functools import cached_property

import orjson
from pydantic import ValidationError

from swarmeda.core.state import StateError
from swarmeda.jobs import changes
from swarmeda.jobs.leases import Leases
from swarmeda.jobs.state import JobState
from swarmeda.jobs.summary import JobSummary, timestamp, to_json
from swarmeda.jobs.waiting import WaitingDetails
from swarmeda.parsing.validation import explain, faults_of
from swarmeda.search import Search
from swarmeda.search.earlier.keeping import first_learned
from swarmeda.search.repeats import SeenSet
from swarmeda.spec.algorithm import STORED
from swarmeda.spec.credentials import add_secrets, dump_secrets
from swarmeda.spec.job import JobSpec
from swarmeda.spec.points import KnownPoint
from swarmeda.store import keys, migration, trace
from swarmeda.store.changes import Announcer
from swarmeda.store.checkpoint import Checkpoint
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format, new_id
from swarmeda.store.errors import RedisError
from swarmeda.store.evaluations import EvaluationReader, EvaluationWriter
from swarmeda.store.keys import QueueName
from swarmeda.store.replies import JobReplies

Fields = dict[str, bytes]

_TRIAL = "trial:"  # and an id: the field with the details of a trial that waits
_COMPUTING_SECONDS = 30.0  # after this, a worker takes over the fits, in case the API process has died


def read_spec(spec_json: bytes, secrets: bytes | None = None) -> JobSpec:
    try:
        return JobSpec.model_validate(add_secrets(json.loads(spec_json), secrets), context=STORED)
    except ValidationError as error:
        raise StateError(f"its spec is not valid here ({explain(faults_of(error))})") from None
    except (ValueError, KeyError, TypeError):
        raise StateError("its spec is damaged") from None


class StoredJob(JobState):
    """The spec and the search load on first use, so a job whose checkpoint is damaged can still be ended or deleted."""

    def __init__(self, connection: Redis, stored: Fields, journal: Sequence[bytes], now: float) -> None:
        check_format(stored["format"])
        record, leases = JobSummary.from_json(stored["record"]), Leases(stored.get("leases"))
        names = [name for name in stored if name.startswith(_TRIAL)]
        waiting = WaitingDetails({int(name.removeprefix(_TRIAL)): orjson.loads(stored.pop(name)) for name in names})
        super().__init__(record, stored["spec"], stored.get("notes", b""), leases, waiting, now)
        self.redis = connection
        self._has_checkpoint = "snapshot" in stored
        self.checkpoint = Checkpoint(connection, self.id, stored.pop("snapshot", None), journal)
        self.stored = stored  # the rest of the hash, as it is in the store
        self.secrets = stored.get("secrets", b"")
        self.spaces_json = stored.get("spaces", b"")
        self.earlier = stored.get("earlier", b"")  # what it keeps of `learn_from`. Only its first commit writes this
        self.claim = stored.get("claim", b"").decode()
        self.crashes = int(stored.get("crashes", 0))
        self.replies = JobReplies(connection, self.record)
        self.announcer = Announcer()
        self.is_new = False
        self._spec: JobSpec | None = None
        self._search: Search | None = None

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
        inherited: Sequence[KnownPoint] = (),
        actor: str | None = None,
        earlier: bytes = b"",
    ) -> "StoredJob":
        record = JobSummary(new_id(now, place), owner, spec.objective.type, spec.name, timestamp(now))
        record.personal, record.experiment, record.place = personal, experiment, place
        record.labels, record.is_exact = spec.labels, not spec.noisy
        record.learned = first_learned(earlier)
        events = spec.notify.events if spec.notify else ()
        record.notifies, record.notifies_best = spec.notify_url is not None or "ended" in events, "best" in events
        fields = {"format": b"%d" % keys.FORMAT, "record": to_json(record), "spec": spec.model_dump_json().encode()}
        fields["notes"] = (spec.notes or "").encode()
        fields["secrets"] = dump_secrets(spec.objective, spec.notify)
        if earlier:
            fields["earlier"] = earlier
        job = cls(connection, fields, (), now)
        job._spec, job.is_new, job.actor, job.warnings = spec, True, actor, spec.warnings()
        job.forget_tried_points()  # so that the store is not asked for them. An import has no connection
        if any(point.has_result for point in spec.initial):
            job.refresh_summary(revised=True)
        if inherited:
            job.warnings += changes.warn_of_outside(job, changes.add(job, inherited), [each.x for each in inherited])
        if record.kind == "external":  # it waits for no worker
            job.start()
        return job

    @property
    def spec(self) -> JobSpec:
        if self._search is not None:
            return self._search.spec
        if self._spec is None:
            self._spec = read_spec(self.spec_json, self.secrets)
        return self._spec

    @property
    def search(self) -> Search:
        if self._search is None:
            self._search = self._load_search()
            if not self._has_checkpoint and not any(name in self.stored for name in migration.OLD_FIELDS):
                self._keep_initial_points()
        return self._search

    @property
    def search_is_loaded(self) -> bool:
        return self._search is not None

    @cached_property
    def evaluations(self) -> EvaluationWriter:
        return EvaluationWriter(self.redis, self.record, self.spec)

    def forget_tried_points(self) -> SeenSet:
        self.checkpoint.seen.clear()
        return self.checkpoint.seen

    def replace_search(self, search: Search) -> None:
        self._search, self.spec_json = search, search.spec.model_dump_json().encode()

    def is_store_error(self, error: Exception) -> bool:
        return isinstance(error, RedisError)

    def change_spec(self, spec: JobSpec) -> None:
        super().change_spec(spec)
        self.secrets = dump_secrets(spec.objective, spec.notify)

    def small_fields(self) -> Fields:
        """The fields of its hash that are cheap to compare with what is stored."""
        return {
            "record": to_json(self.record),
            "spec": self.spec_json,
            "notes": self.notes,
            "secrets": self.secrets,
            "leases": self.leases.to_json(),
            "claim": self.claim.encode(),
            "crashes": b"%d" % self.crashes,
        } | ({"spaces": self.spaces_json} if self.spaces_json else {})

    @property
    def has_unsaved_parts(self) -> bool:
        if self._search is None or self.record.kind == "benchmark":
            return False
        journal = self._search.journal
        return journal is None or bool(journal.steps or self.waiting_details.changed or self.evaluations.is_changed)

    def save_parts(self, commit: Commit) -> None:
        """All but the `small_fields`: the details of waiting trials, the trace, the evaluations and the search."""
        record, search, waiting = self.record, self._search, self.waiting_details
        while waiting.changed:
            if details := waiting.get(trial := waiting.changed.pop()):
                commit.add("HSET", keys.job(self.id), f"{_TRIAL}{trial}", to_json(details))
            else:
                commit.add("HDEL", keys.job(self.id), f"{_TRIAL}{trial}")
        if search is None:
            return
        if self.revised_rows:
            record.stored_bytes += trace.revise_rows(commit, self.redis, record, self.revised_rows)
            record.trace_rows, self.revised_rows = len(self.revised_rows), []
        rows = search.take_rows()
        record.trace_rows += len(rows)
        record.stored_bytes += trace.append_rows(commit, self.id, rows)
        record.stored_bytes += self.evaluations.flush(commit) + self.checkpoint.save(search, commit, record.ended)
        for name in migration.OLD_FIELDS:
            if self.stored.pop(name, None) is not None:
                commit.add("HDEL", keys.job(self.id), name)

    def _load_search(self) -> Search:
        if any(name in self.stored for name in migration.OLD_FIELDS):
            latest = EvaluationReader(self.redis, self.id, self.spec).latest(migration.LATEST_RESULTS)
            seen, handed_out = self.checkpoint.seen, self.record.handed_out
            return migration.from_format_1(self.spec, self.stored, latest, seen, handed_out)
        if not self._has_checkpoint and (self.record.evaluations or self.record.handed_out):
            raise StateError("it is missing")
        return self.checkpoint.load(self.spec, self.earlier)

    def _keep_initial_points(self) -> None:
        """Of a search that has just been made."""
        search, record = self.search, self.record
        record.handed_out, record.has_initial_rows = len(search.statistics.added_ids), True
        self.keep_results(self.actor)
        for point in self.spec.initial:
            if not point.has_result and (details := point.annotations()):
                same = (search.trials.params == self.spec.read_points([point])).all(axis=1)
                for trial in search.trials.ids[same].tolist():
                    self.waiting_details.update(trial, details)

    def next_due(self) -> tuple[QueueName, float] | None:
        """Where and when it next needs a worker."""
        record = self.record
        if record.ended:
            return ("timers", self.now + _COMPUTING_SECONDS) if record.computing else None
        if record.kind == "benchmark":
            return ("experiments", record.place) if record.experiment else ("benchmarks", self.now)
        if record.status == "queued":
            return "callbacks", self.now
        deadline = record.clock_origin + (self.spec.stop.seconds or math.inf)
        if record.kind == "callback":
            sending = max(self.now, record.retry_at) if self.free_ids() else math.inf
            sending = self.now if record.computing else sending
            queue: QueueName = "callbacks"
            due = min(sending, self.leases.next_expiry(), deadline)
        else:  # other leases expire when a client next asks
            queue, due = "timers", min(self.leases.next_expiry(self.max_leases - 1), deadline)
            if record.computing:
                due = self.now + _COMPUTING_SECONDS
        return (queue, due) if due < math.inf else None
