"""Turns the changes to a loaded job into the commands of one commit."""

import secrets
from typing import cast

from swarmeda.jobs.summary import to_json
from swarmeda.store import keys, migration, trace
from swarmeda.store.changes import describe_change
from swarmeda.store.commit import MISSING, Commit
from swarmeda.store.counters import save_counts
from swarmeda.store.job import Fields, StoredJob
from swarmeda.store.keys import Lane


def has_changed(job: StoredJob) -> bool:
    if job.counts.pending or (job.search_is_loaded and job.search.journal and job.search.journal.steps):
        return True
    return any(job.stored.get(name) != value for name, value in _small_fields(job).items())


def save(job: StoredJob, commit: Commit, max_job_bytes: int) -> Lane | None:
    """Afterwards `job` is as the store will hold it. Returns the lane in which it needs a worker now, if any."""
    record, stored, key = job.record, job.stored, keys.job(job.id)
    stamp = secrets.token_hex(8).encode()
    commit.require(stored.get("stamp", b"").decode() or MISSING, "HGET", key, "stamp")
    commit.add("HSET", key, "stamp", stamp)

    if job.search_is_loaded:
        _save_search(job, commit)
    if record.stored_bytes > max_job_bytes:
        job.fail(f"its trace has outgrown {max_job_bytes:,} bytes: raise SWARMEDA_MAX_JOB_BYTES and resume it")
    job.replies.flush(commit)
    save_counts(job.counts, commit)
    record.version += 1
    fields = _small_fields(job) | _index(job, commit) | {"format": b"%d" % keys.FORMAT}
    appointment = None
    if not job.claim:  # a claimed job stays where it is until its worker gives it back
        appointment = job.appointment()
        fields["lane"] = _schedule(job, appointment, commit)

    changes = stored | fields if job.is_new else {name: new for name, new in fields.items() if stored.get(name) != new}
    commit.add("HSET", key, *(part for pair in changes.items() for part in pair))
    has_trials = _has_trials_for_clients(job)
    if job.announcer.has_news(job.now, record.ended, has_trials):
        commit.add("PUBLISH", keys.CHANGES, describe_change(job.id, record.ended, has_trials))
    stored.update(fields, stamp=stamp)
    job.is_new = False
    return appointment[0] if appointment and appointment[1] <= job.now else None


def _small_fields(job: StoredJob) -> Fields:
    return {
        "record": to_json(job.record),
        "spec": job.spec_json,
        "notes": job.notes,
        "leases": job.leases.to_json(),
        "claim": job.claim.encode(),
        "crashes": b"%d" % job.crashes,
    }


def _save_search(job: StoredJob, commit: Commit) -> None:
    record, search = job.record, job.search
    if job.revised_rows:
        record.stored_bytes += trace.revise_rows(commit, job.redis, record, job.revised_rows)
        record.trace_rows, job.revised_rows = len(job.revised_rows), []
    rows = search.take_rows()
    record.trace_rows += len(rows)
    record.stored_bytes += trace.append_rows(commit, job.id, rows)
    record.stored_bytes += job.evaluations.flush(commit) + job.checkpoint.save(search, commit, record.ended)
    for name in migration.OLD_FIELDS:
        if job.stored.pop(name, None) is not None:
            commit.add("HDEL", keys.job(job.id), name)


def _index(job: StoredJob, commit: Commit) -> Fields:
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
    return {"listed": record.status.encode()}


def _schedule(job: StoredJob, appointment: tuple[Lane, float] | None, commit: Commit) -> bytes:
    if old_lane := job.stored.get("lane"):
        commit.add("ZREM", keys.scheduler(cast(Lane, old_lane.decode())), job.id)
    if appointment is None:
        return b""
    lane, due = appointment
    commit.add("ZADD", keys.scheduler(lane), due, job.id)
    return lane.encode()


def _has_trials_for_clients(job: StoredJob) -> bool:
    return job.record.kind == "external" and job.search_is_loaded and bool(job.free_ids())
