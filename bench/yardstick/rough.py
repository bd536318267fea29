"""Objectives that round, crash or are noisy: ten BBOB functions in 6 dimensions.

The score is the share of 61 errors, from 1e2 to 1e-4, that the true value of the recommended point meets.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cocoex
import numpy as np

import swarmeda
from bench.yardstick.scoring import printed, share
from swarmeda.core.arrays import Floats

BUDGETS = (300, 3000)
SEEDS = 10
_DIMENSIONS = 6
_FUNCTIONS = (1, 2, 6, 8, 10, 12, 14, 15, 17, 21)

# From the true value, its height above the optimum and a generator to what the optimizer sees.
_SPOILERS: dict[str, Callable[[float, float, np.random.Generator], float]] = {
    "clean": lambda value, error, rng: value,
    "rounded": lambda value, error, rng: printed(value),
    "crashes": lambda value, error, rng: np.nan if rng.random() < 0.15 else value,
    "undeclared_noise": lambda value, error, rng: value + 0.1 * error * rng.normal(),
    "declared_noise": lambda value, error, rng: value + rng.normal(),
}


@dataclass(frozen=True)
class Problem:
    name: str
    number: int
    spoiler: str


Objective = Callable[[Floats], float]
Solver = Callable[[Problem, Objective, int, int], Any]  # given a budget and a seed, it recommends a point


def groups(data: Path | None) -> dict[str, list[Problem]]:
    return {spoiler: [Problem(f"f{number}", number, spoiler) for number in _FUNCTIONS] for spoiler in _SPOILERS}


def measure(problem: Problem, solver: Solver, budget: int, seed: int) -> float:
    function = cocoex.BareProblem("bbob", problem.number, _DIMENSIONS, 1 + seed)
    rng, calls = np.random.default_rng([seed, problem.number]), []

    def objective(x: Floats) -> float:
        calls.append(value := float(function(np.asarray(x, float))))
        return _SPOILERS[problem.spoiler](value, value - function.best_value(), rng)

    x = solver(problem, objective, budget, seed)
    assert len(calls) <= budget
    return share(function(np.asarray(x, float)) - function.best_value(), 1e2, 1e-4)


def auto(problem: Problem, objective: Objective, budget: int, seed: int) -> Any:
    noisy = problem.spoiler == "declared_noise"
    result = swarmeda.minimize(objective, [(-5, 5)] * _DIMENSIONS, evaluations=budget, seed=seed, noisy=noisy)
    return result.recommended.x


def pycma(problem: Problem, objective: Objective, budget: int, seed: int) -> Any:
    """With doubling restarts. It recommends the mean of the run whose last generation was best."""
    import cma

    rng, ends, population = np.random.default_rng(seed), [], 9
    while budget >= population:
        options = {"bounds": [-5, 5], "verbose": -9, "seed": seed, "popsize": population}
        run = cma.CMAEvolutionStrategy(rng.uniform(-4, 4, _DIMENSIONS), 2, options)
        while budget >= population and not run.stop():
            points = run.ask()
            values = np.nan_to_num([objective(x) for x in points], nan=1e30)
            run.tell(points, values.tolist())
            budget -= population
        ends.append((float(np.median(values)), list(run.result.xfavorite)))
        population *= 2
    return min(ends)[1]


SOLVERS: dict[str, Solver] = {"auto": auto, "cma": pycma}
