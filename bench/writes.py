"""What the store writes for each trial of `auto`, and how long a process takes to load the job.

python -m bench.writes [--trials 3000]
"""

import argparse
import tempfile
import time
import uuid
from collections import deque
from itertools import pairwise
from pathlib import Path

from swarmeda.config.settings import Settings
from swarmeda.store import Store
from tests.rig import Rig, external

CASES = ((10, 1), (100, 16))  # dimensions and parallelism
LOADS = 20


def rosenbrock(x: list[float]) -> float:
    return sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in pairwise(x))


def load_seconds(url: str, job: str) -> float:
    """Of processor time, in a store object that has never seen the job."""
    store, start = Store(Settings(redis_url=url)), time.thread_time()
    store.writer.inspect(job, "local", lambda loaded: loaded.search)
    store.close()
    return time.thread_time() - start


def measure(rig: Rig, dimensions: int, parallelism: int, trials: int) -> None:
    store = rig.store()
    store.redis.config_set("auto-aof-rewrite-percentage", 0)  # so that the log only grows
    api = rig.serve(store).api
    job = api.create(external(trials, bounds=[[-5, 5]] * dimensions, algorithm="auto", parallelism=parallelism))
    out, slowest = deque(api.ask(job, parallelism)), 0.0
    before = store.redis.info("persistence")["aof_current_size"]
    for told in range(trials):
        trial = out.popleft()
        body = {
            "results": [{"id": trial["id"], "value": rosenbrock(trial["x"])}],
            "ask": {"count": parallelism - len(out)},
        }
        key = {"Idempotency-Key": uuid.uuid4().hex}  # as the client sends, so the answer is stored too
        out += api.call("POST", f"/v1/jobs/{job}/tell", json=body, headers=key)["trials"]
        if told % (trials // LOADS) == 0:
            slowest = max(slowest, load_seconds(store.url, job))
    written = store.redis.info("persistence")["aof_current_size"] - before
    print(
        f"{dimensions} dimensions, parallelism {parallelism}: {written / trials / 1000:.1f} kB a trial; "
        f"the slowest of {LOADS} loads took {slowest:.2f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=3000)
    trials = parser.parse_args().trials
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        for dimensions, parallelism in CASES:
            measure(rig, dimensions, parallelism, trials)


if __name__ == "__main__":
    main()
