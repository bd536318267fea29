"""A worker's exclusive claim on one job, until it releases the job."""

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

# A time slice is short enough for fairness and live progress, and long enough that loading and saving cost little.
SLICE_SECONDS = 1.0
_RENEWALS_PER_CLAIM = 2
_OUTAGE_PAUSE_SECONDS = 0.5


class JobClaim:
    def __init__(self, runtime: Runtime, claim: Claim, deadline: float) -> None:
        self.runtime = runtime
        self.job_id = claim.job_id
        self._claim = claim
        self._updating = threading.Lock()  # two threads would race for the cached job, and one would load it again
        self.deadline = deadline  # on the monotonic clock

    def holds(self, job: StoredJob) -> bool:
        """False once the claim has expired and another worker has taken the job."""
        return job.claim == self._claim.token

    def release(self, job: StoredJob) -> None:
        if self.holds(job):
            job.claim, job.crashes = "", 0

    def update(self, change: Callable[[StoredJob], T]) -> T:
        """Waits while the store is down or full, because the results to be saved may have been expensive."""
        warned = False
        while True:
            try:
                with self._updating:
                    return self.runtime.store.writer.update(self.job_id, None, change)
            except RedisError as error:
                if self.runtime.out_of_time.is_set():
                    raise
                if not warned:
                    log.warning("waiting for the store: %s", error, extra={"job": self.job_id})
                    warned = True
                time.sleep(_OUTAGE_PAUSE_SECONDS)

    @contextlib.contextmanager
    def kept_alive(self) -> Iterator[None]:
        scheduler, over = self.runtime.store.scheduler, threading.Event()

        def renew() -> None:
            while not over.wait(scheduler.claim_seconds / _RENEWALS_PER_CLAIM):
                with contextlib.suppress(RedisError):
                    scheduler.renew(self._claim)

        threading.Thread(target=renew, daemon=True).start()
        self.runtime.claims.add(self._claim.token)
        try:
            yield
        finally:
            self.runtime.claims.discard(self._claim.token)
            over.set()
