"""`auto` against the four paper hybrids on the papers' 16 functions, shifted: median final values.

python -m bench.classic [ALGORITHM ...]
"""

import argparse
import statistics

from bench.pressure_vessel import HYBRIDS
from bench.solvers import algorithm_named, numbers, print_header, print_row, run_benchmark
from swarmeda.benchmarks.registry import Classic, benchmarks
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.job import JobSpec, Stop

TIE = 1e-8  # values under it tie, so a run ends there


def final_value(algorithm: str, name: str, dimensions: int, evaluations: int, seed: int) -> float:
    objective = BenchmarkObjective(type="benchmark", name=name, dimensions=dimensions, shift=True)
    stop = Stop(evaluations=evaluations, target=TIE)
    search = run_benchmark(JobSpec(objective=objective, algorithm=algorithm_named(algorithm), stop=stop, seed=seed))
    return max(search.best()["value"], TIE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("algorithms", nargs="*", default=["auto"])
    parser.add_argument("--dimensions", type=int, default=30)
    parser.add_argument("--evaluations", type=int, default=120_000)
    parser.add_argument("--seeds", type=numbers, default="101-105")
    arguments = parser.parse_args()
    names = [name for name, benchmark in benchmarks().items() if isinstance(benchmark, Classic)]
    columns = [*arguments.algorithms, *HYBRIDS]
    wins = dict.fromkeys(arguments.algorithms, 0)
    print_header("Function", *columns)
    for name in names:
        medians = {
            algorithm: statistics.median(
                final_value(algorithm, name, arguments.dimensions, arguments.evaluations, seed)
                for seed in arguments.seeds
            )
            for algorithm in columns
        }
        for algorithm in wins:
            wins[algorithm] += medians[algorithm] <= min(medians[hybrid] for hybrid in HYBRIDS)
        print_row(name, *("0" if median == TIE else f"{median:.3g}" for median in medians.values()))
    print_row(
        "At least as good as the best hybrid", *(f"{n} of {len(names)}" for n in wins.values()), *[""] * len(HYBRIDS)
    )


if __name__ == "__main__":
    main()
