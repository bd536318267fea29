"""Sends an ended job to its `notify_url`, at least once."""

import asyncio
import contextlib
import zlib

from swarmeda.jobs.summary import to_json
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.store.job import StoredJob
from swarmeda_worker.outbound import Policy
from swarmeda_worker.retries import DeliveryError, back_off
from swarmeda_worker.sender import Sender
from swarmeda_worker.turn import Turn

_TIMEOUT_SECONDS = 15
_RETRIES = 12  # about six minutes


def notify(turn: Turn) -> None:
    settings = turn.runtime.settings
    spec, personal, ended_at, body = turn.update(
        lambda job: (job.spec, job.record.personal, job.record.finished_at, to_json(job.snapshot().view()))
    )
    assert spec.notify_url
    secret = spec.objective.secret if isinstance(spec.objective, CallbackObjective) else None
    sender = Sender(
        spec.notify_url, Policy.of(settings, personal), _TIMEOUT_SECONDS, settings.max_body_bytes, secret=secret
    )
    # A job that has been resumed meanwhile is announced when it ends again.
    error = ended_at and asyncio.run(_post(sender, f"{turn.claim.job_id}-{zlib.crc32(ended_at.encode()):08x}", body))

    def settle(job: StoredJob) -> None:
        record = job.record
        if turn.holds(job) and ended_at and record.finished_at == ended_at:
            if not error:
                record.notification = "delivered"
            elif cause := back_off(job, error, record.retries, _RETRIES):
                record.notification = f"failed: notify_url {cause}"
        turn.release(job)

    turn.update(settle)


async def _post(sender: Sender, message_id: str, body: bytes) -> DeliveryError | None:
    async with contextlib.aclosing(sender):
        try:
            await sender.post(message_id, body)
        except DeliveryError as error:
            return error
    return None
