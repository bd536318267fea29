"""Runs the model fits of a claimed job in the process pool."""

import asyncio
import logging
from collections.abc import Callable

from swarmeda_worker.claims import JobClaim
from swarmeda_worker.process_pool import PoolError
from swarmeda_worker.suggestions import run_fits

log = logging.getLogger("swarmeda")

_POLL_SECONDS = 0.5
_PAUSE_SECONDS = 1.0


async def fit(claim: JobClaim, on_step: Callable[[], None] = lambda: None) -> None:
    """If the pool fails, the job's `computing` stays true, so its fits are tried again."""
    try:
        await run_fits(claim.runtime.pool, claim.job_id, lambda step: asyncio.to_thread(claim.update, step), on_step)
    except PoolError as error:
        log.warning("a model could not be fitted: %s", error, extra={"job": claim.job_id})
        await asyncio.sleep(_PAUSE_SECONDS)


def finish_fits(claim: JobClaim) -> None:
    async def until_done_or_stopping() -> None:
        task = asyncio.create_task(fit(claim))
        while not claim.runtime.stopping.is_set():
            if (await asyncio.wait([task], timeout=_POLL_SECONDS))[0]:
                return task.result()
        return None

    asyncio.run(until_done_or_stopping())
    claim.update(claim.release)
