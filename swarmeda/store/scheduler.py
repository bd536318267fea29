"""When each job next needs a worker, and the RQ tasks that wake one.

Each queue is a sorted set of job ids by due time, written in the same commit as the job. A claimed job is due when its
claim expires, so the job of a dead worker becomes due again, and recovery needs no other mechanism. An RQ task only
wakes a worker, which then takes the next due job of that queue. A lost wake-up is replaced, and an extra one
is harmless.
"""

import os
import secrets
from collections.abc import Container
from dataclasses import dataclass

from rq import Queue
from rq.serializers import JSONSerializer

from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, clock
from swarmeda.store.keys import QueueName

_TASK = "swarmeda_worker.tasks.take_turn"
_MAX_WAKE_UPS = 8  # waiting for one queue; more are added several times a second
_PRESENCE_SECONDS = 6


@dataclass(frozen=True)
class Claim:
    job_id: str
    queue: QueueName
    token: str
    waited: float
    recovered: bool  # the last worker to claim the job never gave it back


class Scheduler:
    def __init__(self, connection: Redis, recovery_seconds: float) -> None:
        self._redis = connection
        self.claim_seconds = recovery_seconds / 2  # a claim must expire twice before it is taken over
        self._wake_ups = {queue: wake_ups_of(queue, connection) for queue in keys.QUEUES}

    def claim(self, queue: QueueName, held: Container[str] = ()) -> Claim | None:
        """The job that has been due longest. Of workers that race for it, the losers go on to the next.

        `held` are this process's own claims. One of those has expired only because the process stalled, so it stays.
        """
        schedule, token = keys.scheduler(queue), f"{os.getpid()}-{secrets.token_hex(8)}"
        while True:
            now = clock(self._redis)
            found = self._redis.zrangebyscore(schedule, "-inf", now, 0, 1, withscores=True, score_cast_func=bytes)
            if not found:
                return None
            job_id, due = found[0][0].decode(), found[0][1]
            key, commit = keys.job(job_id), Commit()
            etag, holder, doubted = self._redis.hmget(key, keys.ETAG, "claim", "doubted")
            commit.require(due, "ZSCORE", schedule, job_id)
            commit.require(holder or b"", "HGET", key, "claim")
            is_free = bool(etag) and (not holder or (doubted == holder and holder.decode() not in held))
            if not etag:
                commit.add("ZREM", schedule, job_id)
            elif is_free:
                commit.add("HSET", key, "claim", token, keys.ETAG, token)  # so an earlier holder cannot commit
                commit.add("HINCRBY", key, "crashes", int(bool(holder)))
            else:  # the store may have been down, so the holder gets one more period to renew it
                commit.add("HSET", key, "doubted", holder)
            if etag:
                commit.add("ZADD", schedule, now + self.claim_seconds, job_id)
            if commit.apply(self._redis, replicated=False) and is_free:
                return Claim(job_id, queue, token, now - float(due), bool(holder))

    def renew(self, claim: Claim) -> None:
        """A full store refuses it, but then refuses other workers' claims too."""
        commit = Commit()
        commit.require(claim.token, "HGET", keys.job(claim.job_id), "claim")
        commit.add("ZADD", keys.scheduler(claim.queue), clock(self._redis) + self.claim_seconds, claim.job_id)
        commit.add("HDEL", keys.job(claim.job_id), "doubted")
        commit.apply(self._redis, replicated=False)

    def waiting(self, queue: QueueName, longer_than: float = 0.0) -> int:
        """How many jobs are due and have no worker."""
        return self._redis.zcount(keys.scheduler(queue), "-inf", clock(self._redis) - longer_than)

    def wake(self, *queues: QueueName) -> None:
        """Add a wake-up for each due job that has none."""
        now, reads = clock(self._redis), self._redis.pipeline(transaction=False)
        for queue in queues:
            reads.zcount(keys.scheduler(queue), "-inf", now).llen(self._wake_ups[queue].key)
        counts = reads.execute()
        for queue, due, queued in zip(queues, counts[::2], counts[1::2], strict=True):
            for _ in range(min(due, _MAX_WAKE_UPS) - queued):
                # The task ends by itself, and its outcome is in the job, so RQ neither times it nor keeps it.
                self._wake_ups[queue].enqueue_call(_TASK, (queue,), timeout=-1, result_ttl=0, failure_ttl=600)

    def announce_worker(self, name: str) -> None:
        now = clock(self._redis)
        self._redis.pipeline().zadd(keys.WORKERS, {name: now + _PRESENCE_SECONDS}).zremrangebyscore(
            keys.WORKERS, "-inf", now
        ).execute()

    def retire_worker(self, name: str) -> None:
        self._redis.zrem(keys.WORKERS, name)

    def workers(self) -> int:
        return self._redis.zcount(keys.WORKERS, clock(self._redis), "+inf")


def wake_ups_of(queue: QueueName, connection: Redis) -> Queue:
    return Queue(keys.queue_name(queue), connection=connection, serializer=JSONSerializer)
