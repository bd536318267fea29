"""Other libraries' optimizers behind one signature. Each restarts until the function it is given raises."""

import warnings
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from swarmeda.core.arrays import Floats

Function = Callable[[Floats], float]
Peer = Callable[[Function, Floats, Floats, int], NoReturn]


def _pycma(f: Function, low: Floats, high: Floats, seed: int, surrogate: bool) -> NoReturn:
    """As in COCO's own experiments: starts in the central 80% of the box, with a step of a fifth of its width."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

        rng = np.random.default_rng(seed)

        def in_unit_box(u: Floats) -> float:
            return f(low + (high - low) * np.asarray(u))

        def start() -> Floats:
            return rng.uniform(0.1, 0.9, len(low))

        while True:
            options = {"verbose": -9, "seed": int(rng.integers(1, 2**31)), "bounds": [0, 1], "tolx": 1e-13}
            if surrogate:
                cma.fmin_lq_surr2(in_unit_box, start, 0.2, options, restarts=9)
            else:
                cma.fmin2(in_unit_box, start, 0.2, options, restarts=9, bipop=True)


def bipop(f: Function, low: Floats, high: Floats, seed: int) -> NoReturn:
    _pycma(f, low, high, seed, surrogate=False)


def lq(f: Function, low: Floats, high: Floats, seed: int) -> NoReturn:
    _pycma(f, low, high, seed, surrogate=True)


def differential_evolution(f: Function, low: Floats, high: Floats, seed: int) -> NoReturn:
    from scipy import optimize

    rng = np.random.default_rng(seed)
    while True:
        optimize.differential_evolution(f, np.c_[low, high], maxiter=10**9, tol=0, polish=False, rng=rng)


def pymoo_pso(f: Function, low: Floats, high: Floats, seed: int) -> NoReturn:
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    while True:
        minimize(FunctionalProblem(len(low), f, xl=low, xu=high), PSO(), ("n_gen", 10**9), seed=seed)
        seed += 1


PEERS: dict[str, Peer] = {
    "lq-cma-es": lq,
    "bipop-cma-es": bipop,
    "scipy-de": differential_evolution,
    "pymoo-pso": pymoo_pso,
}
