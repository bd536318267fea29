"""A worker's hold on one job, from claiming it to giving it back."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from swarmeda.store.errors import RedisError
from swarmeda.store.job import StoredJob
from swarmeda.store.scheduler import Claim
from swarmeda_worker.runtime import Runtime

log = logging.getLogger("swarmeda")

T = TypeVar("T")

TURN_SECONDS = 1.0  # short enough for fairness and live progress, long enough that loading and saving cost little
_RENEWALS_PER_CLAIM = 2
_OUTAGE_PAUSE_SECONDS = 0.5


class Turn:
    def __init__(self, runtime: Runtime, claim: Claim, deadline: float) -> None:
        self.runtime = runtime
        self.claim = claim
        self.deadline = deadline  # on the monotonic clock

    def holds(self, job: StoredJob) -> bool:
        """False once the claim has lapsed and another worker has taken the job."""
        return job.claim == self.claim.token

    def release(self, job: StoredJob) -> None:
        if self.holds(job):
            job.claim, job.crashes = "", 0

    def update(self, change: Callable[[StoredJob], T]) -> T:
        """Waits out a store that is down or full, because the results in hand may have been expensive."""
        warned = False
        while True:
            try:
                return self.runtime.store.writer.update(self.claim.job_id, None, change)
            except RedisError as error:
                if self.runtime.out_of_time.is_set():
                    raise
                if not warned:
                    log.warning("waiting for the store: %s", error, extra={"job": self.claim.job_id})
                    warned = True
                time.sleep(_OUTAGE_PAUSE_SECONDS)

    @contextlib.contextmanager
    def kept_alive(self) -> Iterator[None]:
        scheduler, over = self.runtime.store.scheduler, threading.Event()

        def renew() -> None:
            while not over.wait(scheduler.claim_seconds / _RENEWALS_PER_CLAIM):
                with contextlib.suppress(RedisError):
                    scheduler.renew(self.claim)

        threading.Thread(target=renew, daemon=True).start()
        self.runtime.claims.add(self.claim.token)
        try:
            yield
        finally:
            self.runtime.claims.discard(self.claim.token)
            over.set()
