"""Many parameters and few evaluations. The score is the share of 31 regrets, from 1 to 1e-3, that a run reached.

A regret of 1 is the median of random points, and 0 is the best known. Every problem lies in the unit cube.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import swarmeda
from bench.solvers import algorithm_named
from bench.yardstick._small_problems import _ackley, _branin, _hartmann6
from bench.yardstick.scoring import Spent, attempt, share
from swarmeda.core.arrays import Floats

BUDGETS = (150, 1500)
SEEDS = 10

Objective = Callable[[Floats], Any]


@dataclass(frozen=True)
class Problem:
    name: str
    dimensions: int
    evaluate: Objective
    best: float


Solver = Callable[[Problem, Objective, int, int], None]  # given a budget and a seed


def hidden(name: str, dimensions: int, active: int, function: Objective, best: float, seed: int) -> Problem:
    """Only some parameters matter."""
    chosen = np.random.default_rng(seed).permutation(dimensions)[:active]
    return Problem(name, dimensions, lambda u: function(u[chosen]), best)


def fading(dimensions: int, seed: int) -> Problem:
    """Every parameter matters, each less than the one before, and neighbours interact."""
    rng = np.random.default_rng(seed)
    order, centre = rng.permutation(dimensions), rng.uniform(0.1, 0.9, dimensions)
    weight = 1 / np.arange(1, dimensions + 1) ** 1.5

    def evaluate(u: Floats) -> Any:
        z = (u - centre)[order]
        return np.sqrt(weight @ (z + 0.5 * np.roll(z, 1) + np.roll(z, 2) ** 2) ** 2)

    return Problem(f"fading{dimensions}", dimensions, evaluate, 0)


def mirror(layers: int) -> Problem:
    """What a stack of films lets through, over a band of wavelengths."""
    waves, index = np.linspace(500, 700, 12), np.resize([1.8, 1.4], layers)[:, None]

    def evaluate(u: Floats) -> Any:
        phase, admittance = 2 * np.pi * index * (20 + 180 * u[:, None]) / waves, np.full(len(waves), 1.5 + 0j)
        for n, t in zip(index, 1j * np.tan(phase), strict=True):
            admittance = n * (admittance + n * t) / (n + admittance * t)
        return 1 - (abs((1 - admittance) / (1 + admittance)) ** 2).mean()

    return Problem(f"mirror{layers}", layers, evaluate, 0)


def steering(steps: int, seed: int) -> Problem:
    """Forces on a cart, step by step, so that it follows a path."""
    time, sizes = np.linspace(0, 1, steps), np.random.default_rng(seed).normal(size=4)
    path = np.sum([size * (1 - np.cos(k * np.pi * time)) / k for k, size in enumerate(sizes, 1)], axis=0)
    reach = 1.5 * abs(np.diff(path, 2, prepend=[0, 0])).max()

    def evaluate(u: Floats) -> Any:
        return np.sqrt((((reach * (2 * u - 1)).cumsum().cumsum() - path) ** 2).mean())

    return Problem(f"steering{steps}", steps, evaluate, 0)


def with_background(problem: Problem, weight: float) -> Problem:
    """Every other parameter matters a little too."""
    extra = np.random.default_rng(0).uniform(0.1, 0.9, 100 - (first := problem.dimensions))

    def evaluate(u: Floats) -> Any:
        return problem.evaluate(u[:first]) + weight * ((u[first:] - extra) ** 2).mean()

    return Problem(f"{problem.name}_and_background", 100, evaluate, problem.best)


def heating(steps: int) -> Problem:
    """A heater's power, step by step, so that a slow room follows a temperature."""
    time = np.linspace(0, 1, steps)
    response = np.tril(np.exp((time - time[:, None]) / 0.15)) / (0.15 * steps)
    wanted = response @ (0.5 + 0.4 * np.sin(9 * time**1.3))
    return Problem(f"heating{steps}", steps, lambda u: np.abs(response @ u - wanted).mean(), 0)


def unstructured() -> list[Problem]:
    """No subspace helps here, so these show what it costs to look for one."""
    rng = np.random.default_rng(1)
    centre, turn = rng.uniform(0.2, 0.8, 100), np.linalg.qr(rng.normal(size=(100, 100)))[0]
    weights = np.geomspace(1, 100, 100)

    def rastrigin(u: Floats) -> Any:
        z = 10 * (u - centre)
        return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum()

    ellipsoid = Problem("ellipsoid100", 100, lambda u: weights @ (turn @ (u - centre)) ** 2, 0)
    return [ellipsoid, Problem("rastrigin100", 100, rastrigin, 0)]


def groups(data: Path | None) -> dict[str, list[Problem]]:
    return {
        "few_matter": [
            hidden("hartmann", 100, 6, _hartmann6, -3.32237, 1),
            hidden("branin", 300, 2, lambda u: _branin(15 * u - [5, 0]), 0.397887, 2),
            hidden("ackley", 80, 10, lambda u: _ackley(15 * u - 4), 0, 3),
        ],
        "all_matter": [fading(150, 4), mirror(64), steering(100, 5)],
        "less_clear": [with_background(Problem("hartmann", 6, _hartmann6, -3.32237), 1), heating(96)],
        "unstructured": unstructured(),
    }


def measure(problem: Problem, solver: Solver, budget: int, seed: int) -> float:
    typical = np.median([problem.evaluate(u) for u in np.random.default_rng(0).random((101, problem.dimensions))])
    values: list[float] = []

    def objective(u: Floats) -> float:
        if len(values) >= budget:
            raise Spent
        values.append(float(problem.evaluate(np.clip(u, 0, 1))))
        return values[-1]

    attempt(solver, problem, objective, budget, seed)
    return share((min(values) - problem.best) / (typical - problem.best), 1, 1e-3)


def named(algorithm: str) -> Solver:
    def solve(problem: Problem, objective: Objective, budget: int, seed: int) -> None:
        bounds = [(0, 1)] * problem.dimensions
        swarmeda.minimize(objective, bounds, algorithm=algorithm_named(algorithm), evaluations=budget, seed=seed)

    return solve


def pycma(problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    import cma

    cma.fmin2(objective, [0.5] * problem.dimensions, 0.2, {"bounds": [0, 1], "verbose": -9, "seed": seed}, restarts=9)


def dds(problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    """Tolson and Shoemaker's dynamically dimensioned search: it moves ever fewer of the parameters at once."""
    rng = np.random.default_rng(seed)
    point = rng.uniform(0.4, 0.6, problem.dimensions)
    value = objective(point)
    for step in range(1, budget):
        moved = rng.random(len(point)) < 1 - np.log(step) / np.log(budget)
        moved[rng.integers(len(point))] |= not moved.any()
        trial = 1 - abs(1 - abs(point + 0.2 * moved * rng.normal(size=len(point))))
        if (found := objective(trial)) <= value:
            point, value = trial, found


SOLVERS: dict[str, Solver] = {
    "auto": named("auto"),
    "whole_space": named("auto-screen-smooth"),
    "dds": dds,
    "cma": pycma,
}
