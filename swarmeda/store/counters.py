"""Running totals for metrics. They live in the store, so that every API process reports the whole service."""

from swarmeda.jobs.counts import Counts
from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis


def save_counts(counts: Counts, commit: Commit) -> None:
    while counts.pending:
        commit.add("HINCRBYFLOAT", keys.COUNTERS, *counts.pending.popitem())


def read_counts(connection: Redis) -> dict[str, float]:
    return {name.decode(): float(total) for name, total in connection.hgetall(keys.COUNTERS).items()}
