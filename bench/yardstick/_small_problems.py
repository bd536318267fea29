"""The problems of the suite `small`: test functions, measured reactions, scikit-learn's models and laboratory fits."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import minimize

from swarmeda.core.arrays import Floats

Space = dict[str, dict[str, Any]]
Objective = Callable[[dict[str, Any]], float]

# The best known, and the median of random points.
_SVR_LOSS = (53.9556, 68.0138)
_TREE_LOSS = (0.03949, 0.07293)


@dataclass(frozen=True)
class Problem:
    name: str
    space: Space
    evaluate: Objective
    best: float
    typical: float


def floats(low: float, high: float, log: bool = False) -> dict[str, Any]:
    return {"type": "float", "low": low, "high": high, "log": log}


def ints(low: int, high: int) -> dict[str, Any]:
    return {"type": "int", "low": low, "high": high}


def choice(*choices: Any) -> dict[str, Any]:
    return {"type": "categorical", "choices": list(choices)}


def draw(space: Space, rng: np.random.Generator) -> dict[str, Any]:
    def one(parameter: dict[str, Any]) -> Any:
        if parameter["type"] == "categorical":
            return parameter["choices"][rng.integers(len(parameter["choices"]))]
        low, high = parameter["low"], parameter["high"]
        if parameter["type"] == "int":
            return int(rng.integers(low, high + 1))
        return low * (high / low) ** rng.random() if parameter.get("log") else rng.uniform(low, high)

    return {name: one(parameter) for name, parameter in space.items()}


def problem(name: str, space: Space, evaluate: Objective, best: float) -> Problem:
    rng = np.random.default_rng(0)
    return Problem(name, space, evaluate, best, float(np.median([evaluate(draw(space, rng)) for _ in range(501)])))


def box(name: str, bounds: Sequence[Sequence[float]], function: Callable[[Floats], Any], best: float) -> Problem:
    space = {f"x{index}": floats(low, high) for index, (low, high) in enumerate(bounds)}
    return problem(name, space, lambda x: float(function(np.array([x[key] for key in space]))), best)


def functions() -> list[Problem]:
    return [
        box("branin", [(-5, 10), (0, 15)], _branin, 0.397887),
        box("hartmann6", [(0, 1)] * 6, _hartmann6, -3.32237),
        box("ackley", [(-8, 20)] * 5, _ackley, 0),
        box("styblinski_tang", [(-5, 5)] * 4, lambda x: (x**4 - 16 * x**2 + 5 * x).sum() / 2, -156.66466),
        box("rosenbrock", [(-2, 4)] * 4, lambda x: np.log1p(_rosenbrock(x)), 0),
        box("two_of_twelve", [(-5, 10), (0, 15)] * 6, _branin, 0.397887),
    ]


def mixed(data: Path) -> list[Problem]:
    from sklearn.datasets import load_breast_cancer, load_diabetes
    from sklearn.model_selection import cross_val_score
    from sklearn.svm import SVR
    from sklearn.tree import DecisionTreeClassifier

    def loss(build: Callable[..., Any], rows: tuple[Floats, Floats], scoring: str) -> Objective:
        return lambda x: -cross_val_score(build(**x), *rows, cv=3, scoring=scoring).mean()

    svr_space = {"C": floats(0.1, 1e4, True), "gamma": floats(1e-3, 1e3, True), "epsilon": floats(0.1, 100, True)}
    svr = loss(SVR, load_diabetes(return_X_y=True), "neg_root_mean_squared_error")
    tree_space = {
        "max_depth": ints(1, 12),
        "min_samples_leaf": ints(1, 60),
        "max_features": floats(0.05, 1),
        "ccp_alpha": floats(1e-5, 0.3, True),
        "criterion": choice("gini", "entropy"),
    }
    tree = loss(partial(DecisionTreeClassifier, random_state=0), load_breast_cancer(return_X_y=True), "neg_brier_score")
    return [
        _reaction(data / "arylation.csv"),
        _reaction(data / "suzuki.csv"),
        Problem("svr", svr_space, svr, *_SVR_LOSS),
        Problem("tree", tree_space, tree, *_TREE_LOSS),
    ]


def laboratory(data: Path) -> list[Problem]:
    signs = {"fullerenes": -1, "snar": 1, "colors_n9": 1, "hplc": -1}
    return [_fit(data / f"{name}.csv", sign) for name, sign in signs.items()]


def _reaction(path: Path) -> Problem:
    """Measured yields of every combination of reagents and conditions."""
    with path.open() as file:
        *columns, _ = next(reader := csv.reader(file))
        table = {tuple(row[:-1]): -float(row[-1]) for row in reader}
    levels, space = {}, {}
    for index, column in enumerate(columns):
        values = {key[index] for key in table}
        named = min(values)[0].isalpha()
        levels[column] = sorted(sorted(values), key=len if named else float)
        space[column] = choice(*levels[column]) if named else ints(0, len(values) - 1)

    def evaluate(x: dict[str, Any]) -> float:
        return table[tuple(levels[name][x[name]] if isinstance(x[name], int) else x[name] for name in columns)]

    return problem(path.stem, space, evaluate, min(table.values()))


def _fit(path: Path, sign: int) -> Problem:
    """A smooth fit of measured experiments: the settings, then the outcome. `sign` is -1 to maximize."""
    table = np.loadtxt(path, delimiter=",")
    low, high = table[:, :-1].min(0), table[:, :-1].max(0)
    points = (table[:, :-1] - low) / (high - low)
    fit = RBFInterpolator(points, sign * table[:, -1], kernel="thin_plate_spline", smoothing=0.02)
    starts = [*points[np.argsort(sign * table[:, -1])[:10]], *np.random.default_rng(0).random((40, len(low)))]
    best = min(minimize(lambda u: fit(u[None])[0], u, bounds=[(0, 1)] * len(low)).fun for u in starts)
    return box(
        path.stem, np.column_stack([low, high]).tolist(), lambda x: fit(((x - low) / (high - low))[None])[0], best
    )


def _hartmann6(x: Floats) -> Any:
    widths = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    return -np.dot([1, 1.2, 3, 3.2], np.exp(-(np.array(widths) * (x - 1e-4 * np.array(centres)) ** 2).sum(1)))


def _branin(x: Floats) -> Any:
    valley = x[1] - 5.1 * x[0] ** 2 / (4 * np.pi**2) + 5 * x[0] / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def _ackley(x: Floats) -> Any:
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((x**2).mean())) - np.exp(np.cos(2 * np.pi * x).mean())


def _rosenbrock(x: Floats) -> Any:
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()
