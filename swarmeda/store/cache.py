"""The jobs that this process changed last, kept loaded so that the next change need not rebuild them."""

import threading
import time
from dataclasses import dataclass

from swarmeda.store.job import StoredJob

_MAX_JOBS = 64
_MAX_BYTES = 128 * 2**20  # of their snapshots. The latest job is kept whatever its size
_TRUST_SECONDS = 0.5


@dataclass
class Loaded:
    job: StoredJob
    _confirmed_at: float | None = None  # on the monotonic clock
    _clock_offset: float = 0.0

    def confirm(self, store_time: float) -> None:
        """Nobody else has written the job since this process did."""
        self._confirmed_at = time.monotonic()
        self._clock_offset = store_time - self._confirmed_at

    def assume_current(self) -> bool:
        """Whether it was confirmed so lately that it probably still holds. If so, its clock is moved on."""
        now = time.monotonic()
        if self._confirmed_at is None or now > self._confirmed_at + _TRUST_SECONDS:
            return False
        self.job.now = now + self._clock_offset
        return True


class Cache:
    """A job leaves it while in use, and returns only if it matches what was last read or written."""

    def __init__(self) -> None:
        self._jobs: dict[str, Loaded] = {}
        self._lock = threading.Lock()

    def take(self, job_id: str) -> Loaded | None:
        with self._lock:
            return self._jobs.pop(job_id, None)

    def keep(self, loaded: Loaded) -> None:
        with self._lock:
            jobs = self._jobs
            jobs[loaded.job.id] = loaded
            while len(jobs) > _MAX_JOBS or (
                len(jobs) > 1 and sum(each.job.checkpoint.size for each in jobs.values()) > _MAX_BYTES
            ):
                del jobs[next(iter(jobs))]
