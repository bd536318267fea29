"""Evaluates an external job's trials with an `async def`, each in a task of its own."""

import asyncio
import contextlib
import inspect
from collections.abc import AsyncGenerator
from typing import Any

from swarmeda.client.async_transport import AsyncTransport
from swarmeda.client.evaluator import Trials
from swarmeda.client.leases import SHUTDOWN_SECONDS, Leases, report
from swarmeda.client.protocol import Document, path_of
from swarmeda.local.calls import Evaluated, Function, failure


class AsyncDispatcher:
    def __init__(self, transport: AsyncTransport, job: Document, leases: Leases, f: Function) -> None:
        self._transport, self._path, self._leases, self._f = transport, path_of("jobs", job["id"]), leases, f
        self._trials = Trials(job["spec"])
        self._tasks: dict[asyncio.Task[Document | None], int] = {}  # with the id of each one's trial
        self._stopping = asyncio.Event()

    async def run(self) -> None:
        """Until the job has ended. If this is cancelled, finished results are told and the other trials given back."""
        leases, exchange = self._leases, None
        try:
            while leases.has_work:
                # Shielded, so that every trial that was handed out is known even after a cancellation.
                exchange = asyncio.create_task(self._transport.run(leases.exchange(), self._stopping))
                for trial in await asyncio.shield(exchange):
                    self._tasks[asyncio.create_task(self._evaluate(trial))] = trial["id"]
                if self._tasks:
                    await asyncio.wait(self._tasks, timeout=leases.seconds_to_wait(), return_when="FIRST_COMPLETED")
                for task in [task for task in self._tasks if task.done()]:
                    leases.finish(self._tasks.pop(task), task.result())
        except BaseException:
            self._stopping.set()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(SHUTDOWN_SECONDS):
                    await self._shut_down(exchange)
            raise

    async def _shut_down(self, exchange: "asyncio.Task[Any] | None") -> None:
        finished = {task: trial for task, trial in self._tasks.items() if not task.cancel()}
        if exchange:
            await asyncio.gather(exchange, return_exceptions=True)
        for task, trial in finished.items():
            if not task.cancelled() and task.exception() is None:
                self._leases.finish(trial, task.result())
        await self._transport.run(self._leases.release(), self._stopping)
        await asyncio.gather(*self._tasks, return_exceptions=True)  # lets their `finally` blocks run

    async def _evaluate(self, trial: Document) -> Document | None:
        return self._trials.result(await self._call(trial))

    async def _call(self, trial: Document) -> Evaluated:
        try:
            started = self._f(self._trials.argument(trial))
            outcome = await started if inspect.isawaitable(started) else started
        except Exception as error:
            return failure(error)
        if isinstance(outcome, AsyncGenerator):
            async with contextlib.aclosing(outcome):
                return await self._follow(trial["id"], outcome)
        if not inspect.isawaitable(started):
            raise TypeError("an AsyncClient's optimize takes an `async def`: for a plain function, use Client")
        return Evaluated(self._trials.shape.read(outcome))

    async def _follow(self, trial: int, steps: AsyncGenerator[Any, None]) -> Evaluated:
        """Its result is what it yielded last."""
        shape, step, latest = self._trials.shape, 0, None
        while True:
            try:
                step, latest = step + 1, await anext(steps)
            except StopAsyncIteration:
                return Evaluated(shape.read(latest))
            except Exception as error:
                return failure(error)
            reporting = report(self._path, trial, step, shape.value_of(latest))
            if self._trials.stops_early and await self._transport.run(reporting, self._stopping):
                return Evaluated({}, stopped=True)
