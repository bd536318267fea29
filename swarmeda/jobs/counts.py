"""What a job adds to the service's running totals."""

from bisect import bisect_left
from collections import defaultdict

BUCKETS = (0.005, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, 60.0, 600.0, 3600.0, float("inf"))


class Counts:
    """Additions that wait for the next commit. A total is named `metric label`, and a bucket `metric label bound`."""

    def __init__(self) -> None:
        self.pending: defaultdict[str, float] = defaultdict(float)

    def add(self, metric: str, label: str, amount: float = 1) -> None:
        if amount:
            self.pending[f"{metric} {label}"] += amount

    def observe(self, metric: str, label: str, seconds: float) -> None:
        self.add(metric, label, seconds)
        self.add(metric, f"{label} {BUCKETS[bisect_left(BUCKETS, seconds)]}")
