"""When each job next needs a worker, and the RQ jobs that wake one.

A lane's agenda is a sorted set of job ids by due time, written in the same commit as the job. A claimed job is due
when its claim lapses, so recovery is no separate mechanism: a dead worker's job simply falls due again. An RQ job is
only a nudge that names a lane. A lost one is replaced, and a spare one finds nothing to do.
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
from swarmeda.store.keys import Lane

_TASK = "swarmeda_worker.tasks.take_turn"
_MAX_NUDGES = 8  # waiting in one queue; they are topped up several times a second
_PRESENCE_SECONDS = 6


@dataclass(frozen=True)
class Claim:
    job_id: str
    lane: Lane
    token: str
    waited: float
    recovered: bool  # the last worker to claim the job never gave it back


class Scheduler:
    def __init__(self, connection: Redis, recovery_seconds: float) -> None:
        self._redis = connection
        self.claim_seconds = recovery_seconds / 2  # a claim must lapse twice before it is taken over
        self._queues = {lane: queue_of(lane, connection) for lane in keys.LANES}

    def claim(self, lane: Lane, held: Container[str] = ()) -> Claim | None:
        """The job that has been due longest. Of workers that race for it, the losers go on to the next.

        `held` are this process's own claims. One of those has lapsed only because the process stalled, so it stays.
        """
        scheduler, token = keys.scheduler(lane), f"{os.getpid()}-{secrets.token_hex(8)}"
        while True:
            now = clock(self._redis)
            found = self._redis.zrangebyscore(scheduler, "-inf", now, 0, 1, withscores=True, score_cast_func=bytes)
            if not found:
                return None
            job_id, due = found[0][0].decode(), found[0][1]
            key, commit = keys.job(job_id), Commit()
            stamp, holder, doubted = self._redis.hmget(key, "stamp", "claim", "doubted")
            commit.require(due, "ZSCORE", scheduler, job_id)
            commit.require(holder or b"", "HGET", key, "claim")
            is_free = bool(stamp) and (not holder or (doubted == holder and holder.decode() not in held))
            if not stamp:
                commit.add("ZREM", scheduler, job_id)
            elif is_free:
                commit.add("HSET", key, "claim", token, "stamp", token)  # which fences out whoever loaded it before
                commit.add("HINCRBY", key, "crashes", int(bool(holder)))
            else:  # it may be the store that was away, so the holder gets one more period with the store up
                commit.add("HSET", key, "doubted", holder)
            if stamp:
                commit.add("ZADD", scheduler, now + self.claim_seconds, job_id)
            if commit.apply(self._redis, replicated=False) and is_free:
                return Claim(job_id, lane, token, now - float(due), bool(holder))

    def renew(self, claim: Claim) -> None:
        """A full store refuses it, but then refuses other workers' claims too."""
        commit = Commit()
        commit.require(claim.token, "HGET", keys.job(claim.job_id), "claim")
        commit.add("ZADD", keys.scheduler(claim.lane), clock(self._redis) + self.claim_seconds, claim.job_id)
        commit.add("HDEL", keys.job(claim.job_id), "doubted")
        commit.apply(self._redis, replicated=False)

    def waiting(self, lane: Lane, longer_than: float = 0.0) -> int:
        """How many jobs are due and have no worker."""
        return self._redis.zcount(keys.scheduler(lane), "-inf", clock(self._redis) - longer_than)

    def wake(self, *lanes: Lane) -> None:
        """Queue an RQ job for each due job that lacks one."""
        now, reads = clock(self._redis), self._redis.pipeline(transaction=False)
        for lane in lanes:
            reads.zcount(keys.scheduler(lane), "-inf", now).llen(self._queues[lane].key)
        counts = reads.execute()
        for lane, due, queued in zip(lanes, counts[::2], counts[1::2], strict=True):
            for _ in range(min(due, _MAX_NUDGES) - queued):
                # Turns end by themselves, and their outcome is in the job, so RQ neither times nor keeps them.
                self._queues[lane].enqueue_call(_TASK, (lane,), timeout=-1, result_ttl=0, failure_ttl=600)

    nudge = wake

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
