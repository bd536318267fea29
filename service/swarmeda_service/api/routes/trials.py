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
from swarmeda.spec.requests import Ask, Extend, Report, Tell, TrialResult
from swarmeda.store.changes import Change
from swarmeda.store.job import StoredJob
from swarmeda.store.replies import Receipt, Reply
from swarmeda_service.api.backend import context
from swarmeda_service.api.bodies import json_response, read_post
from swarmeda_service.api.openapi import takes


class _DirectRoute(APIRoute):
    """These routes are the busiest and take only an id, so they skip FastAPI's solving of dependencies."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        async def handle(request: Request) -> Response:
            return await self.endpoint(request, **request.path_params)

        return handle


router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["ask and tell"], route_class=_DirectRoute)

_TELL_EXAMPLE = {"results": [{"id": 0, "value": 6.25}, {"id": 1, "error": "diverged"}], "ask": {"count": 8}}


@router.post("/tell", response_model=TellAnswer, openapi_extra=takes(Tell, and_ask_again=_TELL_EXAMPLE))
async def tell(request: Request, job_id: str) -> Response:
    """The first result for a trial counts, even a late one. An unknown id refuses the whole request."""
    post = await read_post(request)
    body = await post.read(Tell)
    return await _trade(request, job_id, post.receipt, body.results, body.ask)


@router.post("/ask", response_model=AskAnswer, openapi_extra=takes(Ask, eight={"count": 8, "wait": 0}))
async def ask(request: Request, job_id: str) -> Response:
    """Gives fewer trials, or none, while the algorithm waits for results that others hold."""
    post = await read_post(request)
    return await _trade(request, job_id, post.receipt, None, await post.read(Ask))


@router.post("/extend", response_model=ExtendAnswer, openapi_extra=takes(Extend, by_an_hour={"ids": [0, 1]}))
async def extend(request: Request, job_id: str) -> Response:
    """Keeps trials from being handed out again, or gives them back."""
    (backend, owner), post = context(request), await read_post(request)
    body = await post.read(Extend)

    def change(job: StoredJob) -> Any:
        return {"trials": ask_tell.extend(job, body.ids, body.lease_seconds), "status": job.record.status}

    return json_response(await backend.update_once(job_id, owner, post.receipt, change))


@router.post(
    "/report", response_model=ReportAnswer, openapi_extra=takes(Report, an_epoch={"id": 0, "step": 10, "value": 0.4})
)
async def report(request: Request, job_id: str) -> Response:
    """A value on a trial's way, which also renews its lease. With `early_stop`, a hopeless trial is stopped."""
    (backend, owner), post = context(request), await read_post(request)
    body = await post.read(Report)
    answer = await backend.update_once(job_id, owner, post.receipt, lambda job: {"stop": ask_tell.report(job, body)})
    return json_response(answer)


@dataclass(frozen=True)
class _Attempt:
    reply: Reply
    next_expiry: float = 0.0  # seconds until a lease runs out and frees its trial


@dataclass
class _Trade:
    """A tell, an ask or both. The results are committed at once, and the ask is repeated until it gets trials."""

    receipt: Receipt | None
    results: Sequence[TrialResult] | None
    ask: Ask | None
    last_attempt: bool = False
    so_far: Reply | None = None

    def attempt(self, job: StoredJob) -> _Attempt:
        earlier = job.replies.recall(self.receipt) or self.so_far
        if earlier and earlier.final:
            return _Attempt(earlier)
        answer: dict[str, Any] = orjson.loads(earlier.body) if earlier else {}
        if self.results is not None and not earlier:
            accepted = ask_tell.tell(job, self.results)
            answer = {"accepted": accepted, "duplicates": len(self.results) - accepted}
        trials = ask_tell.ask(job, self.ask.count, self.ask.lease_seconds) if self.ask else []
        answer |= {"trials": trials, "status": job.record.status}
        if self.ask and (advice := ask_tell.advise(job, self.ask.count, len(trials))):
            answer["advice"] = advice
        if self.results is not None:
            answer |= job.record.best_answer()
        reply = Reply(to_json(answer), final=bool(trials) or job.record.ended or self.last_attempt)
        if reply.final or (self.results is not None and not earlier):
            job.replies.remember(self.receipt, reply)
        return _Attempt(reply, job.leases.next_expiry() - job.now)


async def _trade(
    request: Request, job_id: str, receipt: Receipt | None, results: Sequence[TrialResult] | None, ask: Ask | None
) -> Response:
    backend, owner = context(request)
    if ask and ask.count > backend.settings.max_trials:
        ask = ask.model_copy(update={"count": backend.settings.max_trials})
    trade, deadline = _Trade(receipt, results, ask), time.monotonic() + (ask.wait if ask else 0)
    with backend.watcher.watch(job_id, Change.TRIALS) as alarm:
        while True:
            trade.last_attempt = backend.watcher.closing or time.monotonic() >= deadline
            attempt = await backend.update(job_id, owner, trade.attempt)
            if attempt.reply.final:
                break
            trade.so_far = attempt.reply
            await alarm.wait(min(deadline - time.monotonic(), attempt.next_expiry))
            if await request.is_disconnected():  # a trial leased to nobody would hold the job up
                break
    return json_response(attempt.reply.body)
