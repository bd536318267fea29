"""The queue of jobs that have notifications to send.

It is apart from the scheduler's queues, and its writes leave a job's etag alone. So a slow receiver never holds up a
job. The queue is a sorted set of job ids by due time, and a worker claims an entry by moving its time forward.
"""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import orjson

from swarmeda.jobs.summary import timestamp, to_json
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, clock
from swarmeda.store.job import Fields, StoredJob


def stage_events(job: StoredJob, commit: Commit) -> Fields:
    """Queues the job if this commit gives it a new best or ends it. Returns the field to store with the job."""
    record, stored = job.record, job.stored.get("events", b"{}")
    if not (record.notifies_best or record.notifies):
        return {}
    events: dict[str, Any] = orjson.loads(stored)
    if record.notifies_best and record.best:
        digest = hashlib.sha256(to_json(record.best)).hexdigest()[:16]
        if events.get("best", {}).get("digest") != digest:
            events["best"] = {"digest": digest, "version": record.version, "at": timestamp(job.now)}
    if record.notification != "pending":
        events.pop("ended", None)
    elif events.get("ended", {}).get("at") != record.finished_at:
        events["ended"] = {"version": record.version, "at": record.finished_at}
    if (latest := to_json(events)) != stored:
        commit.add("ZADD", keys.NOTIFICATIONS, "NX", job.now, job.id)  # a claim or a pause between tries stays in force
    return {"events": latest}


@dataclass
class Pending:
    job_id: str
    events: bytes  # the latest `best` and `ended`, each with its time and the job's version then
    deliveries: dict[str, Any]  # the sender's own notes on what it has sent
    secrets: bytes | None = field(repr=False)


class NotificationQueue:
    def __init__(self, connection: Redis, claim_seconds: float) -> None:
        self._redis = connection
        self._claim_seconds = claim_seconds

    def claim(self) -> Pending | None:
        now = clock(self._redis)
        for job_id, due in self._redis.zrangebyscore(
            keys.NOTIFICATIONS, "-inf", now, 0, 8, withscores=True, score_cast_func=bytes
        ):
            commit = Commit()
            commit.require(due, "ZSCORE", keys.NOTIFICATIONS, job_id)
            commit.add("ZADD", keys.NOTIFICATIONS, now + self._claim_seconds, job_id)
            if commit.apply(self._redis, replicated=False):
                key = keys.job(job_id.decode())
                events, deliveries, secrets = self._redis.hmget(key, "events", "deliveries", "secrets")
                if events:
                    return Pending(job_id.decode(), events, orjson.loads(deliveries or b"{}"), secrets)
                self._redis.zrem(keys.NOTIFICATIONS, job_id)  # the job has been deleted
        return None

    def renew(self, pending: Pending) -> None:
        self._redis.zadd(keys.NOTIFICATIONS, {pending.job_id: clock(self._redis) + self._claim_seconds}, xx=True)

    def release(self, pending: Pending, pause: float | None) -> None:
        """Stores its `deliveries`. It is due again after `pause`, or else only if new events have come meanwhile."""
        key, commit = keys.job(pending.job_id), Commit()
        commit.require("1", "HEXISTS", key, "events")
        commit.add("HSET", key, "deliveries", to_json(pending.deliveries))
        commit.add("ZADD", keys.NOTIFICATIONS, clock(self._redis) + (pause or 0), pending.job_id)
        commit.apply(self._redis, replicated=False)
        if pause is None:
            commit = Commit()
            commit.require(pending.events, "HGET", key, "events")
            commit.add("ZREM", keys.NOTIFICATIONS, pending.job_id)
            commit.apply(self._redis, replicated=False)
