"""Several objectives. The score is the share of 31 hypervolume gaps, from 1 to 1e-3, that all feasible points close.

Objectives are scaled by the ideal and nadir points of a reference front, and the volume is measured up to 1.1. The data
folder holds `fronts.json`, with each problem's `ideal`, `nadir` and `volume`.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cocoex
import numpy as np
import optuna
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import swarmeda
from bench.yardstick.scoring import Spent, attempt, share
from swarmeda.core.arrays import Floats
from swarmeda.core.pareto import volume

BUDGETS = (150, 3000)
SEEDS = 5
_PAIRS = ((1, 1), (1, 8), (2, 6), (6, 14), (8, 13), (1, 15), (14, 17), (8, 21))  # of BBOB functions
_DESIGNS = ("welded_beam", "truss2d", "osy", "carside")

# From a point to its values, which are to be minimized, and its constraints, which are met at 0 or below.
Objective = Callable[[Floats], tuple[Sequence[float], Sequence[float]]]


@dataclass(frozen=True)
class Problem:
    name: str
    bounds: Floats
    evaluate: Objective
    objectives: int
    constraints: int
    reference: dict[str, Any]


Solver = Callable[[Problem, Objective, int, int], None]


def pair(first: int, second: int, references: dict[str, Any]) -> Problem:
    name, both = (
        f"f{first}_f{second}",
        (cocoex.BareProblem("bbob", first, 5, 1), cocoex.BareProblem("bbob", second, 5, 2)),
    )
    return Problem(name, np.array([(-5.0, 5.0)] * 5), lambda x: ([f(x) for f in both], []), 2, 0, references[name])


def design(name: str, references: dict[str, Any]) -> Problem:
    problem = get_problem(name)
    bounds = np.column_stack([problem.xl, problem.xu]).astype(float)
    evaluate = partial(problem.evaluate, return_values_of=["F", "G"])
    return Problem(name, bounds, evaluate, problem.n_obj, problem.n_ieq_constr, references[name])


def groups(data: Path | None) -> dict[str, list[Problem]]:
    if data is None or not (data / "fronts.json").is_file():
        raise SystemExit("give --data, a folder that holds fronts.json")
    references = json.loads((data / "fronts.json").read_text())
    return {
        "pairs": [pair(*numbers, references) for numbers in _PAIRS],
        "designs": [design(name, references) for name in _DESIGNS],
    }


def measure(problem: Problem, solve: Solver, budget: int, seed: int) -> float:
    calls, feasible = 0, []

    def objective(x: Floats) -> tuple[Sequence[float], Sequence[float]]:
        nonlocal calls
        if calls >= budget:
            raise Spent
        calls, x = calls + 1, np.asarray(x, float)
        assert (problem.bounds[:, 0] <= x).all() and (x <= problem.bounds[:, 1]).all(), "point out of bounds"
        with np.errstate(all="ignore"):
            values, limits = problem.evaluate(x)
        if np.isfinite(values).all() and all(limit <= 0 for limit in limits):
            feasible.append(values)
        return values, limits

    attempt(solve, problem, objective, budget, seed)
    ideal, nadir = np.array(problem.reference["ideal"]), np.array(problem.reference["nadir"])
    scaled = (np.reshape(feasible, (-1, problem.objectives)) - ideal) / (nadir - ideal)
    return share(1 - volume(scaled, 1.1) / problem.reference["volume"], 1, 1e-3)


def ours(algorithm: str, problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    metrics: list[dict[str, Any]] = [{"name": f"f{i}", "direction": "minimize"} for i in range(problem.objectives)]
    metrics += [{"name": f"g{i}", "max": 0} for i in range(problem.constraints)]

    def named(x: Floats) -> dict[str, float]:
        values, limits = objective(x)
        return {metric["name"]: number for metric, number in zip(metrics, [*values, *limits], strict=True)}

    swarmeda.minimize(named, problem.bounds, metrics=metrics, algorithm=algorithm, evaluations=budget, seed=seed)


def _finite(numbers: Sequence[float]) -> Floats:
    return np.nan_to_num(np.array(numbers, float), nan=1e30, posinf=1e30)


def by_pymoo(algorithm: Any, problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    class Wrapped(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Floats, out: dict[str, Floats]) -> None:
            out["F"], limits = map(_finite, objective(x))
            if problem.constraints:
                out["G"] = limits

    low, high = problem.bounds.T
    wrapped = Wrapped(n_var=len(low), n_obj=problem.objectives, n_ieq_constr=problem.constraints, xl=low, xu=high)
    minimize(wrapped, algorithm(pop_size=15 if budget < 1000 else 40), ("n_eval", budget), seed=seed)


def by_optuna(sampler: str, problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    def run(trial: optuna.Trial) -> Any:
        x = np.array([trial.suggest_float(f"x{i}", *ends) for i, ends in enumerate(problem.bounds)])
        values, limits = map(_finite, objective(x))
        trial.set_user_attr("limits", limits.tolist())
        return values.tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    limits = (lambda trial: trial.user_attrs["limits"]) if problem.constraints else None
    chosen = getattr(optuna.samplers, sampler)(seed=seed, constraints_func=limits)
    optuna.create_study(directions=["minimize"] * problem.objectives, sampler=chosen).optimize(run, budget)


SOLVERS: dict[str, Solver] = {
    "auto": partial(ours, "auto"),
    "pareto_swarm": partial(ours, "pareto_swarm"),
    "nsga2": partial(by_pymoo, NSGA2),
    "sms_emoa": partial(by_pymoo, SMSEMOA),
    "tpe": partial(by_optuna, "TPESampler"),
    "gp": partial(by_optuna, "GPSampler"),  # it needs PyTorch
}
