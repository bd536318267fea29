"""A benchmark job runs in slices: load it, step in memory until its time is over, and commit."""

import time

from swarmeda.search.generations import run_generations
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.store.job import StoredJob
from swarmeda_worker.claims import JobClaim

_MAX_PENDING_BYTES = 8 * 2**20  # of evaluations in one commit, which blocks the store while it is written
_FIRST_SLICE_SECONDS = 0.1


def run_slice(claim: JobClaim) -> None:
    def step(job: StoredJob) -> None:
        if claim.holds(job) and job.record.status == "running":
            _advance(job, claim.deadline)
        claim.release(job)

    claim.update(step)


def _advance(job: StoredJob, deadline: float) -> None:
    spec, search = job.spec, job.search
    assert isinstance(spec.objective, BenchmarkObjective) and spec.seed is not None
    f = spec.objective.function(spec.seed)
    if not job.record.experiment:  # slices grow with the job's age, so that even a short job shows its progress
        deadline = min(deadline, time.monotonic() + max(_FIRST_SLICE_SECONDS, job.seconds))
    clock_offset = job.now - time.monotonic()

    def clock() -> float:
        job.now = time.monotonic() + clock_offset
        return round(job.seconds, 6)

    while not search.stop_reason(job.seconds):
        if not run_generations(search, f, clock):
            ids, settings = search.next_batch()
            numbers = f(settings, ids).reshape(len(ids), -1)
            search.tell(ids, numbers[:, 0], numbers[:, 1:], clock())
        job.keep_results()
        if time.monotonic() >= deadline or job.evaluations.pending_bytes > _MAX_PENDING_BYTES:
            break
    job.refresh_summary()
    job.record.place += 1  # so that other runs go before a long one
