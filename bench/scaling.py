"""How the CPU time of `minimize` grows at ten times the population, the dimensions or the budget.

python -m bench.scaling
"""

import statistics
import time
from typing import NamedTuple

import swarmeda
from swarmeda.benchmarks.functions import rastrigin

ALGORITHMS = ("pso", "edpso", "pseda", "pepso", "gbest_eda", "eda", "acor")
REPEATS = 3


class Size(NamedTuple):
    population: int = 200
    dimensions: int = 50
    generations: int = 40


# Large enough that the work on arrays outweighs the fixed cost of a generation, which would flatter the ratios.
BASE = Size()
TENFOLD = [BASE._replace(**{field: 10 * getattr(BASE, field)}) for field in Size._fields]


def seconds(name: str, size: Size, seed: int) -> float:
    algorithm = {"name": name, "population": size.population}
    if name == "acor":
        algorithm["archive"] = size.population
    bounds, evaluations = [(-5.12, 5.12)] * size.dimensions, size.population * size.generations
    start = time.process_time()
    swarmeda.minimize(rastrigin, bounds, algorithm=algorithm, evaluations=evaluations, seed=seed, vectorized=True)
    return time.process_time() - start


def main() -> None:
    print(f"Rastrigin, from {BASE}; medians of {REPEATS} rounds")
    print(f"{'':12}{'base, ms':>10}" + "".join(f"{'10× ' + field:>18}" for field in Size._fields))
    for name in ALGORITHMS:
        seconds(name, BASE, 0)  # a warm-up
        rounds = [[seconds(name, size, seed) for size in (BASE, *TENFOLD)] for seed in range(REPEATS)]
        base, *larger = map(statistics.median, zip(*rounds, strict=True))
        print(f"{name:12}{1000 * base:10.1f}" + "".join(f"{cost / base:17.1f}×" for cost in larger))


if __name__ == "__main__":
    main()
