"""How busy `minimize` and `Job.optimize` keep 16 evaluators whose evaluations take 20 to 200 ms.

python -m bench.executors [--evaluations 2000]    (about two minutes)
"""

import argparse
import multiprocessing
import random
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import distributed

import swarmeda
from tests.rig import Rig, external

EVALUATORS = 16
BOUNDS = [[-5, 5]] * 10


def uneven(x: Any) -> dict[str, float]:
    """It times itself, so that the time spent sending it does not count as work."""
    begin = time.time()
    time.sleep(random.Random(x.tobytes()).uniform(0.02, 0.2))
    return {"value": (x**2).sum() + abs(x).max(), "begin": begin, "end": time.time()}


def busy_share(history: list[swarmeda.Evaluation]) -> float:
    """Between the first evaluation's start and the last one's."""
    begins, ends = ([row.metrics[name] or 0.0 for row in history] for name in ("begin", "end"))
    first, last = min(begins), max(begins)
    return sum(min(end, last) - begin for begin, end in zip(begins, ends, strict=True)) / (EVALUATORS * (last - first))


def executors() -> Iterator[tuple[str, Executor, int]]:
    """Each with the number of trials to run at once."""
    with ThreadPoolExecutor(EVALUATORS) as threads:
        yield "threads", threads, EVALUATORS
    with ProcessPoolExecutor(EVALUATORS, multiprocessing.get_context("fork")) as processes:
        yield "processes", processes, EVALUATORS
    with distributed.Client(n_workers=2, threads_per_worker=EVALUATORS // 2, dashboard_address=None) as dask:
        yield "Dask", dask.get_executor(), EVALUATORS
        yield "Dask", dask.get_executor(), 2 * EVALUATORS  # spare trials hide its scheduler's delay


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--evaluations", type=int, default=2000)
    evaluations = parser.parse_args().evaluations
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        client = swarmeda.Client(rig.up(data=rig.path("data")).url)
        for name, executor, out in executors():
            minimize = partial(swarmeda.minimize, uneven, BOUNDS, executor=executor, seed=1, progress=False)
            minimize(evaluations=2 * EVALUATORS, algorithm="pso")  # so that its processes are up
            local = minimize(evaluations=evaluations, parallelism=out)
            job = client.create(external(evaluations, bounds=BOUNDS, algorithm="auto", parallelism=out, seed=1))
            job.optimize(uneven, executor=executor, parallel=out, progress=False)
            shares = busy_share(local.history), busy_share(job.evaluations())
            print(f"{name}, {out} out: minimize {shares[0]:.1%} busy, job.optimize {shares[1]:.1%}", flush=True)


if __name__ == "__main__":
    main()
