"""Keeps the model fits of this process's jobs going, after the requests that caused them have been answered."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import Awaitable, Callable
from typing import Any

from swarmeda.jobs.errors import ConflictError, NotFoundError
from swarmeda_worker.process_pool import ProcessPool
from swarmeda_worker.suggestions import run_fits

log = logging.getLogger("swarmeda")

_RETRY_SECONDS = 1.0
_LOOK_SECONDS = 2.0  # waiters look this often unprompted, since another process may do the fit first


class Suggestions:
    def __init__(self, pool: ProcessPool, update: Callable[..., Awaitable[Any]]) -> None:
        """`update` takes a job's id, its owner and a change."""
        self._pool, self._update = pool, update
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._steps: dict[str, asyncio.Event] = {}
        self._wanted: set[str] = set()

    def start(self, job_id: str, owner: str) -> None:
        self._wanted.add(job_id)
        if job_id not in self._tasks:
            self._steps[job_id] = asyncio.Event()
            self._tasks[job_id] = asyncio.create_task(self._run(job_id, owner))

    async def next_step(self, job_id: str, seconds: float) -> None:
        """Waits until a fit of the job has been committed, or for a while, and no longer than `seconds`."""
        with contextlib.suppress(TimeoutError, KeyError):
            async with asyncio.timeout(min(seconds, _LOOK_SECONDS)):
                await self._steps[job_id].wait()

    def close(self) -> None:
        for task in self._tasks.values():
            task.cancel()

    async def _run(self, job_id: str, owner: str) -> None:
        def on_step() -> None:
            self._steps[job_id].set()
            self._steps[job_id] = asyncio.Event()

        try:
            while job_id in self._wanted:
                self._wanted.remove(job_id)
                await run_fits(self._pool, job_id, functools.partial(self._update, job_id, owner), on_step)
        except (NotFoundError, ConflictError):
            pass  # it was deleted, or is damaged
        except Exception as error:
            # The results are safe. The next ask tries again, and so does a worker.
            log.warning("a model fit must be done again: %s", error, extra={"job": job_id})
            await asyncio.sleep(_RETRY_SECONDS)
        finally:
            self._wanted.discard(job_id)
            self._steps.pop(job_id).set()
            del self._tasks[job_id]
