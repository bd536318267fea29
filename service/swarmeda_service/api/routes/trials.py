"""Ask, tell, extend and report."""

import time
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from swarmeda.jobs import ask_tell
from swarmeda.jobs.summary import to_json
from swarmeda.spec.answers import AskAnswer, ExtendAnswer, ReportAnswer, TellAnswer
from swarmeda.spec.requests import MAX_WAIT_SECONDS, Ask, Extend, Report, Tell, TrialResult
from swarmeda.store.changes import Change
from swarmeda.store.job import StoredJob
from swarmeda.store.replies import Receipt, Reply
from swarmeda_service.api.backend import acting
from swarmeda_service.api.bodies import json_response, read_post
from swarmeda_service.api.openapi import takes


class _DirectRoute(APIRoute):
    """These routes are the busiest and take only an id, so they skip FastAPI's solving of dependencies."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        async def handle(request: Request) -> Response:
            return await self.endpoint(request, **request.path_params)

        return handle


router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["ask and tell"], route_class=_DirectRoute)

_MAX_SERIES_IN_ANSWER = 10_000  # numbers. Every answer to `tell` is sent, and also stored for its idempotency key

_TELL_EXAMPLE = {"results": [{"id": 0, "value": 6.25}, {"id": 1, "error": "diverged"}], "ask": {"count": 8}}


@router.post("/tell", response_model=TellAnswer, openapi_extra=takes(Tell, and_ask_again=_TELL_EXAMPLE))
async def tell(request: Request, job_id: str) -> Response:
    """The first result for a trial counts, even a late one. An unknown id refuses the whole request."""
    post = await read_post(request)
    body = await post.read(Tell)
    return await _ask_and_tell(request, job_id, post.receipt, body.results, body.ask)


@router.post("/ask", response_model=AskAnswer, openapi_extra=takes(Ask, eight={"count": 8, "wait": 0}))
async def ask(request: Request, job_id: str) -> Response:
    """Gives fewer trials, or none, while the algorithm waits for results that others hold."""
    post = await read_post(request)
    return await _ask_and_tell(request, job_id, post.receipt, None, await post.read(Ask))


@router.post("/extend", response_model=ExtendAnswer, openapi_extra=takes(Extend, by_an_hour={"ids": [0, 1]}))
async def extend(request: Request, job_id: str) -> Response:
    """Keeps trials from being handed out again, or gives them back."""
    (backend, who), post = acting(request), await read_post(request)
    body = await post.read(Extend)

    def change(job: StoredJob) -> Any:
        return {"trials": ask_tell.extend(job, body.ids, body.lease_seconds), "status": job.record.status}

    return json_response(await backend.update_once(job_id, who, post.receipt, change))


@router.post(
    "/report", response_model=ReportAnswer, openapi_extra=takes(Report, an_epoch={"id": 0, "step": 10, "value": 0.4})
)
async def report(request: Request, job_id: str) -> Response:
    """An intermediate value of a trial, which also renews its lease. With `early_stop`, a hopeless trial is stopped."""
    (backend, who), post = acting(request), await read_post(request)
    body = await post.read(Report)
    answer = await backend.update_once(job_id, who, post.receipt, lambda job: {"stop": ask_tell.report(job, body)})
    return json_response(answer)


@dataclass(frozen=True)
class _Attempt:
    reply: Reply
    awaits_fit: bool = False
    next_expiry: float = 0.0  # seconds until a lease runs out and frees its trial


@dataclass
class _AskTell:
    """A tell, an ask or both. The results are committed at once, and the ask is repeated until it gets trials."""

    receipt: Receipt | None
    results: Sequence[TrialResult] | None
    ask: Ask | None
    may_wait_for_fits: bool = True
    may_wait_for_others: bool = True  # whose results the algorithm needs, or whose leases may run out
    so_far: Reply | None = None
    last_step: int | None = None  # of the fits that were due when the request came

    def attempt(self, job: StoredJob) -> _Attempt:
        earlier = job.replies.recall(self.receipt) or self.so_far
        if earlier and earlier.final:
            return _Attempt(earlier)
        answer: dict[str, Any] = orjson.loads(earlier.body) if earlier else {}
        if self.results is not None and not earlier:
            accepted = ask_tell.tell(job, self.results)
            answer = {"accepted": accepted, "duplicates": len(self.results) - accepted}
        if self.ask:
            ask_tell.prepare_to_ask(job)
        awaits_fit = job.record.computing and self.may_wait_for_fits and self._needs_fit(job)
        trials = ask_tell.ask(job, self.ask.count, self.ask.lease_seconds) if self.ask and not awaits_fit else []
        answer |= {"trials": trials, "status": job.record.status}
        if self.ask and len(trials) < self.ask.count and not awaits_fit:
            answer |= ask_tell.explain_shortage(job, self.ask.count)
        if self.results is not None:
            answer |= job.record.best_answer()
            if answer["best"] and len(job.spec.metric_schema.observations or ()) > _MAX_SERIES_IN_ANSWER:
                answer["best"] = answer["best"] | {"series": None}
        reply = Reply(
            to_json(answer), not awaits_fit and bool(trials or job.record.ended or not self.may_wait_for_others)
        )
        if reply.final or (self.results is not None and not earlier):
            job.replies.remember(self.receipt, reply)
        return _Attempt(reply, awaits_fit, job.leases.next_expiry() - job.now)

    def _needs_fit(self, job: StoredJob) -> bool:
        """Whether the answer will differ once the fits are done. A request with some trials skips the later fits."""
        suggester = job.search.suggester
        if job.record.is_ending or not (self.ask and suggester.backlog) or job.record.ended:
            return job.record.is_ending
        if self.last_step is None:
            self.last_step = suggester.steps + len(suggester.backlog)
        free = len(job.free_ids())
        return not free or (free < self.ask.count and suggester.steps < self.last_step)


async def _ask_and_tell(
    request: Request, job_id: str, receipt: Receipt | None, results: Sequence[TrialResult] | None, ask: Ask | None
) -> Response:
    backend, who = acting(request)
    if ask and ask.count > backend.settings.max_trials:
        ask = ask.model_copy(update={"count": backend.settings.max_trials})
    exchange, start, wait = _AskTell(receipt, results, ask), time.monotonic(), ask.wait if ask else 0
    deadline = start + (wait or MAX_WAIT_SECONDS)  # with no `wait`, a loop of ask and tell still gets its next point
    with backend.watcher.watch(job_id, Change.TRIALS) as alarm:
        while True:
            exchange.may_wait_for_fits = not backend.watcher.closing and time.monotonic() < deadline
            exchange.may_wait_for_others = exchange.may_wait_for_fits and wait > 0
            attempt = await backend.update(job_id, who, exchange.attempt)
            if attempt.reply.final:
                break
            exchange.so_far = attempt.reply
            if attempt.awaits_fit:
                await backend.suggestions.next_step(job_id, deadline - time.monotonic())
            else:
                await alarm.wait(min(deadline - time.monotonic(), attempt.next_expiry))
            if await request.is_disconnected():  # a trial leased to nobody would hold the job up
                break
    return json_response(attempt.reply.body)
