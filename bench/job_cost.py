"""What the service adds to a benchmark run, and how it shares one worker.

python -m bench.job_cost
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import swarmeda
from bench.memory import peak_megabytes
from swarmeda.benchmarks.functions import rastrigin
from tests.rig import Rig, benchmark, until

BUDGET, DIMENSIONS, REPEATS = 2_000_000, 30, 9
OBJECTIVE = {"type": "benchmark", "name": "rastrigin", "dimensions": DIMENSIONS}


def timed(action: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def locally() -> None:
    bounds = [(-5.12, 5.12)] * DIMENSIONS
    # As in the job, no evaluations are kept.
    options: dict[str, Any] = {"evaluations": BUDGET, "seed": 1, "trace": "generations", "vectorized": True}
    swarmeda.minimize(rastrigin, bounds, algorithm="pso", **options)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        service = rig.up(data=rig.path("data"), workers=1)
        api = service.api

        def as_job(budget: int = BUDGET) -> None:
            api.wait(api.create(benchmark(budget, objective=OBJECTIVE, algorithm="pso")))

        pairs = [(timed(as_job), timed(locally)) for _ in range(REPEATS)]
        low, middle, high = statistics.quantiles([job / local for job, local in pairs], method="inclusive")
        print(f"pso, {BUDGET:,} evaluations: the job takes {middle:.2f} × minimize (quartiles {low:.2f} to {high:.2f})")

        for budget in (BUDGET // 2, 5 * BUDGET):
            peak = peak_megabytes(lambda: service.process.descendants("benchmarks"), lambda b=budget: as_job(b))
            print(f"a worker's peak memory at {budget:,} evaluations: {peak:.0f} MB")

        huge = api.create(benchmark(100_000_000, objective=OBJECTIVE, algorithm="edpso"))
        until(lambda: api.job(huge)["best"])
        slowest = max(timed(as_job, 2000) for _ in range(5))
        print(f"behind 100 million evaluations, a small job takes at most {slowest:.2f} s")
        print(f"cancelling the large one takes {timed(api.act, huge, 'cancel'):.3f} s")


if __name__ == "__main__":
    main()
