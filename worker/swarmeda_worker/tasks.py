"""The one RQ task: claim whichever job is due in a lane, and do what it needs."""

import contextlib
import logging
import time
from collections.abc import Callable

from swarmeda.jobs import ask_tell
from swarmeda.jobs.errors import NotFoundError
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda.store.job import StoredJob
from swarmeda.store.keys import Lane
from swarmeda_worker.callbacks import deliver_trials
from swarmeda_worker.notifications import notify
from swarmeda_worker.runtime import Runtime, runtime
from swarmeda_worker.slices import run_slice
from swarmeda_worker.turn import TURN_SECONDS, Turn

log = logging.getLogger("swarmeda")

MAX_CRASHES = 5  # in a row, with no result in between
_RIVALS: dict[Lane, Lane] = {"benchmarks": "experiments", "experiments": "benchmarks"}  # for the same workers
_MAX_TURNS = 3  # in one fork, which does not hear that its worker is stopping

Work = Callable[[Turn], None]


def take_turn(lane: Lane) -> None:
    """Small jobs share a turn, and so the cost of its fork. A few turns share it while no other lane waits."""
    shared, rival = runtime(), _RIVALS.get(lane)
    try:
        for _ in range(_MAX_TURNS):
            if not _fill_turn(shared, lane) or rival is None or shared.store.scheduler.waiting(rival):
                return
    except (RedisError, NewerFormatError) as error:
        log.warning("the store cannot be used: %s", error)


def _fill_turn(shared: Runtime, lane: Lane) -> bool:
    """False if there was not enough to do."""
    deadline = time.monotonic() + TURN_SECONDS
    while time.monotonic() < deadline:
        if shared.stopping.is_set() or (claim := shared.store.scheduler.claim(lane, shared.claims)) is None:
            return False
        turn = Turn(shared, claim, deadline)
        with turn.kept_alive(), contextlib.suppress(NotFoundError):  # it may be deleted at any moment
            _serve(turn)
    return True


def _serve(turn: Turn) -> None:
    if turn.claim.recovered:
        log.warning("job recovered from a lost worker", extra={"job": turn.claim.job_id})
    work = None
    try:
        work = turn.update(lambda job: _begin(turn, job))
        if work:
            work(turn)
    except (NotFoundError, NewerFormatError, RedisError):
        raise
    except Exception as error:
        log.exception("a turn failed", extra={"job": turn.claim.job_id})
        cause = f"a worker met {type(error).__name__}: {error}"
        turn.update(lambda job: _abandon(turn, job, cause, notifying=work is notify))


def _begin(turn: Turn, job: StoredJob) -> Work | None:
    if not turn.holds(job):
        return None
    claim, record = turn.claim, job.record
    job.counts.add("recoveries", claim.lane, claim.recovered)
    if claim.lane != "experiments":
        job.counts.observe("queue_wait_seconds", claim.lane, claim.waited)
    if job.crashes >= MAX_CRASHES:
        cause = (
            f"{job.crashes} workers in a row died or hung while running it, with no result in between: "
            "see their logs and their memory, then resume it"
        )
        _abandon(turn, job, cause, notifying=record.ended)
        return None

    if record.kind == "benchmark" and claim.lane != "callbacks":
        job.start()
        return run_slice
    if record.kind == "callback":
        job.start()
    if record.kind != "benchmark":
        ask_tell.expire_leases(job)
    if claim.lane == "callbacks" and record.notification == "pending":
        return notify
    if record.kind == "callback":
        return deliver_trials
    turn.release(job)
    return None


def _abandon(turn: Turn, job: StoredJob, cause: str, notifying: bool) -> None:
    if not turn.holds(job):
        return
    if not notifying:
        job.fail(cause)
    elif job.record.notification == "pending":
        job.record.notification = f"failed: {cause}"
    turn.release(job)
