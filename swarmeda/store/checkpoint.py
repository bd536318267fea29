"""A job's search in the store: a snapshot now and then, and a journal of what has happened since."""

import logging
import time
from collections.abc import Sequence

from swarmeda.core.state import pack, unpack
from swarmeda.search import Search
from swarmeda.search.replay import replay
from swarmeda.spec.job import JobSpec
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis
from swarmeda.store.seen import SeenPoints

log = logging.getLogger("swarmeda")

# A snapshot is written when the journal holds this much work, which bounds the time to take a job over.
_MAX_REPLAY_SECONDS = 0.5
# And after a load that took longer than this, since processes that take turns would each pay it again.
_CHEAP_REPLAY_SECONDS = 0.005


class Checkpoint:
    def __init__(self, connection: Redis, job_id: str, snapshot: bytes | None, journal: Sequence[bytes]) -> None:
        self.seen = SeenPoints(connection, job_id)
        self.size = len(snapshot or b"")
        self._id = job_id
        self._stored = snapshot, journal
        self._journal_bytes = sum(map(len, journal))
        self._is_due = snapshot is None

    def load(self, spec: JobSpec, earlier: bytes) -> Search:
        snapshot, journal = self._stored
        is_benchmark = spec.objective.type == "benchmark"
        search = Search(spec, snapshot, self.seen, defers=not is_benchmark, earlier=earlier)
        start = time.thread_time()
        if journal or search.suggester.is_outdated:
            cause = "its stored state is of another version" if search.suggester.is_outdated else "a replay differed"
            if not (is_exact := replay(search, [step for entry in journal for step in unpack(entry)])):
                log.info("the algorithm starts again from the job's results", extra={"job": self._id, "cause": cause})
            self._is_due = not is_exact or time.thread_time() - start > _CHEAP_REPLAY_SECONDS
        self._stored = None, ()
        if not is_benchmark:  # a slice of one is long, and ends with a snapshot
            search.start_journal()
        return search

    def save(self, search: Search, commit: Commit, has_ended: bool) -> int:
        """Returns the bytes by which the job has grown for good. An ended job needs no replay to be read."""
        journal = search.journal
        if journal is not None and not (self._is_due or has_ended) and journal.seconds < _MAX_REPLAY_SECONDS:
            entry = pack(journal.steps) if journal.steps else b""
            self._journal_bytes += len(entry)
            if self._journal_bytes <= self.size:
                if entry:
                    commit.add("RPUSH", keys.journal(self._id), entry)
                    journal.steps.clear()
                return 0
        snapshot = search.save()
        commit.add("HSET", keys.job(self._id), "snapshot", snapshot)
        commit.add("UNLINK", keys.journal(self._id))
        self.size, self._journal_bytes, self._is_due = len(snapshot), 0, False
        if search.spec.objective.type != "benchmark":
            search.start_journal()
        return self.seen.flush(commit)  # only now, because a replay must find the set as the snapshot left it
