"""Prometheus metrics for the whole service, read from the store."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from swarmeda.jobs.counts import BUCKETS
from swarmeda.spec.answers import ENDED
from swarmeda.store import Store, keys
from swarmeda.store.counters import read_counts

_KINDS = ("benchmark", "callback", "external")
_TIMED_QUEUES = [queue for queue in keys.QUEUES if queue != "experiments"]

# name, help, label, the label's values
_COUNTERS = (
    ("evaluations", "Results recorded", "kind", _KINDS),
    ("failed_evaluations", "Results recorded as failed", "kind", _KINDS),
    ("jobs_ended", "Jobs that ended", "status", ENDED),
    ("recoveries", "Jobs taken over from a lost worker", "lane", keys.QUEUES),
)
_HISTOGRAMS = (
    ("queue_wait_seconds", "From a job falling due to a worker taking it", "lane", _TIMED_QUEUES),
    ("callback_seconds", "Latency of callbacks", "outcome", ("answered", "failed")),
)


class StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        scheduler, counts = self._store.scheduler, defaultdict(float, read_counts(self._store.redis))
        yield GaugeMetricFamily("swarmeda_workers", "Live `swarmeda worker` or `up` commands", scheduler.workers())
        memory = self._store.redis.info("memory")["used_memory"]
        yield GaugeMetricFamily("swarmeda_store_bytes", "Memory that the store uses", memory)
        yield GaugeMetricFamily("swarmeda_store_full", "1 while writes get 507", self._store.is_full())

        depth = GaugeMetricFamily("swarmeda_queue_depth", "Jobs that wait for a worker", labels=["lane"])
        for queue in keys.QUEUES:
            depth.add_metric([queue], scheduler.waiting(queue))
        yield depth

        for name, text, label, values in _COUNTERS:
            counter = CounterMetricFamily(f"swarmeda_{name}", text, labels=[label])
            for value in values:
                counter.add_metric([value], counts[f"{name} {value}"])
            yield counter

        for name, text, label, kinds in _HISTOGRAMS:
            histogram = HistogramMetricFamily(f"swarmeda_{name}", text, labels=[label])
            for kind in kinds:
                totals = accumulate(counts[f"{name} {kind} {bound}"] for bound in BUCKETS)
                buckets = list(zip(map(floatToGoString, BUCKETS), totals, strict=True))
                histogram.add_metric([kind], buckets, counts[f"{name} {kind}"])
            yield histogram
