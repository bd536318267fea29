"""COCO's BBOB suite: the share of 51 targets, from 1e2 to 1e-8 above the optimum, that one run reaches.

python -m bench.bbob auto lq-cma-es auto-surrogate --dimensions 10 --instances 101-115 --cache runs.jsonl
"""

import argparse
import json
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import cocoex
import numpy as np

from bench.solvers import numbers, print_header, print_row, solve
from swarmeda.core.arrays import Floats

TARGETS = np.logspace(2, -8, 51)
BUDGETS = (100, 1000)  # per dimension; both are read from one run with the larger
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal": range(15, 20),
    "weak structure": range(20, 25),
}


@dataclass(frozen=True)
class Run:
    solver: str
    variant: str
    dimensions: int
    function: int
    instance: int
    scores: list[float]  # at each of BUDGETS
    evaluations: int
    seconds: float  # of CPU time, the function's included


def run(solver: str, variant: str, dimensions: int, function: int, instance: int) -> Run:
    problem = cocoex.BareProblem("bbob", function, dimensions, instance)
    seed = 1000 * instance + function
    rng = np.random.default_rng(seed)
    low, high = np.full(dimensions, -5.0), np.full(dimensions, 5.0)
    origin, unit, factor, offset = np.zeros(dimensions), np.ones(dimensions), 1.0, 0.0
    if variant == "rescaled":  # every parameter, and the value, in units and at an offset of its own
        unit = 10 ** rng.uniform(-6, 6, dimensions)
        origin = unit * rng.uniform(-100, 100, dimensions)
        factor = 10 ** rng.uniform(-30, 30)
        offset = factor * rng.uniform(-1000, 1000)
    elif variant == "boundary":  # the box is cut at the optimum in about a third of the dimensions
        best, cut = problem.best_parameter(), rng.random(dimensions) < 1 / 3
        low, high = np.where(cut & (best < 0), best, low), np.where(cut & (best > 0), best, high)

    def f(x: Floats) -> float:
        return offset + factor * problem((x - origin) / unit)

    targets = offset + factor * (problem.best_value() + TARGETS)
    job = {"parallelism": 16} if variant == "parallel" else {}
    start = time.process_time()
    budget = BUDGETS[-1] * dimensions
    bests = solve(solver, f, origin + unit * low, origin + unit * high, budget, seed, targets[-1], **job)
    seconds = time.process_time() - start
    scores = [float(np.mean(bests[: each * dimensions][-1] <= targets)) for each in BUDGETS]
    return Run(solver, variant, dimensions, function, instance, scores, len(bests), seconds)


def summary(runs: list[Run]) -> list[object]:
    scores = np.array([one.scores for one in runs])
    functions, instances = np.array([(one.function, one.instance) for one in runs]).T
    by_instance = np.array([scores[instances == instance].mean(axis=0) for instance in np.unique(instances)])
    count = len(by_instance)
    errors = [f" ± {error:.3f}" for error in by_instance.std(axis=0, ddof=1) / count**0.5] if count > 2 else ["", ""]
    cells = [runs[0].solver, runs[0].dimensions, count]
    cells += [f"{mean:.3f}{error}" for mean, error in zip(scores.mean(axis=0), errors, strict=True)]
    for group in GROUPS.values():
        within = scores[np.isin(functions, group), -1]
        cells.append(f"{within.mean():.2f}" if len(within) else "")
    cells.append(f"{np.mean([one.evaluations for one in runs]) / runs[0].dimensions:.0f}·D")
    cells.append(f"{1000 * sum(one.seconds for one in runs) / sum(one.evaluations for one in runs):.3f}")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("solvers", nargs="+", help="our algorithms, the peers in bench/peers.py, or auto-PART")
    parser.add_argument("--dimensions", type=numbers, default="2,5,10,20")
    parser.add_argument("--instances", type=numbers, default="101-115")
    parser.add_argument("--functions", type=numbers, default="1-24")
    parser.add_argument("--variant", choices=["plain", "rescaled", "boundary", "parallel"], default="plain")
    parser.add_argument("--cache", type=Path, help="a file of finished runs, which are not repeated")
    arguments = parser.parse_args()

    cache: Path | None = arguments.cache
    lines = cache.read_text().splitlines() if cache and cache.exists() else []
    done = {tuple(fields.values())[:5]: Run(**fields) for fields in map(json.loads, lines)}

    def cached(*key: str | int) -> Run:
        if key not in done:
            done[key] = run(*key)
            if cache:
                with cache.open("a") as file:
                    print(json.dumps(asdict(done[key])), file=file)
        return done[key]

    print_header("Solver", "D", "Instances", "100·D", "1,000·D", *GROUPS, "Mean run", "ms per evaluation")
    for dimensions in arguments.dimensions:
        for solver in arguments.solvers:
            runs = [
                cached(solver, arguments.variant, dimensions, function, instance)
                for instance in arguments.instances
                for function in arguments.functions
            ]
            print_row(*summary(runs))


if __name__ == "__main__":
    main()
