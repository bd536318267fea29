"""Creating, reading, listing and deleting experiments. Their runs are ordinary jobs, which `collector` follows."""

import contextlib
import logging
from collections.abc import Sequence
from typing import Any

import orjson

from swarmeda.jobs.errors import NotFoundError
from swarmeda.jobs.summary import JobSummary, timestamp, to_json
from swarmeda.parsing.validation import is_id, quote
from swarmeda.spec.experiment import ExperimentSpec
from swarmeda.store import keys
from swarmeda.store.changes import describe_change
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format, clock, new_id
from swarmeda.store.experiments.experiment import Experiment
from swarmeda.store.experiments.runs import Run
from swarmeda.store.job import StoredJob
from swarmeda.store.jobs import Jobs
from swarmeda.store.listing import newest_first
from swarmeda.store.replies import Receipt, commit_creation
from swarmeda.store.writer import Writer

log = logging.getLogger("swarmeda")

_EXPIRED_AT_ONCE = 5


def no_such_experiment(experiment_id: str) -> NotFoundError:
    return NotFoundError(f"there is no experiment {quote(experiment_id)}: check the id against GET /v1/experiments")


def view(experiment: Experiment, spec_json: bytes) -> dict[str, Any]:
    """Without its statistics."""
    return experiment.summary() | {"spec": orjson.Fragment(spec_json), "results": None, "comparisons": None}


class Experiments:
    def __init__(self, connection: Redis, writer: Writer, jobs: Jobs) -> None:
        self._redis = connection
        self._writer = writer
        self._jobs = jobs

    def create(self, spec: ExperimentSpec, owner: str, receipt: Receipt | None = None) -> bytes:
        """With all its runs, in one commit. Returns the experiment as JSON."""
        now, commit, spec_json = clock(self._redis), Commit(), spec.model_dump_json().encode()
        experiment = Experiment(new_id(now), owner, spec.name, timestamp(now), spec.cells * spec.runs)
        experiment.creation_reply = keys.creation_reply(receipt.digest) if receipt else None
        experiment.stage(commit, now)
        job_ids = [""] * experiment.runs
        for place, job_spec in spec.jobs():
            job = StoredJob.new(self._redis, job_spec, owner, now, experiment=experiment.id, place=place)
            self._writer.stage(job, commit)
            commit.add("ZADD", keys.uncollected(experiment.id), place, job.id)
            job_ids[place] = job.id
        commit.add("HSET", keys.experiment(experiment.id), "spec", spec_json, "jobs", to_json(job_ids))
        commit.add("ZADD", keys.experiment_list(owner), 0, experiment.id)
        commit.add("SADD", keys.OPEN_EXPERIMENTS, experiment.id)
        ours = to_json(view(experiment, spec_json))
        first = commit_creation(self._redis, commit, receipt, ours)
        if first == ours:
            self._writer.wake("experiments")
        return first

    def read(self, experiment_id: str, owner: str | None) -> Experiment:
        found = is_id(experiment_id) and self.read_many([experiment_id])
        if not found or owner not in (None, found[0].owner):
            raise no_such_experiment(experiment_id)
        return found[0]

    def read_many(self, ids: Sequence[str]) -> list[Experiment]:
        """Those that exist, whoever owns them."""
        reads = self._redis.pipeline(transaction=False)
        for experiment_id in ids:
            reads.hmget(keys.experiment(experiment_id), "format", "record")
        found = []
        for version, record in reads.execute():
            check_format(version)
            if record:
                found.append(Experiment(**orjson.loads(record)))
        return found

    def page(self, owner: str, cursor: str | None, limit: int) -> tuple[list[Experiment], str | None]:
        ids = newest_first(self._redis, keys.experiment_list(owner), cursor, limit + 1)
        return self.read_many(ids[:limit]), ids[limit - 1] if len(ids) > limit else None

    def spec_json(self, experiment: Experiment) -> bytes:
        return self._field(experiment, "spec")

    def job_ids(self, experiment: Experiment) -> list[str]:
        """By place."""
        return orjson.loads(self._field(experiment, "jobs"))

    def runs(self, experiment: Experiment, start: int) -> list[Run]:
        """Those that `experiment` has counted, in the order in which it did, from the `start`th on."""
        if start >= experiment.ended:
            return []
        stored = self._redis.lrange(keys.collected(experiment.id), start, experiment.ended - 1)
        if not stored:
            raise no_such_experiment(experiment.id)
        return [Run.from_json(each) for each in stored]

    def delete(self, experiment: Experiment) -> None:
        """With all its runs, in one commit, which works in a full store too."""
        # A run's id and owner are all that its deletion needs.
        runs = [JobSummary(job_id, experiment.owner, "benchmark", None, "") for job_id in self.job_ids(experiment)]
        while True:
            commit = Commit()
            commit.add("UNLINK", *keys.all_of_experiment(experiment.id))
            if experiment.creation_reply:
                commit.add("UNLINK", experiment.creation_reply)
            commit.add("SREM", keys.OPEN_EXPERIMENTS, experiment.id)
            for key in (keys.experiment_list(experiment.owner), keys.ENDED_EXPERIMENTS):
                commit.add("ZREM", key, experiment.id)
            self._jobs.stage_deletion(runs, commit)
            commit.add("PUBLISH", keys.CHANGES, describe_change(experiment.id, ended=True))
            if commit.apply(self._redis):
                return self._jobs.delete_files()

    def delete_expired(self, retention_seconds: float) -> None:
        cutoff = clock(self._redis) - retention_seconds
        expired = self._redis.zrangebyscore(keys.ENDED_EXPERIMENTS, "-inf", cutoff, start=0, num=_EXPIRED_AT_ONCE)
        for experiment in self.read_many([each.decode() for each in expired]):
            with contextlib.suppress(NotFoundError):  # another worker was quicker
                self.delete(experiment)
                log.info("experiment expired", extra={"experiment": experiment.id})

    def _field(self, experiment: Experiment, name: str) -> bytes:
        if stored := self._redis.hget(keys.experiment(experiment.id), name):
            return stored
        raise no_such_experiment(experiment.id)
