"""Sends a job's `best` and `ended` events to `notify`, and the ended job to `notify_url`, each at least once."""

import asyncio
import contextlib
import logging
import threading
from dataclasses import dataclass
from typing import Any

import orjson

from swarmeda.jobs.errors import NotFoundError
from swarmeda.jobs.summary import JobView, to_json
from swarmeda.spec.credentials import add_secrets
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda.store.job import StoredJob
from swarmeda.store.notifications import NotificationQueue, Pending
from swarmeda_worker.outbound import Policy
from swarmeda_worker.retries import DeliveryError
from swarmeda_worker.runtime import Runtime
from swarmeda_worker.sender import Message, Sender

log = logging.getLogger("swarmeda")

_POLL_SECONDS = 0.1
_TIMEOUT_SECONDS = 15
_RETRIES = 12  # about six minutes
_MAX_JOBS_AT_ONCE = 64
_DELIVERED = "delivered"


@dataclass(frozen=True)
class _Notification:
    kind: str  # "best", "ended" or "notify_url": its key in the job's stored `deliveries`
    message: Message
    secret: str | None


def notify_until_stopped(runtime: Runtime) -> None:
    queue = NotificationQueue(runtime.store.redis, runtime.settings.recovery_seconds)
    slots = threading.Semaphore(_MAX_JOBS_AT_ONCE)

    def serve(pending: Pending) -> None:
        runtime.claims.add(token := f"notifying {pending.job_id}")  # so that a worker that stops waits for it
        try:
            # After any of these the claim expires, and the job is tried again if it still exists.
            with contextlib.suppress(RedisError, NewerFormatError, NotFoundError):
                asyncio.run(_notify(runtime, queue, pending))
        finally:
            runtime.claims.discard(token)
            slots.release()

    while slots.acquire() and not runtime.stopping.is_set():
        pending = None
        with contextlib.suppress(RedisError, NewerFormatError):
            pending = queue.claim()
        if pending:
            threading.Thread(target=serve, args=(pending,), daemon=True).start()
        else:
            slots.release()
            runtime.stopping.wait(_POLL_SECONDS)


async def _notify(runtime: Runtime, queue: NotificationQueue, pending: Pending) -> None:
    job, events = runtime.store.jobs.read(pending.job_id, None), orjson.loads(pending.events)
    notifications = _notifications(job, events, pending.secrets)
    sending = asyncio.create_task(_send_all(runtime, job, notifications, pending.deliveries))
    while not (await asyncio.wait([sending], timeout=runtime.store.scheduler.claim_seconds))[0]:
        with contextlib.suppress(RedisError):
            queue.renew(pending)
    outcomes = [pending.deliveries[each.kind]["outcome"] for each in notifications if each.kind != "best"]

    def show_outcome(job: StoredJob) -> None:
        if job.record.finished_at == events["ended"]["at"]:  # it may have been resumed meanwhile
            job.record.notification = next((outcome for outcome in outcomes if outcome != _DELIVERED), _DELIVERED)

    if outcomes and all(outcomes):
        runtime.store.writer.update(pending.job_id, None, show_outcome)
    queue.release(pending, sending.result())


def _notifications(job: JobView, events: dict[str, Any], secrets: bytes | None) -> list[_Notification]:
    spec, view, found = add_secrets(orjson.loads(job.spec_json), secrets), job.view(), []
    notify = spec.get("notify") or {"events": ()}
    if "ended" in events and events["ended"]["at"] != job.record.finished_at:  # it has just been resumed
        events = {kind: event for kind, event in events.items() if kind != "ended"}
    for kind in ("best", "ended"):
        if kind in events and kind in notify["events"]:
            body = to_json({"type": f"job.{kind}", "timestamp": events[kind]["at"], "data": view})
            message = Message(f"{job.record.id}-{kind}-{events[kind]['version']}", notify["url"], body)
            found.append(_Notification(kind, message, notify.get("secret")))
    if "ended" in events and spec["notify_url"]:
        message = Message(f"{job.record.id}-{events['ended']['version']}", spec["notify_url"], to_json(view))
        found.append(_Notification("notify_url", message, spec["objective"].get("secret")))
    return found


async def _send_all(
    runtime: Runtime, job: JobView, notifications: list[_Notification], deliveries: dict[str, Any]
) -> float | None:
    """Updates `deliveries`. Returns the pause before the next try, or None if none is needed."""
    pauses, errors = [], dict[str, DeliveryError]()
    for notification in notifications:
        kind, message = notification.kind, notification.message
        last = deliveries.get(kind, {})
        if last.get("outcome") and last["id"] == message.id:
            continue
        # A newer best replaces one that is still being retried, and inherits its count.
        failures, outcome = 0 if last.get("outcome") else last.get("failures", 0), None
        error = errors.get(message.url) or await _send(runtime, job, notification)  # which keeps the events in order
        if error is None:
            outcome = _DELIVERED
        elif error.retry and failures < _RETRIES:
            errors[message.url] = error
            pauses.append(error.pause(failures))
        else:
            field = "notify_url" if kind == "notify_url" else "notify.url"
            outcome = f"failed: {field} {error}" + f", on the last of {failures + 1} tries" * error.retry
            log.warning("a notification %s", outcome, extra={"job": job.record.id})
        deliveries[kind] = {"id": message.id, "failures": failures + 1, "outcome": outcome}
    return min(pauses, default=None)


async def _send(runtime: Runtime, job: JobView, notification: _Notification) -> DeliveryError | None:
    policy = Policy.of(runtime.settings, job.record.personal)
    sender = Sender(policy, _TIMEOUT_SECONDS, runtime.settings.max_body_bytes, secret=notification.secret)
    try:
        async with contextlib.aclosing(sender):
            await sender.send(notification.message)
    except DeliveryError as error:
        return error
    except Exception as error:  # it would otherwise be tried again for ever
        log.exception("a notification could not be sent", extra={"job": job.record.id})
        return DeliveryError(f"could not be called ({type(error).__name__})")
    return None
