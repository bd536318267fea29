"""Runs a job's model fits in the process pool. The API and the callback worker both do it this way."""

import asyncio
import functools
from collections.abc import Awaitable, Callable
from typing import Any

from swarmeda.jobs import computing
from swarmeda.store.job import StoredJob
from swarmeda_worker.process_pool import PoolError, ProcessPool

_LARGE_BYTES = 32_768  # of a suggester's state: about 50 results in 50 dimensions
_CHECK_SECONDS = 2.0  # a fit that waits for its turn is dropped if the job has been changed or deleted meanwhile

Update = Callable[[Callable[[StoredJob], Any]], Awaitable[Any]]


async def run_fits(pool: ProcessPool, job_id: str, update: Update, on_step: Callable[[], None]) -> None:
    """Until the job has no more of them. `update` loads the job, applies a change and commits it."""
    task = await update(computing.next_task)
    while task is not None:
        outcome = await _outcome(pool, job_id, update, task)
        task = await update(functools.partial(_apply, task, outcome))
        on_step()


async def _outcome(pool: ProcessPool, job_id: str, update: Update, task: computing.Task) -> bytes | Exception | None:
    """None if it is no longer needed."""
    is_large = len(task.state) > _LARGE_BYTES
    fit = asyncio.create_task(pool.run(task.owner, job_id, computing.compute, task, large=is_large))
    try:
        while not (await asyncio.wait([fit], timeout=_CHECK_SECONDS))[0]:
            if not await update(task.is_needed):
                return None
    finally:
        fit.cancel()
    try:
        return fit.result()
    except PoolError:
        raise
    except Exception as error:
        return error


def _apply(task: computing.Task, outcome: bytes | Exception | None, job: StoredJob) -> computing.Task | None:
    if outcome is not None:
        computing.apply(job, task, outcome)
    return computing.next_task(job)
