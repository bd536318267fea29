"""Wall time per evaluation beside other swarm libraries: 30-dimensional Rastrigin, 40 particles.

python -m bench.speed
"""

import contextlib
import functools
import logging
import statistics
import tempfile
import time
from collections.abc import Callable

import numpy as np
import pygmo
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize

import swarmeda
from swarmeda.benchmarks.functions import rastrigin
from swarmeda.core.arrays import Floats

DIMENSIONS, PARTICLES, EDGE = 30, 40, 5.12
GENERATIONS = 1500
PYMOO_GENERATIONS = 100  # it is slow, and the figure is per evaluation
REPEATS = 9
INERTIA, PULL = 0.7298, 1.49618
OURS = ("pso", "pseda", "edpso", "pepso", "gbest_eda", "eda", "acor")

Run = Callable[[int], int]  # takes a seed and returns how many evaluations it made


def run_ours(algorithm: str, seed: int) -> int:
    return swarmeda.minimize(
        rastrigin,
        [(-EDGE, EDGE)] * DIMENSIONS,
        algorithm={"name": algorithm, "population": PARTICLES},
        evaluations=GENERATIONS * PARTICLES,
        seed=seed,
        vectorized=True,
    ).evaluations


def run_objective(seed: int) -> int:
    points = np.random.default_rng(seed).uniform(-EDGE, EDGE, (PARTICLES, DIMENSIONS))
    for _ in range(GENERATIONS):
        rastrigin(points)
    return GENERATIONS * PARTICLES


def run_pyswarms(seed: int) -> int:
    from pyswarms.single import GlobalBestPSO  # importing it writes a log file into the current folder

    np.random.seed(seed)
    bounds = (np.full(DIMENSIONS, -EDGE), np.full(DIMENSIONS, EDGE))
    swarm = GlobalBestPSO(PARTICLES, DIMENSIONS, {"w": INERTIA, "c1": PULL, "c2": PULL}, bounds)
    swarm.optimize(rastrigin, GENERATIONS, verbose=False)
    return GENERATIONS * PARTICLES


class PymooRastrigin(Problem):
    def _evaluate(self, x: Floats, out: dict[str, Floats], *args: object, **kwargs: object) -> None:
        out["F"] = rastrigin(x)


def run_pymoo(seed: int) -> int:
    problem = PymooRastrigin(n_var=DIMENSIONS, xl=-EDGE, xu=EDGE)
    result = pymoo_minimize(problem, PSO(pop_size=PARTICLES), ("n_gen", PYMOO_GENERATIONS), seed=seed)
    return result.algorithm.evaluator.n_eval


def run_pygmo(seed: int) -> int:
    """With its own Rastrigin in C++, because its PSO would call a Python objective one point at a time."""
    population = pygmo.population(pygmo.rastrigin(DIMENSIONS), PARTICLES, seed=seed)
    return pygmo.algorithm(pygmo.pso(GENERATIONS - 1, seed=seed)).evolve(population).problem.get_fevals()


def microseconds(run: Run, seed: int) -> float:
    start = time.perf_counter()
    evaluations = run(seed)
    return (time.perf_counter() - start) / evaluations * 1e6


def main() -> None:
    runs: dict[str, Run] = {"pyswarms": run_pyswarms, **{name: functools.partial(run_ours, name) for name in OURS}}
    runs |= {"pymoo": run_pymoo, "pygmo (all C++)": run_pygmo, "the objective alone": run_objective}
    logging.disable()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        # Taking turns spreads any change in the machine's load over all of them. The first round is a warm-up.
        rounds = [{name: microseconds(run, seed) for name, run in runs.items()} for seed in range(REPEATS + 1)][1:]

    print(f"Rastrigin, {DIMENSIONS} dimensions, {PARTICLES} particles; medians of {REPEATS} rounds")
    print(f"{'':22}{'µs per evaluation':>18}{'× pyswarms':>12}{'least of five':>15}")
    for name in runs:
        cost = statistics.median(costs[name] for costs in rounds)
        ratio = statistics.median(costs[name] / costs["pyswarms"] for costs in rounds)
        least = min(costs[name] for costs in rounds[:5]) / min(costs["pyswarms"] for costs in rounds[:5])
        print(f"{name:22}{cost:18.2f}{ratio:12.2f}{least:15.2f}")


if __name__ == "__main__":
    main()
