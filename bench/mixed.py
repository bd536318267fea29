"""Mixed spaces at small budgets, beside Optuna's TPE: the median best value after 100 and 300 evaluations.

python -m bench.mixed [SOLVER ...]

The problems are written for this measure, except the pressure vessel. A run has the budget that it is read at.
"""

import argparse
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import swarmeda
from bench.solvers import algorithm_named, numbers, print_header, print_row, suggest
from tests.auto.network import NETWORK_SPACE, network
from tests.constraints import pressure_vessel

Point = Mapping[str, Any]
BUDGETS = (100, 300)


@dataclass(frozen=True)
class Task:
    space: dict[str, dict[str, Any]]
    f: Callable[[Point], float]


def _number(kind: str, low: float, high: float, **more: Any) -> dict[str, Any]:
    return {"type": kind, "low": low, "high": high, **more}


def _choice(*choices: Any) -> dict[str, Any]:
    return {"type": "categorical", "choices": list(choices)}


def branches(x: Point) -> float:
    """Each choice has its own optimum for the numbers, so a choice cannot be judged before they are tuned."""
    kind = "abcde".index(x["kind"])
    centre = 3 * np.sin(np.arange(1, 5) * (kind + 1.3))
    gaps = np.array([x["u"], x["v"], x["w"], x["n"] / 2]) - centre
    return float(gaps @ gaps) + (2, 0.7, 3, 0, 1.5)[kind]


def ripples(x: Point) -> float:
    """Rastrigin's function of three floats and three integers, turned so that they interact."""
    gaps = np.array([x["a"], x["b"], x["c"], x["i"] / 4, x["j"] / 4, x["k"] / 4]) - (1.3, -2.1, 0.4, 2, -1.25, 3)
    z = gaps - gaps.sum() / 3
    return float((z * z + 3 * (1 - np.cos(2 * np.pi * z))).sum())


def recipe(x: Point) -> float:
    """Eight choices of five, with a cost for each and for each neighbouring pair."""
    picks = [x[f"step{index}"] for index in range(8)]
    alone = sum((3 * pick + 2 * index) % 5 for index, pick in enumerate(picks))
    return alone + 0.7 * sum((picks[index] * picks[index + 1] + index) % 4 for index in range(7))


def vessel(x: Point) -> float:
    """With a fixed penalty, so that both solvers see the same single number."""
    cost, (shell, head, volume, _) = pressure_vessel.pressure_vessel(x)
    return cost + 1e5 * (max(shell, 0) + max(head, 0) + max(volume, 0) / 1_296_000)


TASKS = {
    "network": Task(NETWORK_SPACE, network),
    "branches": Task(
        {"kind": _choice(*"abcde"), "n": _number("int", -10, 10)} | dict.fromkeys("uvw", _number("float", -5, 5)),
        branches,
    ),
    "ripples": Task(
        dict.fromkeys("abc", _number("float", -5, 5)) | dict.fromkeys("ijk", _number("int", -20, 20)), ripples
    ),
    "recipe": Task({f"step{index}": _choice(*range(5)) for index in range(8)}, recipe),
    "vessel": Task(pressure_vessel.SPACE, vessel),
}


def tpe(task: Task, seed: int) -> list[float]:
    """It does not plan from the budget, so one run serves for all."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(
        lambda trial: task.f({name: suggest(trial, name, **fields) for name, fields in task.space.items()}), BUDGETS[-1]
    )
    return [min(trial.value for trial in study.trials[:budget]) for budget in BUDGETS]


def bests(solver: str, task: Task, seed: int) -> list[float]:
    if solver == "tpe":
        return tpe(task, seed)
    name = algorithm_named(solver)
    return [
        swarmeda.minimize(task.f, space=task.space, algorithm=name, evaluations=n, seed=seed).value for n in BUDGETS
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("solvers", nargs="*", default=["auto", "tpe", "cma", "edpso"])
    parser.add_argument("--seeds", type=numbers, default="101-120")
    arguments = parser.parse_args()
    print_header("Solver", *(f"{name} {budget}" for name in TASKS for budget in BUDGETS))
    for solver in arguments.solvers:
        runs = [[bests(solver, task, seed) for seed in arguments.seeds] for task in TASKS.values()]
        print_row(solver, *(f"{statistics.median(column):.4g}" for run in runs for column in zip(*run, strict=True)))


if __name__ == "__main__":
    main()
