"""Runs a job's model fits in the process pool. The API and the callback worker both do it this way."""

from collections.abc import Awaitable, Callable

from swarmeda.jobs import computing
from swarmeda.store.job import StoredJob
from swarmeda_worker.process_pool import PoolError, ProcessPool

_LARGE_BYTES = 32_768  # of a suggester's state: about 50 results in 50 dimensions

Update = Callable[[Callable[[StoredJob], computing.Task | None]], Awaitable[computing.Task | None]]


async def run_fits(pool: ProcessPool, job_id: str, update: Update, on_step: Callable[[], None]) -> None:
    """Until the job has no more of them. `update` loads the job, applies a change and commits it."""
    task = await update(computing.next_task)
    while task is not None:
        outcome: bytes | Exception
        try:
            outcome = await pool.run(task.owner, job_id, computing.compute, task, large=len(task.state) > _LARGE_BYTES)
        except PoolError:
            raise
        except Exception as error:
            outcome = error
        task = await update(_applying(task, outcome))
        on_step()


def _applying(task: computing.Task, outcome: bytes | Exception) -> Callable[[StoredJob], computing.Task | None]:
    def apply(job: StoredJob) -> computing.Task | None:
        computing.apply(job, task, outcome)
        return computing.next_task(job)

    return apply
