"""A callback job is an ask/tell job whose client is this worker.

Only the worker that holds the claim sends, so trials in flight need no lease: after a crash they are simply still
open, and are sent again. Each answer is committed as it arrives.
"""

import asyncio
import contextlib
import functools
import time
import zlib
from dataclasses import dataclass, field

from swarmeda.jobs import ask_tell
from swarmeda.jobs.summary import to_json
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.spec.requests import TrialResult
from swarmeda.store.errors import RedisError
from swarmeda.store.job import StoredJob
from swarmeda_worker.callback_answers import malformed, read_answer
from swarmeda_worker.outbound import Policy
from swarmeda_worker.retries import DeliveryError, back_off
from swarmeda_worker.sender import Sender
from swarmeda_worker.turn import Turn

_LOOK_SECONDS = 0.5  # between looks at the job and the lane while no answer comes


@dataclass
class _Request:
    ids: list[int]
    body: bytes
    attempt: int
    seconds: float = 0.0
    deferred: bool = False  # answered 202
    results: list[TrialResult] = field(default_factory=list)
    error: DeliveryError | None = None


def deliver_trials(turn: Turn) -> None:
    asyncio.run(turn.update(lambda job: _Delivery(turn, job)).run())


class _Delivery:
    def __init__(self, turn: Turn, job: StoredJob) -> None:
        assert isinstance(job.spec.objective, CallbackObjective)
        self.turn = turn
        self.settings = turn.runtime.settings
        self.objective = job.spec.objective
        self.metric_schema = job.spec.metric_schema
        self.policy = Policy.of(self.settings, job.record.personal)
        self.in_flight: dict[asyncio.Task[None], _Request] = {}
        self.making_way = False
        self.next_look = turn.deadline

    async def run(self) -> None:
        """Goes on while there is something to send and no other job waits, which keeps its connections alive."""
        objective, answered = self.objective, list[_Request]()
        sender = Sender(
            objective.url,
            self.policy,
            objective.timeout_seconds,
            self.settings.max_body_bytes,
            objective.headers,
            objective.secret,
        )
        async with contextlib.aclosing(sender):
            try:
                while True:
                    for request in await asyncio.to_thread(self._exchange, answered):
                        self.in_flight[asyncio.create_task(self._send(sender, request))] = request
                    if not self.in_flight:
                        return
                    answered = await self._next_answers()
            finally:
                await self._drop_in_flight()

    async def _next_answers(self) -> list[_Request]:
        done, _ = await asyncio.wait(self.in_flight, timeout=_LOOK_SECONDS, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
        answered = [self.in_flight.pop(task) for task in done]
        if self.turn.runtime.out_of_time.is_set():
            await self._drop_in_flight()
        return answered

    async def _drop_in_flight(self) -> None:
        for task in self.in_flight:
            task.cancel()
        await asyncio.gather(*self.in_flight, return_exceptions=True)
        self.in_flight.clear()

    async def _send(self, sender: Sender, request: _Request) -> None:
        message_id = f"{self.turn.claim.job_id}-{request.ids[0]}-{zlib.crc32(request.body):08x}"
        start = time.monotonic()
        try:
            status, body = await sender.post(message_id, request.body)
            request.deferred = status == 202
            if not request.deferred:
                request.results = read_answer(
                    body, request.ids, self.objective, self.metric_schema, self.settings.max_nesting
                )
                if missing := set(request.ids) - {result.id for result in request.results}:
                    raise malformed(f"it has no result for trial {min(missing)}")
        except DeliveryError as error:
            request.error = error
        request.seconds = time.monotonic() - start

    def _exchange(self, answered: list[_Request]) -> list[_Request]:
        if not self.making_way and time.monotonic() >= self.next_look:
            self.next_look = time.monotonic() + _LOOK_SECONDS
            with contextlib.suppress(RedisError):
                self.making_way = self.turn.runtime.store.scheduler.waiting("callbacks", _LOOK_SECONDS) > 0
        return self.turn.update(functools.partial(self._record_and_plan, answered))

    def _record_and_plan(self, answered: list[_Request], job: StoredJob) -> list[_Request]:
        # Results count even if the job has ended or the claim is lost: someone paid for them.
        ask_tell.tell(job, [result for request in answered for result in request.results])
        if not self.turn.holds(job):
            return []
        for request in answered:
            self._settle(job, request)
        ask_tell.expire_leases(job)
        requests = self._plan(job)
        if not requests and not self.in_flight:
            self.turn.release(job)
        return requests

    def _settle(self, job: StoredJob, request: _Request) -> None:
        job.counts.observe("callback_seconds", "failed" if request.error else "answered", request.seconds)
        if request.deferred:
            ask_tell.extend(job, request.ids, self.objective.lease_seconds)
        if job.record.ended:
            return
        if request.error is None:
            job.record.retries = 0
        elif cause := back_off(job, request.error, request.attempt, self.objective.retries):
            job.fail(f"the callback {cause}")

    def _plan(self, job: StoredJob) -> list[_Request]:
        waiting = job.record.status != "running" or job.now < job.record.retry_at
        if waiting or self.making_way or self.turn.runtime.stopping.is_set():
            return []
        assert self.objective.concurrency
        size, room = self.objective.batch_size, self.objective.concurrency - len(self.in_flight)
        sent = {trial for request in self.in_flight.values() for trial in request.ids}
        free = [trial for trial in job.free_ids() if trial not in sent][: size * room]
        job.leases.asked_at.update(dict.fromkeys(free, job.now))
        batches = [free[start : start + size] for start in range(0, len(free), size)]
        return [
            _Request(ids, to_json({"job": job.id, "trials": ask_tell.show_trials(job, ids)}), job.record.retries)
            for ids in batches
        ]
