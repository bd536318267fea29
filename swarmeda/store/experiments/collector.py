"""Brings experiments up to date with their runs. Any number of processes can do it at once, and stop at any point.

A run ends like any job, knowing nothing of its experiment. The collector finds it where the experiment's uncollected
runs meet its owner's ended jobs, and counts it in a commit that the experiment's version fences.
"""

import contextlib
import logging
import random
import time

from swarmeda.jobs.errors import NotFoundError
from swarmeda.jobs.summary import to_json
from swarmeda.spec.answers import ENDED
from swarmeda.store import keys
from swarmeda.store.archive.files import ArchiveError
from swarmeda.store.commit import Commit, confirm
from swarmeda.store.connection import Redis, clock
from swarmeda.store.experiments.catalogue import Experiments
from swarmeda.store.experiments.experiment import Experiment
from swarmeda.store.experiments.runs import Run
from swarmeda.store.job import StoredJob
from swarmeda.store.jobs import Jobs
from swarmeda.store.reading import UnreadableJob
from swarmeda.store.writer import Writer

log = logging.getLogger("swarmeda")

_RUNS_PER_COMMIT = 50
_EXPERIMENTS_PER_SWEEP = 100
_SWEEP_SECONDS = 0.2  # the sweeper has other duties
_CANCEL_SECONDS = 5  # after this, the process that began a cancellation may have died, and the sweeper helps
_LONGEST_CANCEL_SECONDS = 25


class Collector:
    def __init__(self, connection: Redis, writer: Writer, jobs: Jobs, experiments: Experiments) -> None:
        self._redis = connection
        self._writer = writer
        self._jobs = jobs
        self._experiments = experiments
        self._reported: set[str] = set()

    def sweep(self) -> None:
        deadline = time.monotonic() + _SWEEP_SECONDS
        # At random, so that none waits behind the others when time runs out.
        ids = [each.decode() for each in self._redis.srandmember(keys.OPEN_EXPERIMENTS, _EXPERIMENTS_PER_SWEEP)]
        random.shuffle(ids)
        for experiment in self._experiments.read_many(ids):
            if time.monotonic() >= deadline:
                return
            try:
                if experiment.cancelled_at and clock(self._redis) > experiment.cancelled_at + _CANCEL_SECONDS:
                    self._cancel_runs(experiment, deadline)
                self._collect(experiment, deadline)
            except (ValueError, KeyError, TypeError, ArchiveError):  # one damaged run must not stop the sweeper
                if experiment.id not in self._reported:
                    self._reported.add(experiment.id)
                    log.exception("a run cannot be read: delete its experiment", extra={"experiment": experiment.id})

    def cancel(self, experiment_id: str, owner: str) -> Experiment:
        """The request is stored first, so the sweeper finishes the work if this process dies or runs out of time."""
        deadline = time.monotonic() + _LONGEST_CANCEL_SECONDS
        while True:
            experiment = self._experiments.read(experiment_id, owner)
            if experiment.is_over or time.monotonic() >= deadline:
                if confirm(self._redis, str(experiment.version), "HGET", keys.experiment(experiment_id), "version"):
                    return experiment
            elif experiment.cancelled_at:
                self._cancel_runs(experiment, deadline)
                self._collect(experiment, deadline)
            else:
                commit, experiment.cancelled_at = Commit(), clock(self._redis)
                experiment.stage(commit, experiment.cancelled_at)
                commit.apply(self._redis)

    def _find(self, experiment: Experiment, *statuses: str) -> list[tuple[str, int]]:
        """The id and the place of each uncollected run that has one of these statuses."""
        reads = self._redis.pipeline()
        for status in statuses:
            weights = {keys.uncollected(experiment.id): 1, keys.job_list(experiment.owner, status): 0}
            reads.zinter(weights, withscores=True)
        return [(job_id.decode(), int(place)) for found in reads.execute() for job_id, place in found]

    def _collect(self, experiment: Experiment, deadline: float) -> None:
        """Do not use `experiment` afterwards: it may be ahead of the store, if another process was quicker."""
        found = self._find(experiment, *ENDED)
        if experiment.status == "queued" and not found:
            found = self._find(experiment, "running")
        for start in range(0, len(found), _RUNS_PER_COMMIT):
            if not self._count(experiment, dict(found[start : start + _RUNS_PER_COMMIT])):
                return
            if experiment.is_over:
                log.info("experiment %s", experiment.status, extra={"experiment": experiment.id})
            if time.monotonic() >= deadline:
                return

    def _count(self, experiment: Experiment, places: dict[str, int]) -> bool:
        now, runs = clock(self._redis), {}
        for job in self._jobs.read_many(list(places)):
            record = job.record
            if isinstance(job, UnreadableJob):
                raise ArchiveError(record.error)
            if record.ended:
                runs[record.id] = to_json(Run.of(self._redis, record, places[record.id]))
                experiment.count(record, now)
            else:
                experiment.note_start(record)
        commit = Commit()
        experiment.stage(commit, now)
        if runs:
            commit.add("RPUSH", keys.collected(experiment.id), *runs.values())
            commit.add("ZREM", keys.uncollected(experiment.id), *runs)
        return commit.apply(self._redis)

    def _cancel_runs(self, experiment: Experiment, deadline: float) -> None:
        ids = [job_id for job_id, _ in self._find(experiment, "running", "queued")]
        for start in range(0, len(ids), _RUNS_PER_COMMIT):
            self._cancel_together(ids[start : start + _RUNS_PER_COMMIT])
            if time.monotonic() >= deadline:
                return

    def _cancel_together(self, ids: list[str]) -> None:
        """A commit for each would wait for the disk thousands of times. If a worker gets in between, try each half."""
        if len(ids) == 1:
            with contextlib.suppress(NotFoundError):
                self._writer.update(ids[0], None, StoredJob.cancel)
            return
        now, commit, reads = clock(self._redis), Commit(), self._redis.pipeline(transaction=False)
        for job_id in ids:
            reads.hgetall(keys.job(job_id))
        for stored in (each for each in reads.execute() if b"record" in each):  # not deleted or archived
            job = StoredJob(self._redis, {name.decode(): value for name, value in stored.items()}, (), now)
            if not job.record.ended:
                job.cancel()
                self._writer.stage(job, commit)
        if not commit.apply(self._redis):
            self._cancel_together(ids[len(ids) // 2 :])
            self._cancel_together(ids[: len(ids) // 2])
