"""How many rounds of evaluations a fit takes with one client, and with several that all finish at the same time.

python -m bench.fit_rounds --data FOLDER

The problems are those of the `fits` suite. A run ends when its sum of squares is within 0.1% of the least, or after
100·(D + 1) rounds. The table has the median over the seeds.
"""

import argparse
import math
import statistics
import warnings
from pathlib import Path

import swarmeda
from bench.yardstick.fits import Problem, groups
from bench.yardstick.scoring import Spent, attempt
from swarmeda.core.arrays import Floats

_EXCESS = 1e-3


def rounds_needed(problem: Problem, clients: int, seed: int) -> int:
    rounds, most = 0, 100 * (len(problem.bounds) + 1)

    def evaluate(points: Floats) -> dict[str, list[Floats]]:
        nonlocal rounds
        results = []
        for start in range(0, len(points), clients):
            results += [problem.evaluate(x) for x in points[start : start + clients]]
            rounds += 1
            if rounds == most or min(excess for _, excess in results) <= _EXCESS:
                raise Spent
        return {"y": [seen for seen, _ in results]}

    options = {"metrics": problem.metrics, "evaluations": most * clients, "parallelism": clients, "seed": seed}
    attempt(lambda: swarmeda.minimize(evaluate, problem.bounds, vectorized=True, **options))  # type: ignore[arg-type]
    return rounds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, help="as for the `fits` suite")
    parser.add_argument("--clients", type=int, default=8)
    parser.add_argument("--seeds", type=int, default=9, help="how many")
    parser.add_argument("--first-seed", type=int, default=101, help="those up to 100 were used for tuning")
    given = parser.parse_args()
    warnings.simplefilter("ignore")  # the ODE solver warns at wild points
    seeds, medians = range(given.first_seed, given.first_seed + given.seeds), []
    print(f"| Problem | 1 client | {given.clients} clients | Ratio |\n| --- | --- | --- | --- |")
    for problem in groups(given.data)["exact"]:
        one, many = (statistics.median(rounds_needed(problem, n, seed) for seed in seeds) for n in (1, given.clients))
        medians.append((one, many))
        print(f"| {problem.name} | {one:g} | {many:g} | {many / one:.2f} |", flush=True)
    one, many = map(math.fsum, zip(*medians, strict=True))
    print(f"| All | {one:g} | {many:g} | {many / one:.2f} |")


if __name__ == "__main__":
    main()
