"""How much the largest model fits of other jobs slow a light job, `/readyz` and reads.

python -m bench.isolation
"""

import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from bench.job_cost import timed
from tests.rig import Api, Rig, external

# The most that `auto` ever models.
RESULTS, DIMENSIONS, CONSTRAINTS, CLIENTS = 199, 60, 8, 32
FITS, REPEATS = (0, 4, 40), 2


def largest_job() -> dict:
    """Creating it starts a fit of the models, which chooses a point for every client."""
    rng = np.random.default_rng(1)
    initial = [
        {"x": x.tolist(), "value": x @ x, "constraints": (x[:CONSTRAINTS] - 0.8).tolist()}
        for x in rng.random((RESULTS, DIMENSIONS))
    ]
    fields = {"bounds": [[0, 1]] * DIMENSIONS, "constraints": CONSTRAINTS, "parallelism": CLIENTS}
    return external(49, algorithm="auto", initial=initial, **fields)  # a larger budget starts with cheap screening


def round_trips(api: Api, spec: dict, skip: int, count: int) -> list[float]:
    job, seconds = api.create(spec), []
    trials = api.ask(job)
    for _ in range(skip + count):
        start = time.perf_counter()
        trials = api.tell(job, trials, ask={})["trials"]
        seconds.append(time.perf_counter() - start)
    return seconds[skip:]


def probes(api: Api) -> dict[str, Callable[[], list[float]]]:
    other = api.create(external())
    return {
        "round trip, pso": lambda: round_trips(api, external(1000), 20, 300),
        "round trip, auto with a small model": lambda: round_trips(api, external(60, algorithm="auto"), 10, 30),
        "/readyz": lambda: [timed(api.get, "/readyz") for _ in range(100)],
        "reading a job": lambda: [timed(api.job, other) for _ in range(100)],
    }


def main() -> None:
    times: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    spec = largest_job()
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig, ThreadPoolExecutor(max(FITS)) as threads:
        api = rig.up(data=rig.path("data"), workers=1).api

        def until_fitted() -> float:
            return timed(lambda: api.ask(api.create(spec)))

        until_fitted()
        print(f"the largest fit alone: {until_fitted():.1f} s")
        for name, probe in probes(api).items():
            for fits in FITS * REPEATS:
                heavy = [api.create(spec) for _ in range(fits)]
                asks = [threads.submit(api.post, f"/v1/jobs/{job}/ask") for job in heavy]
                time.sleep(0.3)
                times[name][fits] += probe()
                assert not fits or not all(ask.done() for ask in asks), "the fits ended before the probe did"
                for job in heavy:
                    api.delete(f"/v1/jobs/{job}")
                if fits:
                    time.sleep(2)  # the fits that wait are dropped
                    until_fitted()  # and the one that runs has ended
            idle, *loaded = (statistics.quantiles(times[name][fits], n=10)[-1] for fits in FITS)
            ratios = ", ".join(f"{each / idle:.2f} × with {fits}" for fits, each in zip(FITS[1:], loaded, strict=True))
            print(f"{name}: 90th percentile {1000 * idle:.1f} ms idle, {ratios}", flush=True)


if __name__ == "__main__":
    main()
