"""Problems, and a way to run one solver of `auto` alone."""

import numpy as np

from swarmeda.core.scores import make_scores
from swarmeda.solvers.base import SharedState
from swarmeda.space import Space, float_axis


def box(dimensions, low=-5.0, high=5.0, budget=10_000, **fields):
    return Space([float_axis(low, high)] * dimensions).problem(budget, **fields)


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


def run_once(kind, problem, f, *, start=None, target=-np.inf, aids=("surrogate",)):
    """One run of a solver from a scored point. The shared state tells how it went."""
    rng = np.random.default_rng(1)
    point = problem.uniform(rng, 1)[0] if start is None else np.array(start, float)
    shared = SharedState(point)
    shared.update(point[None], make_scores(f(point[None])))
    solver = kind(problem, rng, shared)
    solver.keep_only(frozenset(aids))
    with np.errstate(all="ignore"):
        solver.start()
        while solver.running and shared.spent < problem.budget and shared.incumbent_score.imag > target:
            tags, points = solver.ask(50)
            assert ((problem.low <= points) & (points <= problem.high)).all()
            scores = make_scores(f(points))
            shared.update(points, scores)
            shared.spent += len(points)
            solver.tell(tags, points, scores, scores.imag[:, None])
    return shared
