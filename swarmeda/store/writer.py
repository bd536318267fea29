"""Changes a job safely from any process: load it, change it in memory, and commit unless someone else got there first.

Every commit replaces the job's random etag and requires the one that was loaded. That is the fence: a paused or
orphaned process can never write what it computed from an old state.
"""

import contextlib
import logging
from collections.abc import Callable
from typing import TypeVar

from pydantic import ValidationError

from swarmeda.core.state import StateError
from swarmeda.jobs.errors import ConflictError, NotFoundError, SpaceChangedError, StaleVersionError
from swarmeda.parsing.validation import is_id, quote
from swarmeda.store import keys
from swarmeda.store.archive.moving import bring_back
from swarmeda.store.cache import Cache, Loaded
from swarmeda.store.commit import MISSING, Commit, confirm
from swarmeda.store.connection import Redis, as_seconds, read_together
from swarmeda.store.errors import RedisError
from swarmeda.store.job import StoredJob
from swarmeda.store.keys import QueueName
from swarmeda.store.priority import Priority
from swarmeda.store.saving import has_changed, save
from swarmeda.store.scheduler import Scheduler

log = logging.getLogger("swarmeda")

T = TypeVar("T")

_REFUSALS = (ValidationError, ConflictError, NotFoundError, StaleVersionError, StateError)


class DamagedJobError(ConflictError):
    """Its checkpoint does not load. The job has been marked as failed, and the checkpoint is untouched."""


def no_such_job(job_id: str) -> NotFoundError:
    return NotFoundError(f"there is no job {quote(job_id)}: check the id against GET /v1/jobs")


class Writer:
    def __init__(self, connection: Redis, scheduler: Scheduler, max_job_bytes: int) -> None:
        self._redis = connection
        self._scheduler = scheduler
        self._max_job_bytes = max_job_bytes
        self._cache = Cache()

    def update(self, job_id: str, owner: str | None, change: Callable[[StoredJob], T], is_long: bool = False) -> T:
        """`change` may run several times, so it must affect nothing but the job. Workers pass no owner.

        A change that `is_long` keeps other processes off the job from its start, so that it runs only once.
        """
        if not is_id(job_id):
            raise no_such_job(job_id)
        try:
            return self._update(job_id, owner, change, is_long)
        except StateError as error:
            cause = f"the job's checkpoint cannot be loaded, and was left as it is: {error}"
            self._update(job_id, owner, lambda job: job.fail(cause))
            raise DamagedJobError(cause) from error

    def update_eagerly(self, job_id: str, owner: str, change: Callable[[StoredJob], T]) -> T:
        """As `update`, but for cheap changes in quick succession: it first tries its own copy, and saves a round trip.

        Only a commit proves that the copy was current, so a refusal, or a change of nothing, is worked out again.
        """
        if loaded := self._cache.take(job_id):
            job, status = loaded.job, loaded.job.record.status
            if job.record.owner == owner and loaded.assume_current():
                with contextlib.suppress(*_REFUSALS), job.replies.assuming_new():
                    result = change(job)
                    if not has_changed(job):
                        self._cache.keep(loaded)
                    elif self._commit(loaded, status):
                        return result
            else:
                self._cache.keep(loaded)
        return self.update(job_id, owner, change)

    def inspect(self, job_id: str, owner: str, look: Callable[[StoredJob], T]) -> T:
        """For reads that need the job's search. `look` must change nothing."""
        if not is_id(job_id):
            raise no_such_job(job_id)
        loaded, _ = self._load(job_id, owner)
        result = look(loaded.job)
        self._cache.keep(loaded)
        return result

    def stage(self, job: StoredJob, commit: Commit) -> QueueName | None:
        """Add the job's changes to a commit. Pass the result to `wake` once that is applied."""
        return save(job, commit, self._max_job_bytes)

    def wake(self, queue: QueueName | None) -> None:
        if queue:
            with contextlib.suppress(RedisError):  # the job is safe, and the sweeper wakes a worker later
                self._scheduler.wake(queue)

    def _update(self, job_id: str, owner: str | None, change: Callable[[StoredJob], T], is_long: bool = False) -> T:
        with contextlib.closing(Priority(self._redis, job_id)) as priority:
            while True:
                loaded, holder = self._load(job_id, owner)
                if holder == priority.token or (holder == MISSING and not is_long):
                    try:
                        status, result = loaded.job.record.status, change(loaded.job)
                    except SpaceChangedError:
                        if self._redis.hget(keys.job(job_id), keys.ETAG) == loaded.job.stored[keys.ETAG]:
                            raise
                        continue
                    if not has_changed(loaded.job):
                        if confirm(self._redis, loaded.job.stored[keys.ETAG], "HGET", keys.job(job_id), keys.ETAG):
                            self._cache.keep(loaded)
                            return result
                    elif self._commit(loaded, status, priority.token):
                        priority.is_held = False
                        return result
                else:
                    self._cache.keep(loaded)
                priority.take()

    def _commit(self, loaded: Loaded, earlier_status: str, token: str = MISSING) -> bool:
        commit, priority = Commit(), keys.priority(loaded.job.id)
        commit.require((MISSING, token), "GET", priority)
        queue = self.stage(loaded.job, commit)
        if token:
            commit.add("DEL", priority)
        if not commit.apply(self._redis):
            return False
        _log_status(loaded.job, earlier_status)
        self._cache.keep(loaded)
        self.wake(queue)
        return True

    def _load(self, job_id: str, owner: str | None) -> tuple[Loaded, str]:
        """The job, and the token of whoever has priority on it."""
        loaded = self._cache.take(job_id)
        key, reads = keys.job(job_id), self._redis.pipeline(transaction=False)
        store_time, holder, etag = reads.time().get(keys.priority(job_id)).hget(key, keys.ETAG).execute()
        now = as_seconds(store_time)
        if loaded and loaded.job.stored[keys.ETAG] == etag:
            loaded.confirm(now)
        else:
            fields, journal = read_together(self._redis.pipeline().hgetall(key).lrange(keys.journal(job_id), 0, -1))
            if b"archived" in fields and bring_back(self._redis, job_id, owner):
                return self._load(job_id, owner)
            if b"record" not in fields:
                raise no_such_job(job_id)
            loaded = Loaded(
                StoredJob(self._redis, {name.decode(): value for name, value in fields.items()}, journal, now)
            )
        loaded.job.now, loaded.job.actor = now, None
        if owner not in (None, loaded.job.record.owner):
            raise no_such_job(job_id)
        return loaded, (holder or b"").decode()


def _log_status(job: StoredJob, earlier: str) -> None:
    record = job.record
    if record.status != earlier:
        level = logging.WARNING if record.error else logging.DEBUG if record.experiment else logging.INFO
        details = {"job": job.id, "evaluations": record.evaluations, "cause": record.error or record.stop_reason}
        log.log(level, "job %s", record.status, extra=details)
