"""When each job next needs a worker, and the RQ jobs that wake one.

A lane's agenda is a sorted set of job ids by due time, written in the same commit as the job. A claimed job is due
when its claim lapses, so recovery is no separate mechanism: a dead worker's job simply falls due again. An RQ job is
only a nudge that names a lane. A lost one is replaced, and a spare one finds nothing to do.
"""

import os
import secrets
from dataclasses import dataclass

from rq import Queue
from rq.serializers import JSONSerializer

from swarmeda.store import keys
from swarmeda.store.commit import Commit, load_script
from swarmeda.store.connection import Redis, clock
from swarmeda.store.keys import Lane

_CLAIM = load_script("claim.lua")
_TASK = "swarmeda_worker.tasks.take_turn"
_MOST_NUDGES = 8  # waiting in one queue; they are topped up several times a second
_PRESENCE_SECONDS = 6


@dataclass(frozen=True)
class Claim:
    job_id: str
    lane: Lane
    token: str
    waited: float
    recovered: bool  # the last worker to claim the job never gave it back


class Agenda:
    def __init__(self, connection: Redis, recovery_seconds: float) -> None:
        self._redis = connection
        self.claim_seconds = recovery_seconds / 2  # a claim must lapse twice before it is taken over
        self._queues = {lane: queue_of(lane, connection) for lane in keys.LANES}

    def claim(self, lane: Lane) -> Claim | None:
        token, now = f"{os.getpid()}-{secrets.token_hex(8)}", clock(self._redis)
        arguments = [keys.job(""), token, now, now + self.claim_seconds, keys.FORMAT]
        found = _CLAIM([keys.agenda(lane), keys.FORMAT_KEY], arguments, self._redis)  # type: ignore[arg-type]
        return Claim(found[0].decode(), lane, token, now - float(found[1]), bool(found[2])) if found else None

    def renew(self, claim: Claim) -> None:
        commit = Commit()
        commit.require(claim.token, "HGET", keys.job(claim.job_id), "claim")
        commit.add("HDEL", keys.job(claim.job_id), "doubted")  # first, so that it works in a full store
        commit.add("ZADD", keys.agenda(claim.lane), clock(self._redis) + self.claim_seconds, claim.job_id)
        commit.apply(self._redis)

    def waiting(self, lane: Lane, longer_than: float = 0.0) -> int:
        """How many jobs are due and have no worker."""
        return self._redis.zcount(keys.agenda(lane), "-inf", clock(self._redis) - longer_than)

    def nudge(self, *lanes: Lane) -> None:
        """Queue an RQ job for each due job that lacks one."""
        now, reads = clock(self._redis), self._redis.pipeline(transaction=False)
        for lane in lanes:
            reads.zcount(keys.agenda(lane), "-inf", now).llen(self._queues[lane].key)
        counts = reads.execute()
        for lane, due, queued in zip(lanes, counts[::2], counts[1::2], strict=True):
            for _ in range(min(due, _MOST_NUDGES) - queued):
                # Turns end by themselves, and their outcome is in the job, so RQ neither times nor keeps them.
                self._queues[lane].enqueue_call(_TASK, (lane,), timeout=-1, result_ttl=0, failure_ttl=600)

    def announce_worker(self, name: str) -> None:
        now = clock(self._redis)
        self._redis.pipeline().zadd(keys.WORKERS, {name: now + _PRESENCE_SECONDS}).zremrangebyscore(
            keys.WORKERS, "-inf", now
        ).execute()

    def retire_worker(self, name: str) -> None:
        self._redis.zrem(keys.WORKERS, name)

    def workers(self) -> int:
        return self._redis.zcount(keys.WORKERS, clock(self._redis), "+inf")


def queue_of(lane: Lane, connection: Redis) -> Queue:
    return Queue(keys.queue_name(lane), connection=connection, serializer=JSONSerializer)
