"""Turns the changes to a loaded job into the commands of one commit."""

import secrets
from typing import cast

from swarmeda.spec.answers import ENDED
from swarmeda.store import index, keys
from swarmeda.store.changes import describe_change
from swarmeda.store.commit import MISSING, Commit
from swarmeda.store.counters import save_counts
from swarmeda.store.job import Fields, StoredJob
from swarmeda.store.keys import QueueName
from swarmeda.store.notifications import stage_events


def has_changed(job: StoredJob) -> bool:
    if job.counts.pending or job.has_unsaved_parts:
        return True
    return any(job.stored.get(name, b"") != value for name, value in job.small_fields().items())


def save(job: StoredJob, commit: Commit, max_job_bytes: int) -> QueueName | None:
    """Afterwards `job` is as the store will hold it. Returns the queue in which it needs a worker now, if any."""
    record, stored, key = job.record, job.stored, keys.job(job.id)
    etag = secrets.token_hex(8).encode()
    commit.require(stored.get(keys.ETAG, b"").decode() or MISSING, "HGET", key, keys.ETAG)
    commit.add("HSET", key, keys.ETAG, etag)

    job.save_parts(commit)
    if record.stored_bytes > max_job_bytes:
        job.fail(f"its trace has outgrown {max_job_bytes:,} bytes: raise SWARMEDA_MAX_JOB_BYTES and resume it")
    job.replies.flush(commit)
    save_counts(job.counts, commit)
    record.version += 1
    fields = job.small_fields() | _list(job, commit) | stage_events(job, commit) | {"format": b"%d" % keys.FORMAT}
    next_due = None
    if not job.claim:  # a claimed job stays where it is until its worker gives it back
        next_due = job.next_due()
        fields["lane"] = _schedule(job, next_due, commit)

    changes = stored | fields if job.is_new else {name: new for name, new in fields.items() if stored.get(name) != new}
    commit.add("HSET", key, *(part for pair in changes.items() for part in pair))
    has_trials = _has_trials_for_clients(job)
    if job.announcer.has_news(job.now, record.ended, has_trials):
        commit.add("PUBLISH", keys.CHANGES, describe_change(job.id, record.ended, has_trials))
    stored.update(fields | {keys.ETAG: etag})
    job.is_new = False
    return next_due[0] if next_due and next_due[1] <= job.now else None


def _list(job: StoredJob, commit: Commit) -> Fields:
    record, listed = job.record, job.stored.get("listed", b"").decode()
    if listed != record.status:
        if listed:
            commit.add("ZREM", keys.job_list(record.owner, listed), job.id)
        else:
            commit.add("ZADD", keys.job_list(record.owner), 0, job.id)
        commit.add("ZADD", keys.job_list(record.owner, record.status), 0, job.id)
        if record.ended and not record.experiment:  # a run is kept as long as its experiment
            commit.add("ZADD", keys.ENDED, job.now, job.id)
        else:
            commit.add("ZREM", keys.ENDED, job.id)
    if record.ended:
        commit.add("ZADD", keys.LAST_USED, job.now, job.id)
    elif listed in ENDED:
        commit.add("ZREM", keys.LAST_USED, job.id)
    terms = job.stored.get("terms")
    if terms is None or job.spec_json != job.stored["spec"] or job.notes != job.stored.get("notes"):
        terms = index.terms_of(record, job.notes)
        index.stage_terms(commit, record.owner, job.id, job.stored.get("terms"), terms)
    return {"listed": record.status.encode(), "terms": terms}


def _schedule(job: StoredJob, next_due: tuple[QueueName, float] | None, commit: Commit) -> bytes:
    if old_queue := job.stored.get("lane"):
        commit.add("ZREM", keys.scheduler(cast(QueueName, old_queue.decode())), job.id)
    if next_due is None:
        return b""
    queue, due = next_due
    commit.add("ZADD", keys.scheduler(queue), due, job.id)
    return queue.encode()


def _has_trials_for_clients(job: StoredJob) -> bool:
    return job.record.kind == "external" and job.search_is_loaded and bool(job.free_ids())
