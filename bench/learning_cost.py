"""What 20 earlier jobs of 10,000 results each cost a new job: to create it, and to choose its points.

python -m bench.learning_cost [--server] [--budgets 30 60]

The times of `minimize` are CPU times. With `--server`, the jobs are on a real server, and the times are a client's.
"""

import argparse
import gc
import itertools
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import swarmeda
from tests.rig import Api, Rig, external

_JOBS, _RESULTS, _DIMENSIONS = 20, 10_000, 6
_BOUNDS = [[-5.0, 5.0]] * _DIMENSIONS
_ROWS_AT_ONCE = 1000


def objective(x: Any, shift: Any = 0.0) -> float:
    z = np.asarray(x) - 1 - shift
    return float(z @ z + np.sin(2 * z).sum() + (z[1:] @ z[:-1]) / 2)


def earlier_rows(seed: int) -> list[dict[str, Any]]:
    """A swarm's results, which crowd around its best as those of any long job do."""
    f = partial(objective, shift=np.random.default_rng(seed).normal(0, 0.2, _DIMENSIONS))
    result = swarmeda.minimize(f, _BOUNDS, algorithm="pso", evaluations=_RESULTS, seed=seed)
    return [{"x": row.x, "value": row.value} for row in result.history]


def in_library(earlier: list[Any], budget: int) -> list[float]:
    """The times at which it was called, and at which each point was ready."""
    times = [time.process_time()]

    def timed(x: Any) -> float:
        if len(times) == 1:
            gc.collect()  # of what reading the rows has left, which counts as part of the creation
        times.append(time.process_time())
        return objective(x)

    swarmeda.minimize(timed, _BOUNDS, learn_from=earlier, evaluations=budget, seed=1)
    return times


def on_server(api: Api, earlier: list[Any], budget: int) -> list[float]:
    times = [time.perf_counter()]
    job = api.create(external(budget, bounds=_BOUNDS, algorithm="auto", learn_from=earlier))
    for _ in range(budget):
        trials = api.ask(job, wait=60)
        times.append(time.perf_counter())
        api.tell(job, trials, objective)
    return times


def compare(run: Callable[[list[Any], int], list[float]], earlier: list[Any], budgets: list[int]) -> None:
    run([], 12)  # imports and process pools start now
    for turn, budget in enumerate(budgets):
        # In another order each time, so that no model is found in a cache.
        cold, warm = run([], budget), run(earlier[turn:] + earlier[:turn], budget)
        steps = [[1000 * (end - start) for start, end in itertools.pairwise(times[1:])] for times in (cold, warm)]
        means = [statistics.fmean(each) for each in steps]
        medians = [statistics.median(each) for each in steps]
        print(
            f"{budget} evaluations: first point after {warm[1] - warm[0]:.2f} s; then {means[1]:.2f} ms a point "
            f"against {means[0]:.2f}, ratio {means[1] / means[0]:.2f}; of the medians {medians[1] / medians[0]:.2f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--server", action="store_true")
    parser.add_argument("--budgets", type=int, nargs="+", default=[30, 60, 300, 3000])
    given = parser.parse_args()
    threadpool_limits(1)
    lists = [earlier_rows(seed) for seed in range(_JOBS)]
    if not given.server:
        compare(in_library, lists, given.budgets)
        return
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        api = rig.serve(rig.store()).api
        ids = [api.create(external(bounds=_BOUNDS)) for _ in lists]
        for job, rows in zip(ids, lists, strict=True):
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                api.act(job, "trials", trials=rows[start : start + _ROWS_AT_ONCE])
        compare(partial(on_server, api), ids, given.budgets)


if __name__ == "__main__":
    main()
