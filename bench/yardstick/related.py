"""A new job after two earlier ones, whose values differ from its own. The score is that of `small`.

Each earlier job has 50 results: half are random, and half are steps from its best. In `unlike` they mislead. Without
`--data`, only the test functions run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import swarmeda
from bench.yardstick import _small_problems as problems
from bench.yardstick import small
from bench.yardstick._small_problems import Objective, Space, draw

BUDGETS = (8, 20)
SEEDS = 8

Rows = list[dict[str, Any]]
Solver = Callable[[list[Rows], problems.Problem, Objective, int, int], None]


@dataclass(frozen=True)
class Problem(problems.Problem):
    earlier: tuple[Objective, ...]


def groups(data: Path | None) -> dict[str, list[Problem]]:
    smooth, tables = problems.functions()[1:5], list[Problem]()
    if data is not None:
        smooth += problems.laboratory(data)[::3]
        arylation, suzuki = problems.mixed(data)[:2]
        tables = [_split(suzuki, "electrophile", "e0", "e1", "e2"), _split(arylation, "temp_c", 0, 1, 2)]
    return {
        "alike": [*tables, *(_drifted(problem, 0.06, seed) for seed, problem in enumerate(smooth))],
        "unlike": [_drifted(problem, 0.6, seed) for seed, problem in enumerate(smooth)],
    }


def _drifted(problem: problems.Problem, drift: float, seed: int) -> Problem:
    """Its earlier versions have the optimum moved by `drift` of each range, and other units for the value."""
    rng = np.random.default_rng(seed)

    def version() -> Objective:
        moves, scale, offset = rng.normal(0, drift, len(problem.space)), 3 ** rng.uniform(-1, 1), rng.normal(0, 2)

        def evaluate(x: dict[str, Any]) -> float:
            moved = {}
            for (name, parameter), move in zip(problem.space.items(), moves, strict=True):
                low, width = parameter["low"], parameter["high"] - parameter["low"]
                moved[name] = low + abs((x[name] - low) / width + move) % 1.2 * width
            return float(scale * problem.evaluate(moved) + offset * (problem.typical - problem.best))

        return evaluate

    return Problem(**vars(problem), earlier=(version(), version()))


def _split(whole: problems.Problem, column: str, target: Any, *earlier: Any) -> Problem:
    """A table of measured yields, split by one of its columns: the same reaction on another substrate, say."""
    space, rng = {name: each for name, each in whole.space.items() if name != column}, np.random.default_rng(0)

    def at(level: Any) -> Objective:
        return lambda x: whole.evaluate({**x, column: level})

    best = min(at(target)(draw(space, rng)) for _ in range(12_000))
    part = problems.problem(f"{whole.name}_{target}", space, at(target), best)
    return Problem(**vars(part), earlier=tuple(map(at, earlier)))


def _history(space: Space, evaluate: Objective, rng: np.random.Generator) -> Rows:
    rows: Rows = []
    for count in range(50):
        x = draw(space, rng)
        if count >= 25:
            best, changed = min(rows, key=lambda row: row["value"])["x"], rng.choice(list(space))
            for name, parameter in space.items():
                if parameter["type"] == "float":
                    x[name] = best[name] + 0.25 * (x[name] - best[name])
                elif name != changed:
                    x[name] = best[name]
        rows.append({"x": x, "value": float(evaluate(x))})
    return rows


def measure(problem: Problem, solve: Solver, budget: int, seed: int) -> float:
    rng = np.random.default_rng([seed, 1])
    histories = [_history(problem.space, evaluate, rng) for evaluate in problem.earlier]
    return small.measure(problem, partial(solve, histories), budget, seed)


def auto(histories: list[Rows], problem: problems.Problem, objective: Objective, budget: int, seed: int) -> None:
    swarmeda.minimize(objective, space=problem.space, learn_from=histories, evaluations=budget, seed=seed)


def cold(histories: list[Rows], problem: problems.Problem, objective: Objective, budget: int, seed: int) -> None:
    small.auto(problem, objective, budget, seed)


def best_first(histories: list[Rows], problem: problems.Problem, objective: Objective, budget: int, seed: int) -> None:
    """What a careful user does by hand: each earlier job's best point is evaluated first."""
    initial = [{"x": min(rows, key=lambda row: row["value"])["x"]} for rows in histories]
    swarmeda.minimize(objective, space=problem.space, initial=initial, evaluations=budget, seed=seed)


SOLVERS: dict[str, Solver] = {"auto": auto, "cold": cold, "best_first": best_first}
