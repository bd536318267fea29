"""Problems, and a way to run one part of `auto` alone."""

import numpy as np

from swarmeda.core.scores import make_scores
from swarmeda.solvers.base import SharedState
from swarmeda.space import Axis, Space


def box(dimensions, low=-5.0, high=5.0, budget=10_000, **fields):
    return Space([Axis(low, high)] * dimensions).problem(budget, **fields)


def valley(dimensions, condition=1e6, optimum=1.0):
    """A turned ellipsoid, for rows of points."""
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((dimensions, dimensions)))[0]
    weights = condition ** np.linspace(0, 1, dimensions)
    return lambda x: ((x - optimum) @ turn) ** 2 @ weights


def rastrigin(x):
    z = x - 1.7
    return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=-1)


def rosenbrock(x):
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2).sum(axis=-1)


def episode(kind, problem, f, *, start=None, target=-np.inf, aids=("surrogate",)):
    """One episode of a part from a scored point. The record tells how it went."""
    rng = np.random.default_rng(1)
    point = problem.uniform(rng, 1)[0] if start is None else np.array(start, float)
    record = SharedState(point)
    record.hear(point[None], make_scores(f(point[None])))
    part = kind(problem, rng, record)
    part.keep_only(frozenset(aids))
    with np.errstate(all="ignore"):
        part.start()
        while part.running and record.spent < problem.budget and record.score.imag > target:
            tags, points = part.ask(50)
            assert ((problem.low <= points) & (points <= problem.high)).all()
            scores = make_scores(f(points))
            record.hear(points, scores)
            record.spent += len(points)
            part.tell(tags, points, scores)
    return record
