"""Orders, subsets and assignments. The score is the share of 31 regrets, from 1 to 1e-3, that a run reached.

A regret of 1 is the median of random points, and 0 is the best value known.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import swarmeda
from bench.yardstick.scoring import Spent, attempt, share
from swarmeda.algorithms.auto.portfolio import Auto
from swarmeda.core.arrays import Floats, Ints
from swarmeda.solvers.combinatorial import PARTS

BUDGETS = (400, 8000)
SEEDS = 3
_LEAST_REGRET = 1e-3


@dataclass(frozen=True)
class Problem:
    name: str
    cost: Callable[[Ints], Any]  # of a point, or of a row for each of many
    items: int
    take: int = 0  # a subset of so many items
    groups: int = 0  # or one of so many groups for each item; with neither, an order
    best: float = 0.0

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        if self.groups:
            return rng.integers(self.groups, size=(count, self.items))
        return rng.random((count, self.items)).argsort(1)

    def head(self, points: Ints) -> Ints:
        """A subset is drawn as the head of an order."""
        return points[..., : self.take or self.items]

    @property
    def parameter(self) -> dict[str, Any]:
        items = list(range(self.items))
        if self.groups == 2:
            return {"type": "bool", "size": self.items}
        if self.groups:
            return {"type": "categorical", "choices": list(range(self.groups)), "size": self.items}
        if self.take:
            return {"type": "subset", "items": items, "size": self.take}
        return {"type": "permutation", "items": items}


Objective = Callable[[Any], float]
Solver = Callable[[Problem, Objective, int, int], None]  # given a budget and a seed


def _distances(a: Any, b: Any, order: int = 2) -> Floats:
    return np.asarray(np.linalg.norm(a[:, None] - b, order, axis=2))


def tour(size: int, seed: int) -> Problem:
    places = np.random.default_rng(seed).random((size, 2))
    distance = _distances(places, places)
    return Problem(f"tour{size}", lambda p: distance[p, np.roll(p, 1, -1)].sum(-1), size)


def layout(rows: int, columns: int, seed: int) -> Problem:
    """Departments on a grid, with sparse flows between them: a quadratic assignment."""
    size, rng = rows * columns, np.random.default_rng(seed)
    cells = np.indices((rows, columns)).reshape(2, -1).T
    distance, flow = _distances(cells, cells, 1), rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < 0.2)
    return Problem(f"layout{size}", lambda p: (flow[p[..., None], p[..., None, :]] * distance).sum((-1, -2)), size)


def flow_shop(jobs: int, machines: int, seed: int) -> Problem:
    """The makespan of one of Taillard's instances, made by his generator from its published seed."""
    draws = [1 + int(99 * (seed := seed * 16807 % 2147483647) / 2147483647) for _ in range(jobs * machines)]
    times = np.reshape(draws, (machines, jobs))

    def cost(p: Ints) -> Any:
        ends = np.zeros(p.shape)
        for machine in times:
            busy = machine[p].cumsum(-1)
            ends = busy + np.maximum.accumulate(ends - busy + machine[p], -1)
        return ends[..., -1]

    return Problem(f"shop{jobs}x{machines}", cost, jobs)


def tardiness(size: int, seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    length, weight = rng.integers(1, 100, size), rng.integers(1, 10, size)
    due = length.sum() * rng.uniform(0.1, 0.7, size)

    def cost(p: Ints) -> Any:
        return (weight[p] * np.maximum(0, length[p].cumsum(-1) - due[p])).sum(-1)

    return Problem(f"tardiness{size}", cost, size)


def depots(size: int, take: int, seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    distance = _distances(rng.random((size, 2)), rng.random((150, 2)))
    return Problem(f"depots{size}", lambda s: distance[s].min(-2).sum(-1), size, take)


def sensors(size: int, take: int, seed: int) -> Problem:
    """The entropy of a field at the chosen places, to be maximized."""
    places = np.random.default_rng(seed).random((size, 2))
    kernel = np.exp(-((_distances(places, places) / 0.4) ** 2)) + 0.01 * np.eye(size)
    return Problem(f"sensors{size}", lambda s: -np.linalg.slogdet(kernel[s[..., None], s[..., None, :]])[1], size, take)


def features(size: int, take: int, seed: int) -> Problem:
    """What a regression on the chosen, correlated columns leaves unexplained."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(120, 10)) @ rng.normal(size=(10, size)) / 3 + rng.normal(size=(120, size))
    y = x[:, rng.permutation(size)[: 2 * take]] @ rng.normal(size=2 * take) + rng.normal(size=120)
    gram, along = x.T @ x, x.T @ y

    def cost(s: Ints) -> Any:
        fitted = np.linalg.solve(gram[s[..., None], s[..., None, :]], along[s][..., None])[..., 0]
        return y @ y - (along[s] * fitted).sum(-1)

    return Problem(f"features{size}", cost, size, take)


def spins(side: int, seed: int) -> Problem:
    bonds = np.random.default_rng(seed).normal(size=(2, side, side))

    def cost(b: Ints) -> Any:
        s = 2 * b.reshape(*b.shape[:-1], side, side) - 1
        return (s * (bonds[0] * np.roll(s, 1, -1) + bonds[1] * np.roll(s, 1, -2))).sum((-1, -2))

    return Problem(f"spins{side * side}", cost, side * side, groups=2)


def cover(size: int, seed: int) -> Problem:
    """The price of the chosen sets, and a fine for each element that none of them covers."""
    rng = np.random.default_rng(seed)
    covers, price = (rng.random((size, 100)) < 0.06).astype(float), rng.uniform(1, 3, size)
    return Problem(f"cover{size}", lambda b: b @ price + 2 * (b @ covers == 0).sum(-1), size, groups=2)


def placement(size: int, machines: int, seed: int) -> Problem:
    """Services on machines: the traffic between machines, and the spread of their loads."""
    rng = np.random.default_rng(seed)
    load, traffic = rng.uniform(1, 5, size), rng.uniform(1, 5, 2 * size)
    a, b = rng.integers(size, size=(2, 2 * size))

    def cost(m: Ints) -> Any:
        return (m[..., a] != m[..., b]) @ traffic + ((m[..., None, :] == np.arange(machines)[:, None]) @ load).var(-1)

    return Problem(f"placement{size}", cost, size, groups=machines)


def groups(data: Path | None) -> dict[str, list[Problem]]:
    if data is None:
        raise SystemExit("give --data: the folder of orders.json, which holds each problem's best known value")
    best = json.loads((data / "orders.json").read_text())
    found = {
        "orders": [tour(20, 1), tour(50, 2), layout(4, 5, 3), flow_shop(20, 10, 587595453), tardiness(40, 4)],
        "subsets": [depots(100, 10, 5), sensors(80, 12, 6), features(60, 8, 7)],
        "assignments": [spins(8, 8), cover(120, 9), placement(30, 5, 10)],
    }
    return {name: [replace(each, best=best[each.name]) for each in problems] for name, problems in found.items()}


def measure(problem: Problem, solver: Solver, budget: int, seed: int) -> float:
    typical = np.median(problem.cost(problem.head(problem.draw(np.random.default_rng(0), 501))))
    regrets: list[float] = []

    def objective(given: Any) -> float:
        if len(regrets) >= budget or (regrets and regrets[-1] <= _LEAST_REGRET):
            raise Spent
        point = np.asarray(given, int)
        assert len(point) == (problem.take or problem.items)
        assert problem.groups or len(set(point)) == len(point)
        value = float(problem.cost(point))
        regrets.append((value - problem.best) / (typical - problem.best))
        return value

    attempt(solver, problem, objective, budget, seed)
    return share(min(regrets), 1, _LEAST_REGRET)


def named(algorithm: str, problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    space = {"p": problem.parameter}
    swarmeda.minimize(lambda x: objective(x["p"]), space=space, algorithm=algorithm, evaluations=budget, seed=seed)


def without(part: str, problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    with patch.object(Auto, "parts", Auto.parts - {part}):
        named("auto", problem, objective, budget, seed)


def _neighbour(problem: Problem, point: Ints, rng: np.random.Generator) -> Ints:
    """An order's moves swap two items, reverse a stretch or move one item."""
    size = len(point)
    at, i = np.arange(size), rng.integers(problem.take or size)
    if problem.groups:
        return np.asarray((point + (at == i) * rng.integers(1, problem.groups)) % problem.groups)
    j = rng.integers(problem.take, size) if problem.take else (i + rng.integers(1, size)) % size
    within = (min(i, j) <= at) & (at <= max(i, j))
    sources = (
        np.where(at == i, j, np.where(at == j, i, at)),
        np.where(within, i + j - at, at),
        np.where(at == j, i, at + within * np.sign(j - i)),
    )
    return point[sources[0 if problem.take else int(rng.integers(3))]]


def anneal(heat: float, problem: Problem, objective: Objective, budget: int, seed: int) -> None:
    """Simulated annealing. It starts at `heat` times the mean size of a move's effect, and cools by 30."""
    rng = np.random.default_rng(seed)
    point = problem.draw(rng, 1)[0]
    value, effects = objective(problem.head(point)), []
    for step in range(1, budget):
        trial = _neighbour(problem, point, rng)
        found = objective(problem.head(trial))
        if step <= 30:
            effects.append(abs(found - value))
        if found - value <= heat * sum(effects) / len(effects) * 30 ** (-step / budget) * rng.exponential():
            point, value = trial, found


SOLVERS: dict[str, Solver] = {
    **{name: partial(named, name) for name in ("auto", "ehbsa", "nhbsa")},
    **{f"auto-{part}": partial(without, part) for part in PARTS},
    "anneal": partial(anneal, 0.1),
    "anneal_hot": partial(anneal, 0.4),
}
