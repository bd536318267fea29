"""How many rounds of evaluations a fit takes with one client, and with several whose evaluations take equally long.

python -m bench.fit_rounds --data FOLDER

The problems are those of the `fits` suite. A run ends when its sum of squares is within 0.1% of the least, or after
100·(D + 1) rounds. The table has the median over the seeds.
"""

import argparse
import math
import statistics
import warnings
from pathlib import Path

from bench.yardstick.fits import Problem, groups
from swarmeda.search import Search
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec
from swarmeda.spec.outcomes import Outcome

_EXCESS = 1e-3


def rounds_needed(problem: Problem, clients: int, seed: int, singly: bool = False) -> int:
    """With `singly`, each result is told alone, so that the next point is chosen before the others are known."""
    most, told = 100 * (len(problem.bounds) + 1), 0
    job = {"objective": {"type": "external"}, "bounds": problem.bounds.tolist(), "metrics": problem.metrics}
    spec = JobSpec.model_validate(job | {"stop": {"evaluations": most * clients}, "parallelism": clients, "seed": seed})
    search = Search(spec)
    while not search.stop_reason():
        ids = search.open_ids()[: 1 if singly else clients]
        params, told = search.params_of(ids), told + (1 if singly else clients)
        seen, excesses = zip(*map(problem.evaluate, params), strict=True)
        if min(excesses) <= _EXCESS:
            break
        search.record(Results.read(spec, ids, 1, params, [Outcome(metrics={"y": each}) for each in seen]), 0)
    return math.ceil(told / clients)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, help="as for the `fits` suite")
    parser.add_argument("--clients", type=int, default=8)
    parser.add_argument("--seeds", type=int, default=9, help="how many")
    parser.add_argument("--first-seed", type=int, default=101, help="those up to 100 were used for tuning")
    given = parser.parse_args()
    warnings.simplefilter("ignore")  # the ODE solver warns at wild points
    seeds, medians = range(given.first_seed, given.first_seed + given.seeds), []
    ways = (1, False), (given.clients, False), (given.clients, True)
    print(
        f"| Problem | 1 client | {given.clients}, told together | {given.clients}, told one by one |"
        + "\n|"
        + " --- |" * 4
    )
    for problem in groups(given.data)["exact"]:
        medians.append(
            [statistics.median(rounds_needed(problem, n, seed, singly) for seed in seeds) for n, singly in ways]
        )
        _print_row(problem.name, *medians[-1])
    _print_row("All", *map(math.fsum, zip(*medians, strict=True)))


def _print_row(name: str, one: float, *others: float) -> None:
    print(f"| {name} | {one:g} |", *(f"{each:g} ({each / one:.2f}) |" for each in others), flush=True)


if __name__ == "__main__":
    main()
