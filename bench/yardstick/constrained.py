"""CEC 2006. The score is the share of 61 relative errors, from 1 to 1e-6, that a feasible point reached."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pygmo
from scipy.optimize import minimize

import swarmeda
from bench.yardstick.scoring import Spent, attempt, printed, share
from swarmeda.core.arrays import Floats

TOLERANCE = 1e-4  # of an equality
BUDGETS = (50, 500)  # times the dimension
SEEDS = 10
_LAST_TARGET = 1e-6

# From a point to its value, its inequalities (met at 0 or below) and its equalities (met near 0).
Objective = Callable[[Floats], tuple[float, Sequence[float], Sequence[float]]]


@dataclass(frozen=True)
class Problem:
    name: str
    bounds: Floats
    evaluate: Objective
    best: float
    inequalities: int
    equalities: int
    rounded: bool = False


Solver = Callable[[Problem, Objective, int, int], None]


def cec2006(number: int) -> Problem:
    inner = pygmo.cec2006(prob_id=number)
    problem = pygmo.problem(inner)
    split = 1 + problem.get_nec()

    def evaluate(x: Floats) -> tuple[float, Sequence[float], Sequence[float]]:
        outputs = problem.fitness(x)
        return outputs[0], outputs[split:], outputs[1:split]

    bounds, best = np.array(problem.get_bounds()).T, problem.fitness(inner.best_known())[0]
    return Problem(f"g{number:02}", bounds, evaluate, best, problem.get_nic(), problem.get_nec())


def groups(data: Path | None) -> dict[str, list[Problem]]:
    smooth = [cec2006(number) for number in (1, 2, 4, 6, 7, 8, 9, 10, 12, 16, 18, 19, 24)]
    return {
        "inequalities": smooth,
        "equalities": [cec2006(number) for number in (3, 5, 11, 13, 14, 15, 17, 21, 23)],
        "rounded": [replace(problem, rounded=True) for problem in smooth],
    }


def measure(problem: Problem, solve: Solver, budget: int, seed: int) -> float:
    budget *= len(problem.bounds)
    errors: list[float] = []

    def objective(x: Floats) -> tuple[float, Sequence[float], Sequence[float]]:
        if len(errors) >= budget or (errors and errors[-1] <= _LAST_TARGET):
            raise Spent
        x = np.asarray(x, float)
        assert (problem.bounds[:, 0] <= x).all() and (x <= problem.bounds[:, 1]).all(), "point out of bounds"
        with np.errstate(all="ignore"):
            value, g, h = problem.evaluate(x)
        feasible = np.isfinite(value) and np.all(np.less_equal(g, 0)) and np.all(np.abs(h) <= TOLERANCE)
        errors.append((value - problem.best) / abs(problem.best) if feasible else np.inf)
        show = printed if problem.rounded else float
        return show(value), [show(v) for v in g], [show(v) for v in h]

    attempt(solve, problem, objective, budget, seed)
    return share(min(errors), 1, _LAST_TARGET)


def auto(problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    metrics: list[dict[str, Any]] = [
        {"name": "f", "direction": "minimize"},
        *({"name": f"g{i}", "max": 0} for i in range(problem.inequalities)),
        *({"name": f"h{i}", "equals": 0, "tolerance": TOLERANCE} for i in range(problem.equalities)),
    ]

    def named(x: Floats) -> dict[str, float]:
        value, g, h = objective(x)
        return dict(zip((metric["name"] for metric in metrics), [value, *g, *h], strict=True))

    swarmeda.minimize(named, problem.bounds, metrics=metrics, evaluations=budget, seed=seed)


def auto_short(problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    """The short form, with each equality written as `abs(h) - tolerance`."""

    def short(x: Floats) -> tuple[float, list[float]]:
        value, g, h = objective(x)
        return value, [*g, *(abs(v) - TOLERANCE for v in h)]

    count = problem.inequalities + problem.equalities
    swarmeda.minimize(short, problem.bounds, constraints=count, evaluations=budget, seed=seed)


def restarted(method: str, problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    """scipy from random starts in the unit cube. One call gives the value and all constraints."""
    options: dict[str, float] = {"initial_tr_radius": 0.2, "final_tr_radius": 1e-8}
    if method == "SLSQP":
        options = {"ftol": 1e-12, "maxiter": 300} | ({"eps": 1e-3} if problem.rounded else {})
    low, high = problem.bounds.T
    rng = np.random.default_rng(seed)
    known: dict[bytes, Floats] = {}

    def outputs(u: Floats) -> Floats:
        if (key := u.tobytes()) not in known:
            value, g, h = objective(np.clip(low + np.nan_to_num(u) * (high - low), low, high))
            slack = np.concatenate([np.negative(g), TOLERANCE - np.array(h), TOLERANCE + np.array(h)]) - 1e-8
            known[key] = np.nan_to_num(np.append(value, slack), nan=1e30, posinf=1e30, neginf=-1e30)
        return known[key]

    while True:
        start = rng.random(len(low))
        minimize(
            lambda u, scale: outputs(u)[0] / scale,
            start,
            args=(max(abs(outputs(start)[0]), 1e-3),),
            method=method,
            bounds=[(0, 1)] * len(low),
            constraints={"type": "ineq", "fun": lambda u: outputs(u)[1:]},
            options=options,
        )


SOLVERS: dict[str, Solver] = {
    "auto": auto,
    "auto-short": auto_short,
    "slsqp": partial(restarted, "SLSQP"),
    "cobyqa": partial(restarted, "COBYQA"),
}
