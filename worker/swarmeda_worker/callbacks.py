"""A callback job is an ask/tell job whose client is this worker.

Only the worker that holds the claim sends, so trials in flight need no lease: after a crash they are still open, and
are sent again. Each answer is committed as it arrives, and only then is a model fitted to it, in the process pool.
"""

import asyncio
import contextlib
import functools
import time
from collections.abc import Coroutine
from dataclasses import dataclass, field

from swarmeda.jobs import ask_tell
from swarmeda.spec.job import JobSpec
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.spec.requests import TrialResult
from swarmeda.store.errors import RedisError
from swarmeda.store.job import StoredJob
from swarmeda_worker.callback_answers import malformed, read_answer
from swarmeda_worker.callback_requests import build_message, can_tell_later
from swarmeda_worker.claims import JobClaim
from swarmeda_worker.fits import fit
from swarmeda_worker.outbound import Policy
from swarmeda_worker.retries import DeliveryError, record_failure
from swarmeda_worker.sender import Message, Sender

_POLL_SECONDS = 0.5  # between checks of the job and the queue while no answer comes


@dataclass
class _Request:
    ids: list[int]
    message: Message
    spec: JobSpec  # as it was when the request was made, since a PATCH may change the objective
    policy: Policy
    attempt: int
    seconds: float = 0.0
    deferred: bool = False  # answered 202
    results: list[TrialResult] = field(default_factory=list)
    error: DeliveryError | None = None

    @property
    def objective(self) -> CallbackObjective:
        return _objective_of(self.spec)


def deliver_trials(claim: JobClaim) -> None:
    asyncio.run(_Delivery(claim).run())


class _Delivery:
    def __init__(self, claim: JobClaim) -> None:
        self.claim = claim
        self.settings = claim.runtime.settings
        self.in_flight: dict[asyncio.Task[None], _Request] = {}
        self.senders: list[tuple[CallbackObjective, Sender]] = []  # the last is for the objective as it is now
        self.fitting: asyncio.Task[None] | None = None
        self.needs_fit = False
        self.woken = asyncio.Event()  # by an answer, or by a fit that may have given new points
        self.others_wait = False
        self.next_poll = claim.deadline

    async def run(self) -> None:
        """Goes on while there is something to send and no other job waits, which keeps its connections alive."""
        answered: list[_Request] = []
        try:
            while True:
                for request in await asyncio.to_thread(self._exchange, answered):
                    self.in_flight[self._start(self._send(request))] = request
                if self.needs_fit and not self.fitting:
                    self.fitting = self._start(fit(self.claim, self.woken.set))
                if not self.in_flight and not self.needs_fit:
                    return
                answered = await self._next_answers()
        finally:
            await self._drop_in_flight()
            for _, sender in self.senders:
                await sender.aclose()

    def _start(self, work: Coroutine[None, None, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        task.add_done_callback(lambda _: self.woken.set())
        return task

    async def _next_answers(self) -> list[_Request]:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.woken.wait(), _POLL_SECONDS)
        self.woken.clear()
        if self.fitting and self.fitting.done():
            self.fitting.result()
            self.fitting = None
        done = [task for task in self.in_flight if task.done()]
        for task in done:
            task.result()
        answered = [self.in_flight.pop(task) for task in done]
        if self.claim.runtime.out_of_time.is_set():
            await self._drop_in_flight()
        return answered

    async def _drop_in_flight(self) -> None:
        tasks = [*self.in_flight, *([self.fitting] if self.fitting else [])]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self.in_flight, self.fitting = {}, None

    def _sender_for(self, request: _Request) -> Sender:
        objective = request.objective
        if not self.senders or self.senders[-1][0] != objective:
            limits = objective.timeout_seconds, self.settings.max_body_bytes
            self.senders.append((objective, Sender(request.policy, *limits, objective.headers, objective.secret)))
        return self.senders[-1][1]

    async def _send(self, request: _Request) -> None:
        objective, start = request.objective, time.monotonic()
        try:
            status, body = await self._sender_for(request).send(request.message)
            request.deferred = status == 202 and can_tell_later(objective)
            if not request.deferred:
                schema = request.spec.metric_schema
                request.results = read_answer(body, request.ids, objective, schema, self.settings.max_nesting)
                if missing := set(request.ids) - {result.id for result in request.results}:
                    raise malformed(f"it has no result for trial {min(missing)}", body)
        except DeliveryError as error:
            request.error = error
        request.seconds = time.monotonic() - start

    def _exchange(self, answered: list[_Request]) -> list[_Request]:
        if not self.others_wait and time.monotonic() >= self.next_poll:
            self.next_poll = time.monotonic() + _POLL_SECONDS
            with contextlib.suppress(RedisError):
                self.others_wait = self.claim.runtime.store.scheduler.waiting("callbacks", _POLL_SECONDS) > 0
        return self.claim.update(functools.partial(self._record_and_plan, answered))

    def _record_and_plan(self, answered: list[_Request], job: StoredJob) -> list[_Request]:
        # Results count even if the job has ended or the claim is lost: someone paid for them.
        # `tell` masks the job's present secrets. Those of the request differ after a PATCH.
        ask_tell.tell(job, [each.objective.mask_result(result) for each in answered for result in each.results])
        self.needs_fit = False
        if not self.claim.holds(job):
            return []
        for request in answered:
            self._record_outcome(job, request)
        ask_tell.expire_leases(job)
        requests = self._plan(job)
        if job.record.computing and not self.claim.runtime.stopping.is_set():
            self.needs_fit = self.fitting is not None or not self.others_wait
        if not (requests or self.in_flight or self.needs_fit):
            self.claim.release(job)
        return requests

    def _record_outcome(self, job: StoredJob, request: _Request) -> None:
        objective = _objective_of(job.spec)
        job.counts.observe("callback_seconds", "failed" if request.error else "answered", request.seconds)
        if request.deferred:
            for lease in ask_tell.extend(job, request.ids, objective.lease_seconds):
                job.leases.deferrals[lease["id"]] = job.leases.deferrals.get(lease["id"], 0) + 1
        if job.record.ended or request.objective != objective:
            return
        if request.error:
            record_failure(job, request.error, request.attempt, objective)
        else:
            job.record.retries, job.record.callback = 0, None

    def _plan(self, job: StoredJob) -> list[_Request]:
        waiting = job.record.status != "running" or job.now < job.record.retry_at
        if waiting or self.others_wait or self.claim.runtime.stopping.is_set():
            return []
        objective = _objective_of(job.spec)
        assert objective.concurrency
        # A request to an earlier URL may never be answered, so its trials go to the new one too. The first result wins.
        current = [request for request in self.in_flight.values() if request.objective.url == objective.url]
        size, room = objective.batch_size, max(objective.concurrency - len(current), 0)
        sent = {trial for request in current for trial in request.ids}
        ask_tell.withdraw_outside(job, held=sent)
        free = [trial for trial in job.free_ids() if trial not in sent][: size * room]
        job.leases.asked_at.update(dict.fromkeys(free, job.now))
        policy = Policy.of(self.settings, job.record.personal)
        batches = [free[start : start + size] for start in range(0, len(free), size)]
        return [
            _Request(ids, build_message(job, objective, ids), job.spec, policy, job.record.retries) for ids in batches
        ]


def _objective_of(spec: JobSpec) -> CallbackObjective:
    assert isinstance(spec.objective, CallbackObjective)
    return spec.objective
