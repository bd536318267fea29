"""How often a job's advice is given where it is right, and where it is wrong.

python -m bench.advice [--seeds 5] [--first-seed 1001]

Each run is looked at whenever a server would look, so an alarm that comes and goes is counted too.
"""

import argparse
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import swarmeda
from swarmeda.core.arrays import Floats
from swarmeda.jobs.state import ADVICE_GROWTH
from swarmeda.search.advice import advise
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec

Function = Callable[[Floats], float]

BUDGETS = {"auto": 40, "pso": 600, "edpso": 600, "cma": 300}
DIMENSIONS = (2, 6)
NOISE = 0.003


def _coupled(z: Floats) -> float:
    return float(z @ z + 5 * np.sum(np.diff(z) ** 2))


SHAPES: dict[str, Function] = {
    "bowl": lambda z: float(z @ z),
    "valley": _coupled,
    "rugged": lambda z: float(z @ z + 0.01 * np.sum(1 - np.cos(40 * z))),
    "half unused": lambda z: float(z[::2] @ z[::2]),
    "noisy": lambda z: float(z @ z),
}


class Run(NamedTuple):
    kind: str  # of the advice
    case: str
    algorithm: str
    spec: JobSpec
    results: Results


def optimize(shape: str, optimum: Floats, level: float, algorithm: str, seed: int, **fields: Any) -> swarmeda.Result:
    rng = np.random.default_rng(seed)

    def f(x: Floats) -> float:
        return SHAPES[shape](x - optimum) + level + (shape == "noisy") * NOISE * rng.standard_normal()

    bounds = [(0, 1)] * len(optimum)
    return swarmeda.minimize(f, bounds, algorithm=algorithm, evaluations=BUDGETS[algorithm], seed=seed, **fields)


def runs(seeds: range) -> Iterator[Run]:
    for algorithm, shape, dimensions, seed in itertools.product(BUDGETS, SHAPES, DIMENSIONS, seeds):
        rng = np.random.default_rng([seed, dimensions, list(SHAPES).index(shape)])
        inside = rng.uniform(0.05, 0.95, dimensions)
        beyond, moved = np.array([1.2, *inside[1:]]), inside + rng.choice([-0.1, 0.1], dimensions)
        first = optimize(shape, inside, 0, algorithm, seed)
        given = {"initial": first.history, "algorithm": algorithm, "seed": seed + 10_000}
        for kind, case, result in (
            ("bound", "the optimum is inside", first),
            ("bound", "the optimum is beyond a bound", optimize(shape, beyond, 0, algorithm, seed)),
            ("learn_from", "the given results are true", optimize(shape, inside, 0, **given)),
            ("learn_from", "the optimum and the level have moved", optimize(shape, moved, 0.1, **given)),
        ):
            yield Run(kind, case, algorithm, result._tables.spec, result._tables.all)


def alarms(run: Run) -> list[bool]:
    """At each look. In a run beyond a bound, only advice on that bound counts."""
    results, spec, found = run.results, run.spec, []
    added, own = results.ids[results.having("added")], 0
    while own < spec.budget:
        own = min(int(own * (1 + ADVICE_GROWTH)) + 1, spec.budget)
        row = int(results.values[: len(added) + own].argmin())
        best = {"x": results.params[row].tolist(), "feasible": True, "evaluation": row}
        given = advise(spec, best, added, len(added) + own, results.pick)
        given = [each for each in given if "beyond" not in run.case or each.get("parameter") == "0"]
        found.append(any(each["kind"] == run.kind for each in given))
    return found


def report(measured: Iterator[Run]) -> None:
    groups = defaultdict(list)
    for run in measured:
        groups[run.kind, run.case, "auto" if run.algorithm == "auto" else "others"].append(alarms(run))
    print("| Advice | Case | Algorithms | Runs | Given at the end | Given at any time |\n" + "| --- " * 6 + "|")
    for (kind, case, algorithms), found in sorted(groups.items()):
        counts = len(found), sum(each[-1] for each in found), sum(map(any, found))
        print(f"| `{kind}` | {case} | {algorithms} | " + " | ".join(map(str, counts)) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1001)
    arguments = parser.parse_args()
    report(runs(range(arguments.first_seed, arguments.first_seed + arguments.seeds)))


if __name__ == "__main__":
    main()
