"""The CPU time that choosing a point takes at 60 results, beside Optuna's GPSampler, which needs PyTorch.

python -m bench.choosing
"""

import statistics
import time
import warnings
from typing import Any

from threadpoolctl import threadpool_limits

from bench import mixed
from bench.yardstick import _small_problems as problems
from bench.yardstick.scoring import Spent, attempt
from bench.yardstick.small import SOLVERS

FIRST, LAST = 55, 65  # the mean over these results, since auto learns its kernel only now and then
SEEDS = (101, 102, 103)


def seconds(solver: str, problem: problems.Problem, seed: int) -> float:
    calls: list[float] = []

    def objective(x: dict[str, Any]) -> float:
        calls.append(time.process_time())
        if len(calls) > LAST:
            raise Spent
        return problem.evaluate(x)

    attempt(SOLVERS[solver], problem, objective, 100, seed)
    return (calls[LAST] - calls[FIRST]) / (LAST - FIRST)


def main() -> None:
    import torch

    torch.set_num_threads(1)
    threadpool_limits(1)
    warnings.simplefilter("ignore")
    space = mixed.TASKS["network"].space | {"norm": problems.choice(False, True)}  # Optuna has no type for bools
    chosen = [each for each in problems.functions() if each.name in ("branin", "hartmann6", "two_of_twelve")]
    for problem in [*chosen, problems.problem("network", space, mixed.network, 0)]:
        ours, theirs = (
            statistics.median(seconds(solver, problem, seed) for seed in SEEDS) for solver in ("auto", "gp")
        )
        times = f"auto {1000 * ours:.1f} ms, GPSampler {1000 * theirs:.0f} ms"
        print(f"{problem.name}, {len(problem.space)} parameters: {times}, ratio {ours / theirs:.2f}", flush=True)


if __name__ == "__main__":
    main()
