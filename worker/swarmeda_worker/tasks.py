"""The one RQ task: claim the jobs that are due in a queue, and do what they need."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable

from swarmeda.jobs import ask_tell
from swarmeda.jobs.errors import NotFoundError
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda.store.job import StoredJob
from swarmeda.store.keys import QueueName
from swarmeda.store.scheduler import Claim
from swarmeda_worker.callbacks import deliver_trials
from swarmeda_worker.claims import SLICE_SECONDS, JobClaim
from swarmeda_worker.fits import finish_fits
from swarmeda_worker.runtime import Runtime, runtime
from swarmeda_worker.slices import run_slice

log = logging.getLogger("swarmeda")

MAX_CRASHES = 5  # in a row, with no result in between
_OTHER_QUEUE: dict[QueueName, QueueName] = {"benchmarks": "experiments", "experiments": "benchmarks"}
_MAX_SLICES = 3  # in one fork, which is not told when its worker is stopping

Work = Callable[[JobClaim], None]


def take_turn(queue: QueueName) -> None:
    """Its name is stored in RQ's tasks."""
    shared = runtime()
    if queue not in shared.thread_slots:
        _serve_queue(shared, queue)
        return

    def serve() -> None:
        try:
            _serve_queue(shared, queue)
        finally:
            shared.thread_slots[queue].release()

    # One RQ worker starts all these threads. An RQ worker for each would hold a connection to the store for each.
    shared.thread_slots[queue].acquire()
    threading.Thread(target=serve, daemon=True).start()


def _serve_queue(shared: Runtime, queue: QueueName) -> None:
    """Small jobs share a time slice, and so the cost of a fork. A few slices share it while no other queue waits."""
    other = _OTHER_QUEUE.get(queue)
    try:
        for _ in range(_MAX_SLICES):
            if not _fill_slice(shared, queue) or other is None or shared.store.scheduler.waiting(other):
                return
    except (RedisError, NewerFormatError) as error:
        log.warning("the store cannot be used: %s", error)


def _fill_slice(shared: Runtime, queue: QueueName) -> bool:
    """False if there was not enough to do."""
    deadline = time.monotonic() + SLICE_SECONDS
    while time.monotonic() < deadline:
        if shared.stopping.is_set() or (granted := shared.store.scheduler.claim(queue, shared.claims)) is None:
            return False
        claim = JobClaim(shared, granted, deadline)
        with claim.kept_alive(), contextlib.suppress(NotFoundError):  # it may be deleted at any moment
            _serve_job(claim, granted)
    return True


def _serve_job(claim: JobClaim, granted: Claim) -> None:
    if granted.recovered:
        log.warning("job recovered from a lost worker", extra={"job": claim.job_id})
    try:
        if work := claim.update(lambda job: _begin(claim, granted, job)):
            work(claim)
    except (NotFoundError, NewerFormatError, RedisError):
        raise
    except Exception as error:
        log.exception("a worker failed on a job", extra={"job": claim.job_id})
        cause = f"a worker met {type(error).__name__}: {error}"
        claim.update(lambda job: _fail(claim, job, cause))


def _begin(claim: JobClaim, granted: Claim, job: StoredJob) -> Work | None:
    if not claim.holds(job):
        return None
    job.counts.add("recoveries", granted.queue, granted.recovered)
    if granted.queue != "experiments":
        job.counts.observe("queue_wait_seconds", granted.queue, granted.waited)
    if job.crashes >= MAX_CRASHES:
        cause = (
            f"{job.crashes} workers in a row died or hung while running it, with no result in between: "
            "see their logs and their memory, then resume it"
        )
        _fail(claim, job, cause)
        return None

    kind = job.record.kind
    # Earlier releases put a benchmark job into the callbacks' queue to send its notification.
    if kind == "benchmark" and granted.queue != "callbacks":
        job.start()
        return run_slice
    if kind == "callback":
        job.start()
    if kind != "benchmark":
        ask_tell.expire_leases(job)
    if kind == "callback":
        return deliver_trials
    if job.record.computing:  # the API process that was to fit its model has died
        return finish_fits
    claim.release(job)
    return None


def _fail(claim: JobClaim, job: StoredJob, cause: str) -> None:
    if claim.holds(job):
        job.fail(cause)
        claim.release(job)
