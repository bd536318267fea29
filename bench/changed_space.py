"""Is a job whose space was changed in mid-run better off than a new job that has the rest of the budget?

python -m bench.changed_space [--seeds 8] [--first-seed 1001] [--runs auto:25 pso:400 ...]

A run's number is the evaluations before the change, and also those after it.
"""

import argparse
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.search import Search
from swarmeda.search.repeats import LocalSeenSet
from swarmeda.search.results import Results
from swarmeda.search.space_change import continue_search, move_results
from swarmeda.spec.job import JobSpec
from swarmeda.spec.requests import Amend
from swarmeda.spec.space_change import read_change

UNIT = {"type": "float", "low": 0, "high": 1}
SPACE = dict.fromkeys("abcd", UNIT)
WAS = 0.2
# The change, and where `a` and the new parameter are at the optimum.
CHANGES: dict[str, tuple[dict[str, Any], float, float]] = {
    "widen": ({"a": {"high": 2}}, 1.4, WAS),
    "narrow": ({"a": {"low": 0.6}}, 0.3, WAS),
    "fix": ({"a": {"low": 0.8, "high": 0.8}}, 0.3, WAS),
    "add": ({"e": UNIT | {"was": WAS}}, 0.3, 0.7),
}


def coupled_valley(optimum: Floats) -> Callable[[Floats], Floats]:
    def f(params: Floats) -> Floats:
        z = (params if params.shape[1] == 5 else np.column_stack((params, np.full(len(params), WAS)))) - optimum
        squares = (z * z).sum(axis=1) + 3 * (np.diff(z) ** 2).sum(axis=1)
        return np.asarray(np.log1p(squares))

    return f


def evaluate(search: Search, f: Callable[[Floats], Floats], count: int) -> float:
    """Returns the best value."""
    end = search.progress.evaluations + count
    while (left := end - search.progress.evaluations) > 0:
        ids, params = search.next_batch()
        search.tell(ids[:left], f(params[:left]))
    return search.progress.best_score.imag


def gaps(algorithm: str, count: int, name: str, seed: int) -> tuple[float, float]:
    """To the optimum in the new space: of the changed job, and of the new one."""
    from scipy.optimize import minimize

    space, a, e = CHANGES[name]
    f = coupled_valley(np.array([a, *np.random.default_rng(seed).uniform(0.2, 0.6, 3), e]))
    fields = {"objective": {"type": "external"}, "algorithm": algorithm, "seed": seed}
    old = Search(JobSpec(**fields, space=SPACE, stop={"evaluations": 2 * count}))
    evaluate(old, f, count)
    change = read_change(old.spec, Amend(space=space), {})
    assert change
    results = move_results(Results.join(old.spec, old.take_results()), old.spec, change)
    changed, _ = continue_search(old, change, results, count, LocalSeenSet())
    new = Search(JobSpec(**fields, space=change.spec.space, stop={"evaluations": count}))
    bounds = np.array([(axis.low, axis.high) for axis in new.space.axes])
    least = minimize(lambda x: f(x[None])[0], bounds.mean(axis=1), bounds=bounds, tol=1e-14).fun
    return evaluate(changed, f, count) - least, evaluate(new, f, count) - least


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=1001)
    parser.add_argument("--runs", nargs="+", default=["auto:25", "pso:400", "edpso:400", "cma:200", "eda:1000"])
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("| Algorithm | Evaluations | " + " | ".join(CHANGES) + " |\n" + "| --- " * (2 + len(CHANGES)) + "|")
    for algorithm, count in (run.split(":") for run in arguments.runs):
        found = [gaps(algorithm, int(count), name, seed) for name, seed in itertools.product(CHANGES, seeds)]
        medians = np.median(np.maximum(found, 1e-10).reshape(len(CHANGES), -1, 2), axis=1)
        cells = (f"{changed:.0e} / {new:.0e}" for changed, new in medians)
        print(f"| `{algorithm}` | {count} + {count} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
