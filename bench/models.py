"""What models cost the API: importances as a job grows, and other requests' waits while one computes.

python -m bench.models
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench.isolation import CLIENTS, largest_job
from bench.job_cost import timed
from tests.rig import Api, Rig, benchmark, external

SIZES, REPEATS = (1000, 1_000_000), 3


def importances(api: Api, size: int, seed: int) -> float:
    job = api.create(benchmark(size, trace="evaluations", seed=seed, algorithm={"name": "pso", "population": 100}))
    api.wait(job)
    seconds = timed(api.call, "GET", f"/v1/jobs/{job}/importances")
    api.delete(f"/v1/jobs/{job}")
    return seconds


def largest_model(api: Api) -> None:
    """Creating it fits the models, and chooses a point for every client."""
    api.ask(api.create(largest_job()), CLIENTS)


def waits(api: Api, work: Callable[[], object]) -> str:
    """Of reads of another job, for as long as the work lasts."""
    other, seconds, start = api.create(external()), [], time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        while not future.done():
            seconds.append(timed(api.job, other))
            time.sleep(0.005)
        future.result()
    others = f"others waited {1000 * statistics.median(seconds):.0f} ms, and at most {1000 * max(seconds):.0f} ms"
    return f"it took {time.perf_counter() - start:.1f} s; {others}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        api = rig.up(data=rig.path("data"), workers=1).api
        small, large = (statistics.median(importances(api, size, seed) for seed in range(REPEATS)) for size in SIZES)
        print(f"importances: {small:.2f} s at {SIZES[0]:,} evaluations, and {large / small:.2f} × that at {SIZES[1]:,}")
        print("a second of nothing:", waits(api, lambda: time.sleep(1)))
        print("the largest model:", waits(api, lambda: largest_model(api)))


if __name__ == "__main__":
    main()
