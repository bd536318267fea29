"""Few evaluations. The score is the share of 31 regrets, from 1 to 1e-3, that the best point reached.

A regret of 1 is the median of random points, and 0 is the best known. Without `--data`, only `functions` can run.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import swarmeda
from bench.solvers import suggest
from bench.yardstick import _small_problems as problems
from bench.yardstick._small_problems import Objective, Problem, draw
from bench.yardstick.scoring import Spent, attempt, share

BUDGETS = (25, 60)
SEEDS = 8

Solver = Callable[[Problem, Objective, int, int], None]


def groups(data: Path | None) -> dict[str, list[Problem]]:
    if data is None:
        return {"functions": problems.functions()}
    return {"functions": problems.functions(), "mixed": problems.mixed(data), "laboratory": problems.laboratory(data)}


def measure(problem: Problem, solve: Solver, budget: int, seed: int) -> float:
    values: list[float] = []

    def objective(x: dict[str, Any]) -> float:
        if len(values) >= budget:
            raise Spent
        values.append(problem.evaluate(x))
        return values[-1]

    attempt(solve, problem, objective, budget, seed)
    return share((min(values) - problem.best) / (problem.typical - problem.best), 1, 1e-3)


def auto(problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    swarmeda.minimize(objective, space=problem.space, evaluations=budget, seed=seed)


def random(problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        objective(draw(problem.space, rng))


def sampled(sampler: str, problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    """Through Optuna: one of its samplers with its defaults, or ours."""
    import optuna

    def of_trial(trial: optuna.Trial) -> float:
        return objective({name: suggest(trial, name, **parameter) for name, parameter in problem.space.items()})

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    ours = partial(swarmeda.optuna.Sampler, evaluations=budget)
    kind = ours if sampler == "ours" else getattr(optuna.samplers, sampler)
    optuna.create_study(sampler=kind(seed=seed)).optimize(of_trial, budget)


SOLVERS: dict[str, Solver] = {
    "auto": auto,
    "sampler": partial(sampled, "ours"),
    "random": random,
    "tpe": partial(sampled, "TPESampler"),
    "gp": partial(sampled, "GPSampler"),  # needs PyTorch
}
