"""Writes a job's spec, summary, trace and results as they were at one moment.

The file leaves out the secrets and the owner. It also leaves out the algorithm's state, which no import could check.
"""

import contextlib
import itertools
import shutil
import tempfile
from typing import IO, Any

import numpy as np
import orjson

from swarmeda.jobs import ask_tell
from swarmeda.jobs.summary import JobSummary, to_json
from swarmeda.search import Search
from swarmeda.search.earlier.keeping import without_results
from swarmeda.search.results import Results
from swarmeda.search.trials import EXTERNAL
from swarmeda.store import keys
from swarmeda.store.archive import files
from swarmeda.store.backup.copying import write_job_file
from swarmeda.store.backup.file import JOB, FileReader, FileWriter, Summary, encode
from swarmeda.store.backup.save import hold_job
from swarmeda.store.connection import Redis, clock
from swarmeda.store.job import StoredJob
from swarmeda.store.reading import check_rows
from swarmeda.store.transfer.contents import ROW_PARTS, Standing
from swarmeda.store.writer import no_such_job

SPOOL_BYTES = 4 * 2**20  # in memory. The rest waits in a file with no name


def export_job(connection: Redis, job_id: str, output: IO[bytes], with_earlier: bool = True) -> None:
    """Unless it is `with_earlier`, the file lacks the results that the job keeps of its `learn_from`."""
    with tempfile.SpooledTemporaryFile(SPOOL_BYTES) as copy:
        _copy_whole(connection, job_id, copy)
        reader, fields, journal = FileReader(copy, JOB), dict[str, bytes](), list[bytes]()
        for name, part, *words in reader.commands():
            if part == b"":
                fields |= {field.decode(): item for field, item in zip(words[::2], words[1::2], strict=True)}
            elif name == b"RPUSH":
                journal += words
        record = JobSummary.from_json(fields["record"])
        job = StoredJob(connection, fields, journal, clock(connection))
        check_rows(connection, record, keys.trace(job_id))
        if job.spec.trace == "evaluations":
            check_rows(connection, record, keys.evaluations(job_id))
        writer, standing = FileWriter(output, JOB), to_json(_standing(job, record))
        writer.write(encode((b"HSET", b"", b"spec", job.spec_json, b"standing", standing)))
        if job.earlier:
            earlier = job.earlier if with_earlier else without_results(job.earlier)
            writer.write(encode((b"HSET", b"", b"earlier", earlier)))
        for command in reader.commands():
            if command[1] in ROW_PARTS:
                writer.write(encode(command))
        writer.finish(Summary(jobs=1))


def _copy_whole(connection: Redis, job_id: str, copy: IO[bytes]) -> None:
    key = keys.job(job_id)
    with contextlib.ExitStack() as holding:
        for attempt in itertools.count():
            etag, token = connection.hmget(key, keys.ETAG, "archived")
            if etag is None:
                raise no_such_job(job_id)
            copy.seek(0)
            copy.truncate()
            try:
                if token:
                    with files.open_file(connection, job_id, token) as file:
                        FileReader(file, JOB)  # so that damage is reported as the archive's
                        file.seek(0)
                        shutil.copyfileobj(file, copy)
                    return
                write_job_file(connection, job_id, copy)
            except files.ArchiveError:
                if connection.hget(key, keys.ETAG) == etag:
                    raise
            if connection.hget(key, keys.ETAG) == etag:
                return
            if attempt == 0:
                holding.enter_context(hold_job(connection, job_id))


def _standing(job: StoredJob, record: JobSummary) -> dict[str, Any]:
    """`record` is as it was stored. Loading the search of a job that has not started changes `job.record`."""
    standing = {name: getattr(record, name) for name in Standing.model_fields if hasattr(record, name)}
    secrets = orjson.loads(job.secrets or b"{}")
    standing |= {"had_secrets": bool(secrets.get("headers") or secrets.get("secret"))}
    standing |= {"had_notify_secret": bool(secrets.get("notify_secret"))}
    standing |= {"spaces": orjson.loads(job.spaces_json or b"[]")}
    if not (record.evaluations or record.handed_out):
        return standing
    search, trials = job.search, job.search.trials
    is_known = (trials.ids < record.handed_out) | (trials.slots == EXTERNAL)  # the algorithm will suggest others
    waiting = ask_tell.show_waiting(
        job, np.union1d(trials.ids[is_known & ~trials.told], search.outside.withdrawn).tolist()
    )
    standing["waiting"] = [trial | {"withdrawn": search.outside.is_withdrawn(trial["id"])} for trial in waiting]
    if job.spec.trace != "evaluations":
        statistics = search.statistics
        table = [[repr(number) for number in row] for row in _best_results(search).table().tolist()]
        standing["summary"] = {"table": table, "added_ids": statistics.added_ids, "goal_id": search.progress.goal_id}
    return standing


def _best_results(search: Search) -> Results:
    """The front or the best point, which is all that a job without evaluations has of its results."""
    if search.front:
        return Results.join(search.spec, [search.statistics.front_results(np.arange(len(search.front)))])
    if (leader := search.statistics.leader()) is None:
        return Results.join(search.spec, [])
    trial, numbers, params = leader
    return Results(np.array([trial]), 0, params[None], numbers[:1], numbers[None, 1:])
