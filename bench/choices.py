"""Spaces with no order: random landscapes of interacting choices. The mean best value, lower being better.

python -m bench.choices [ALGORITHM ...]
"""

import argparse
import statistics

import numpy as np

import swarmeda
from bench.solvers import algorithm_named, numbers, print_header, print_row

# How many parameters, choices for each, terms in the sum, and parameters in a term.
LANDSCAPES = {"12 choices of 6": (12, 6, 30, 2), "20 choices of 4": (20, 4, 40, 3)}
EVALUATIONS = 1500


def best(algorithm: str, seed: int, parameters: int, choices: int, terms: int, order: int) -> float:
    """Each term is a table of uniform numbers, in which a few parameters look up their entry."""
    rng = np.random.default_rng(seed)
    tables, members = rng.random((terms, choices**order)), rng.integers(0, parameters, (terms, order))
    space = {f"p{index}": {"type": "categorical", "choices": list(range(choices))} for index in range(parameters)}

    def f(x: dict[str, int]) -> float:
        picks = np.array([x[name] for name in space])
        return float(tables[np.arange(terms), picks[members] @ choices ** np.arange(order)].sum())

    name = algorithm_named(algorithm)
    return swarmeda.minimize(f, space=space, algorithm=name, evaluations=EVALUATIONS, seed=seed).value


def mean_and_error(values: list[float]) -> str:
    return f"{statistics.mean(values):.2f} ± {statistics.stdev(values) / len(values) ** 0.5:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("algorithms", nargs="*", default=["auto", "auto-swarm", "cma", "edpso"])
    parser.add_argument("--seeds", type=numbers, default="201-240")
    arguments = parser.parse_args()
    print_header("Algorithm", *LANDSCAPES)
    for algorithm in arguments.algorithms:
        runs = [[best(algorithm, seed, *shape) for seed in arguments.seeds] for shape in LANDSCAPES.values()]
        print_row(algorithm, *map(mean_and_error, runs))


if __name__ == "__main__":
    main()
