"""The two kinds of process that `swarmeda worker` supervises: `python -m swarmeda_worker benchmarks|callbacks`."""

import gc
import importlib
import signal
import sys
import threading
import time

from swarmeda.algorithms.registry import algorithms
from swarmeda.config.logs import log_as_json
from swarmeda_worker import tasks  # noqa: F401  (loaded once, and not in every fork)
from swarmeda_worker.notifications import notify_until_stopped
from swarmeda_worker.rq_workers import ForkingWorker, ThreadWorker, work_until_stopped
from swarmeda_worker.runtime import THREAD_QUEUES, runtime
from swarmeda_worker.sweeper import sweep_until_stopped

_RELEASE_SECONDS = 2  # for giving claims back, once the requests in flight are given up
_LOADED_ON_DEMAND = ("moocore", "swarmeda.search.recommendation")  # or each fork would import them again


def run_benchmarks() -> None:
    algorithms()
    for name in _LOADED_ON_DEMAND:
        importlib.import_module(name)
    gc.freeze()  # or every fork would copy the pages that its collector touches
    work_until_stopped(ForkingWorker, "benchmarks", "experiments")


def run_callbacks() -> None:
    shared = runtime()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: shared.stopping.set())
    for queue in THREAD_QUEUES:
        threading.Thread(target=work_until_stopped, args=(ThreadWorker, queue), daemon=True).start()
    threading.Thread(target=notify_until_stopped, args=(shared,), daemon=True).start()
    threading.Thread(target=shared.store.archive.run_until, args=(shared.stopping,), daemon=True).start()
    sweep_until_stopped(shared)
    _wait_for_claims(shared.settings.shutdown_seconds)
    shared.out_of_time.set()
    _wait_for_claims(_RELEASE_SECONDS)
    shared.pool.close()


def _wait_for_claims(seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while runtime().claims and time.monotonic() < deadline:
        time.sleep(0.02)


if __name__ == "__main__":
    log_as_json(runtime().settings.log_level)
    {"benchmarks": run_benchmarks, "callbacks": run_callbacks}[sys.argv[1]]()
