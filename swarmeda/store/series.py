"""The series of a job that fits data: a sorted set with one chunk for each result, as little-endian doubles.

They are apart from the evaluations, because most readers do not need them and they can be a thousand times larger.
"""

import struct

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.search.results import Results
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis, check_format
from swarmeda.store.reading import Chunks

_HEADER = struct.Struct("<Hxxxxxxq")  # format, trial id
_BYTES_PER_CHUNK = 110  # what Redis adds to each
_IDS_AT_ONCE = 16


def attach_series(connection: Redis, job_id: str, results: Results) -> Results:
    """Puts each stored series into the `details` of its row, unless that has one."""
    chunks, details = Chunks(connection, job_id, keys.series(job_id)), results.details
    wanted = [trial for trial in results.ids.tolist() if "series" not in details.get(trial, ())]
    for start in range(0, len(wanted), _IDS_AT_ONCE):
        for chunk in chunks.at(group := wanted[start : start + _IDS_AT_ONCE]):
            trial, series = decode_series(chunk)
            if trial in group:
                details[trial] = details.get(trial, {}) | {"series": series}
    return results


def decode_series(chunk: bytes) -> tuple[int, Floats]:
    """A trial's id, and its series."""
    version, trial = _HEADER.unpack_from(chunk)
    check_format(version)
    return trial, np.frombuffer(chunk, "<f8", offset=_HEADER.size)


def detach_series(commit: Commit, job_id: str, results: Results) -> int:
    """Moves the series out of the rows' `details` and into the commit. Returns the bytes added."""
    stored = 0
    for trial, details in results.details.items():
        if "series" in details:
            results.details[trial] = {name: item for name, item in details.items() if name != "series"}
            chunk = _HEADER.pack(keys.FORMAT, trial) + details["series"].astype("<f8", copy=False).tobytes()
            if "before" in details:
                commit.add("ZREMRANGEBYSCORE", keys.series(job_id), trial, trial)
            commit.add("ZADD", keys.series(job_id), trial, chunk)
            stored += len(chunk) + _BYTES_PER_CHUNK
    return stored
