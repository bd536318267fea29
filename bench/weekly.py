"""Ten jobs in a row on a problem that drifts. How soon do the later ones reach the first one's result?

python -m bench.weekly [--evaluations 60] [--drift 0.01] [--seeds 3]

From one job to the next, the optimum moves at random by `drift` of each range, and the values get a new level and
scale. Each job learns from all before it. Results are compared on the problem itself, without level and scale.
"""

import argparse
import math
import statistics
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import swarmeda
from bench.yardstick import _small_problems as problems

_JOBS = 10


def evaluations_needed(problem: problems.Problem, budget: int, drift: float, seed: int) -> list[float]:
    """By each later job, or infinity if it never got there."""
    rng, names = np.random.default_rng(seed), list(problem.space)
    widths = np.array([each["high"] - each["low"] for each in problem.space.values()])
    shift, results, curves = np.zeros(len(names)), list[swarmeda.Result](), list[list[float]]()

    def objective(x: dict[str, Any]) -> float:
        curves[-1].append(problem.evaluate({name: x[name] - shift[at] for at, name in enumerate(names)}))
        return float(scale * curves[-1][-1] + level)

    for job in range(_JOBS):
        scale, level = 2 ** rng.uniform(-1, 1), rng.normal() * (problem.typical - problem.best)
        curves.append([])
        fields: dict[str, Any] = {"space": problem.space, "evaluations": budget, "seed": _JOBS * seed + job}
        results.append(swarmeda.minimize(objective, learn_from=results, **fields))
        shift += drift * widths * rng.standard_normal(len(names))
    goal = min(curves[0])
    return [next((at for at, value in enumerate(curve, 1) if value <= goal), math.inf) for curve in curves[1:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--evaluations", type=int, default=60, help="of each job")
    parser.add_argument("--drift", type=float, default=0.01)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1001)
    given = parser.parse_args()
    threadpool_limits(1)
    seeds, every = range(given.first_seed, given.first_seed + given.seeds), list[list[float]]()
    for problem in problems.functions()[:5]:
        runs = [evaluations_needed(problem, given.evaluations, given.drift, seed) for seed in seeds]
        print(f"{problem.name}: median {np.median(runs)}; by seed", *map(statistics.median, runs))
        every += runs
    needed = np.array(every)
    print(f"all: median {np.median(needed)}; jobs 2 to {_JOBS}:", *np.median(needed, axis=0))
    print(f"{np.mean(needed <= given.evaluations / 3):.0%} within a third, and {np.mean(needed == math.inf):.0%} never")


if __name__ == "__main__":
    main()
