"""Running totals for metrics. They live in the store, so that every API process reports the whole service."""

from bisect import bisect_left
from collections import defaultdict

from swarmeda.store import keys
from swarmeda.store.commit import Commit
from swarmeda.store.connection import Redis

BUCKETS = (0.005, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, 60.0, 600.0, 3600.0, float("inf"))


class Counts:
    """Additions that wait for the next commit. A total is named `metric label`, and a bucket `metric label bound`."""

    def __init__(self) -> None:
        self._amounts: defaultdict[str, float] = defaultdict(float)

    @property
    def pending(self) -> bool:
        return bool(self._amounts)

    def add(self, metric: str, label: str, amount: float = 1) -> None:
        if amount:
            self._amounts[f"{metric} {label}"] += amount

    def observe(self, metric: str, label: str, seconds: float) -> None:
        self.add(metric, label, seconds)
        self.add(metric, f"{label} {BUCKETS[bisect_left(BUCKETS, seconds)]}")

    def flush(self, commit: Commit) -> None:
        while self._amounts:
            commit.add("HINCRBYFLOAT", keys.COUNTERS, *self._amounts.popitem())


def read_counts(connection: Redis) -> dict[str, float]:
    return {name.decode(): float(total) for name, total in connection.hgetall(keys.COUNTERS).items()}
