"""Models fitted to data, from bounds alone.

The score is the share of 61 relative excesses over the least sum of squares, from 1e2 to 1e-4, that a run reached.
Four of the ten problems need `--data`: a folder with NIST's Misra1a.dat, Rat43.dat and Thurber.dat, and with
catchment.csv, which is the data of the HYMOD example of spotpy. They may be in subfolders.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares
from scipy.signal import lfilter

import swarmeda
from bench.yardstick.scoring import Spent, attempt, printed, share
from swarmeda.core.arrays import Floats

BUDGETS = (10, 100)  # times (dimensions + 1)
SEEDS = 4
_CATCHMENT_BEST = 29956.46444  # the best of 14 descents, four of which end there

Model = Callable[[Floats], Floats]  # from the parameters to one number for each observation

_NIST: dict[str, Callable[[Floats, Floats], Floats]] = {
    "Misra1a": lambda x, b: b[0] * (1 - np.exp(-b[1] * x)),
    "Rat43": lambda x, b: b[0] / (1 + np.exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Thurber": lambda x, b: np.polyval(b[3::-1], x) / np.polyval([*b[:3:-1], 1], x),
}


@dataclass(frozen=True)
class Problem:
    name: str
    bounds: Floats
    predict: Model
    observed: Floats
    sigma: Floats
    best: float
    certified_errors: Floats | None = None
    rounded: bool = False

    def residuals(self, predicted: Floats) -> Floats:
        return (predicted - self.observed) / self.sigma

    def evaluate(self, x: Floats) -> tuple[Floats, float]:
        """What the optimizer sees, and the true relative excess over the least sum of squares."""
        with np.errstate(all="ignore"):
            predicted = self.predict(x)
            excess = float(np.nan_to_num((self.residuals(predicted) ** 2).sum() / self.best - 1, nan=np.inf))
        return np.array([printed(value) for value in predicted]) if self.rounded else predicted, excess

    @property
    def metrics(self) -> list[dict[str, Any]]:
        return [{"name": "y", "match": self.observed.tolist(), "sigma": self.sigma.tolist()}]


def _simulated(
    name: str, limits: Sequence[tuple[float, float]], predict: Model, truth: Any, noise: float = 0.02
) -> Problem:
    """Observations drawn around a model's own output, with errors that grow with their size."""
    bounds, exact = np.array(limits, float), predict(np.array(truth, float))
    sigma = noise * (abs(exact) + 0.2 * abs(exact).mean())
    observed = exact + sigma * np.random.default_rng(len(exact)).normal(size=len(exact))
    options = {"x_scale": np.ptp(bounds, axis=1), "diff_step": 1e-5, "xtol": 1e-12, "ftol": 1e-12}
    fit = least_squares(lambda p: (predict(p) - observed) / sigma, truth, bounds=bounds.T, **options)
    return Problem(name, bounds, predict, observed, sigma, 2 * fit.cost)


def _nist(path: Path) -> Problem:
    """Each parameter lies within three times its largest starting or certified value."""
    lines = path.read_text().splitlines()
    table = np.array([line.split("=")[1].split() for line in lines[40:52] if line.strip()[:1] == "b"], float)
    best = float(next(line for line in lines if line.startswith("Residual Sum")).split()[-1])
    y, x = np.array([line.split() for line in lines[60:] if line.strip()], float).T
    values, reach = table[:, :3], 3 * abs(table[:, :3]).max(axis=1)
    bounds = np.column_stack([-reach * (values.min(axis=1) < 0), reach * (values.max(axis=1) > 0)])
    return Problem(path.stem, bounds, partial(_NIST[path.stem], x), y, np.ones(len(y)), best, table[:, 3])


def _solved(slopes: Callable[..., tuple[float, ...]], start: Sequence[float], times: Any) -> Floats:
    return odeint(lambda state, _: slopes(*state), start, times, rtol=1e-9, atol=1e-11, mxstep=2000)


def _epidemic(p: Floats) -> Floats:
    contact, incubation, recovery, seeded, reported = p

    def slopes(s: float, e: float, i: float) -> tuple[float, ...]:
        return -contact * s * i, contact * s * i - e / incubation, e / incubation - i / recovery

    return 1e5 * reported * _solved(slopes, [1 - seeded, seeded, 0], np.arange(0, 120, 2))[1:, 1] / incubation


def _predators(p: Floats) -> Floats:
    birth, eaten, fed, death, *start = p
    return _solved(lambda a, b: (a * (birth - eaten * b), b * (fed * a - death)), start, np.arange(16)).ravel()


def _drug(p: Floats) -> Floats:
    absorbed, cleared, outward, inward, volume = p

    def slopes(gut: float, blood: float, tissue: float) -> tuple[float, ...]:
        exchange = outward * blood - inward * tissue
        return -absorbed * gut, absorbed * gut - cleared * blood - exchange, exchange

    return _solved(slopes, [100, 0, 0], np.r_[0, np.geomspace(0.1, 48, 18)])[1:, 1] / volume


def _impedance(p: Floats) -> Floats:
    s = 1j * np.geomspace(1e-1, 1e5, 30)
    z = p[0] + p[1] / (1 + (s * 10 ** p[2]) ** p[3]) + p[4] / (1 + (s * 10 ** p[5]) ** p[6])
    return np.r_[z.real, z.imag]


def _peaks(p: Floats) -> Floats:
    t, peaks = np.linspace(0, 10, 150), p[:9].reshape(3, 3)
    return p[9] + sum(height * np.exp(-0.5 * ((t - centre) / width) ** 2) for height, centre, width in peaks)


def _layers(p: Floats) -> Floats:
    """Temperatures in a rod of unknown conductivities, heated at each of four places."""
    k = np.exp(p)
    stiffness = np.diag(k[:-1] + k[1:]) - np.diag(k[1:-1], 1) - np.diag(k[1:-1], -1)
    return np.linalg.solve(stiffness, np.eye(len(k) - 1)[:, 2 :: len(k) // 4]).ravel()


def _catchment(path: Path) -> Problem:
    """HYMOD on a year of measured discharge, after a year of warming up. The soil's store has kinks."""
    rain, demand, discharge = np.loadtxt(path, delimiter=";", skiprows=1, usecols=(1, 2, 3)).T

    def predict(p: Floats) -> Floats:
        capacity, shape, quick_share, slow, quick = map(float, p)
        most, stored, runoff = capacity / (1 + shape), 0.0, []
        for wet, dry in zip(rain.tolist(), demand.tolist(), strict=True):
            level = min(1.0, 1 - max(0.0, 1 - stored / most) ** (1 / (1 + shape)) + wet / capacity)
            filled = most * (1 - (1 - level) ** (1 + shape))
            runoff.append(max(0.0, wet - filled + stored))
            stored = max(0.0, filled - dry * filled / most)
        fast = np.array(runoff) * quick_share
        for _ in range(3):
            fast = lfilter([quick], [1, quick - 1], fast)
        return (fast + lfilter([slow], [1, slow - 1], np.array(runoff) * (1 - quick_share)))[366:] * 1783 / 86.4

    bounds = np.array([(1, 500), (0.1, 2), (0.1, 0.99), (0.001, 0.1), (0.1, 0.99)])
    return Problem("catchment", bounds, predict, discharge[366:], np.ones(365), _CATCHMENT_BEST)


def groups(data: Path | None) -> dict[str, list[Problem]]:
    files = {path.name: path for path in data.rglob("*")} if data else {}
    exact = [_nist(files[f"{name}.dat"]) for name in _NIST if f"{name}.dat" in files]
    exact += [_catchment(files["catchment.csv"])] if "catchment.csv" in files else []
    epidemic = [(0.05, 2), (1, 14), (1, 21), (1e-6, 1e-2), (0.01, 1)]
    predators = [(0.1, 2), (0.005, 0.1), (0.005, 0.1), (0.1, 2), (5, 80), (1, 30)]
    impedance = [(0, 100), (1, 1000), (-6, -2), (0.4, 1), (1, 1000), (-3, 1), (0.4, 1)]
    peaks = [(0, 10), (0, 10), (0.1, 2)] * 3 + [(0, 2)]
    exact += [
        _simulated("epidemic", epidemic, _epidemic, [0.5, 5, 7, 4e-4, 0.3]),
        _simulated("predators", predators, _predators, [0.55, 0.028, 0.024, 0.8, 33, 6], 0.05),
        _simulated("drug", [(0.1, 10), (0.01, 2), (0.01, 3), (0.01, 3), (1, 100)], _drug, [2.5, 0.2, 0.6, 0.25, 14]),
        _simulated("impedance", impedance, _impedance, [12, 85, -3.6, 0.9, 310, -0.8, 0.75]),
        _simulated("peaks", peaks, _peaks, [4, 2.5, 0.5, 7, 4, 0.7, 2, 7.4, 0.35, 0.3]),
        _simulated("layers", [(-3, 3)] * 24, _layers, np.random.default_rng(1).uniform(-1.5, 1.5, 24)),
    ]
    return {"exact": exact, "rounded": [replace(problem, rounded=True) for problem in exact]}


Solver = Callable[[Problem, Model, int, int], None]


def measure(problem: Problem, solve: Solver, budget: int, seed: int) -> float:
    budget *= len(problem.bounds) + 1
    excesses: list[float] = []

    def objective(x: Floats) -> Floats:
        if len(excesses) >= budget or (excesses and excesses[-1] <= 1e-4):
            raise Spent
        assert (problem.bounds[:, 0] <= x).all() and (x <= problem.bounds[:, 1]).all(), "point out of bounds"
        seen, excess = problem.evaluate(x)
        excesses.append(excess)
        return seen

    attempt(solve, problem, objective, budget, seed)
    return share(min(excesses), 1e2, 1e-4)


def auto(problem: Problem, objective: Model, budget: int, seed: int) -> None:
    swarmeda.minimize(objective, problem.bounds, metrics=problem.metrics, evaluations=budget, seed=seed)


def auto_on_the_sum(problem: Problem, objective: Model, budget: int, seed: int) -> None:
    def total(x: Floats) -> float:
        return (problem.residuals(objective(x)) ** 2).sum()

    swarmeda.minimize(total, problem.bounds, evaluations=budget, seed=seed)


def _restarts(descend: Callable[[Model, Floats], Any], problem: Problem, objective: Model, seed: int) -> None:
    """In the unit cube: first from near its centre, then from random points."""
    (low, high), rng = problem.bounds.T, np.random.default_rng(seed)

    def residuals(unit: Floats) -> Floats:
        found = problem.residuals(objective(np.clip(low + unit * (high - low), low, high)))
        return np.clip(np.nan_to_num(found, nan=1e30), -1e30, 1e30)

    descend(residuals, rng.uniform(0.4, 0.6, len(low)))
    while True:
        descend(residuals, rng.random(len(low)))


def trf(problem: Problem, objective: Model, budget: int, seed: int) -> None:
    step = 1e-3 if problem.rounded else None
    _restarts(partial(least_squares, bounds=(0, 1), diff_step=step, ftol=1e-6), problem, objective, seed)


def dfols(problem: Problem, objective: Model, budget: int, seed: int) -> None:
    from dfols import solve  # type: ignore[import-not-found]

    bounds = np.zeros(len(problem.bounds)), np.ones(len(problem.bounds))
    _restarts(partial(solve, bounds=bounds, maxfun=budget, rhoend=1e-6, do_logging=False), problem, objective, seed)


SOLVERS: dict[str, Solver] = {solver.__name__: solver for solver in (auto, auto_on_the_sum, trf, dfols)}
