"""Whether the report of a fit can be trusted, and what a long series costs.

python -m bench.fit_errors certified --data FOLDER    standard errors against NIST's certified ones
python -m bench.fit_errors coverage                   how often the 95% intervals hold the true values
python -m bench.fit_errors product                    how often a * b * exp(-k * t) is reported rightly
python -m bench.fit_errors cost                       the processor time with 100 and with 100,000 observations
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import swarmeda
from bench.yardstick.fits import Model, groups
from swarmeda.core.arrays import Floats

_TIMES = np.linspace(0, 6, 25)
_DIGITS = (17, 6, 3)  # that the model prints


def _fit(model: Model, bounds: Floats, observed: Floats, evaluations: int, seed: int, digits: int) -> swarmeda.Fit:
    def printed(x: Floats) -> list[float]:
        with np.errstate(all="ignore"):
            return [float(f"{each:.{digits}g}") for each in model(x)]

    metrics = [{"name": "y", "match": observed}]
    fit = swarmeda.minimize(printed, bounds, metrics=metrics, evaluations=evaluations, seed=seed).fit
    assert fit is not None
    return fit


def _simulated(model: Model, truth: Floats, seed: int, digits: int) -> swarmeda.Fit:
    """With 25 observations whose sigma is not given, and 60 evaluations."""
    observed = model(truth) + 0.05 * np.random.default_rng(seed).normal(size=len(_TIMES))
    return _fit(model, np.array([(0, 10), (0, 3), (0, 3)], float), observed, 60, seed, digits)


def certified(seeds: range, data: Path | None) -> None:
    for problem in groups(data)["exact"]:
        for digits in _DIGITS[:2] if problem.certified_errors is not None else ():
            budget = 100 * (len(problem.bounds) + 1)
            fits = [_fit(problem.predict, problem.bounds, problem.observed, budget, seed, digits) for seed in seeds]
            errors = np.array([[each.standard_error for each in fit.parameters] for fit in fits], float)
            worst, warned = np.abs(errors / problem.certified_errors - 1).max(), sum(bool(f.warnings) for f in fits)
            print(f"{problem.name}, {digits} digits: off by at most {worst:.3%}, {warned} with warnings", flush=True)


def coverage(seeds: range, _: Path | None) -> None:
    truth = np.array([3, 0.8, 0.5])
    for digits in _DIGITS:
        fits = [_simulated(lambda x: x[0] * np.exp(-x[1] * _TIMES) + x[2], truth, seed, digits) for seed in seeds]
        ends = np.array([[each.interval or (np.nan, np.nan) for each in fit.parameters] for fit in fits])
        held = ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).mean(axis=0)  # no interval counts as a miss
        warned = sum(bool(fit.warnings) for fit in fits)
        print(f"{digits} digits:", *(f"{each:.1%}" for each in held), f"{warned} with warnings", flush=True)


def product(seeds: range, _: Path | None) -> None:
    truth = np.array([2, 1.5, 0.8])
    for digits in _DIGITS:
        fits = [_simulated(lambda x: x[0] * x[1] * np.exp(-x[2] * _TIMES), truth, seed, digits) for seed in seeds]
        verdicts = [[each.determined for each in fit.parameters] for fit in fits]
        right, wrong = verdicts.count([False, False, True]), sum(a or b for a, b, _ in verdicts)
        print(f"{digits} digits: {right} of {len(fits)} right, and {wrong} call a or b determined", flush=True)


def cost(seeds: range, _: Path | None) -> None:
    for length in (100, 100_000):
        basis = np.cos(np.outer(np.linspace(0, 3, length), np.arange(10)))
        observed = np.exp(basis.sum(axis=1) / 10) + 0.02 * np.random.default_rng(0).normal(size=length)
        metrics, start = [{"name": "y", "match": observed}], time.process_time()
        result = swarmeda.minimize(
            lambda x, basis=basis: np.exp(basis @ x),
            [(-1, 1)] * 10,
            metrics=metrics,
            evaluations=150,
            seed=seeds[0],  # type: ignore[misc]
        )
        middle, fit = time.process_time(), result.fit
        assert fit is not None
        each, report = (middle - start) / result.evaluations, time.process_time() - middle
        print(f"{length:,} observations: {each * 1000:.1f} ms an evaluation, {report:.2f} s a report", *fit.warnings)


_PARTS: dict[Callable[[range, Path | None], None], int] = {certified: 3, coverage: 200, product: 50, cost: 1}


def main() -> None:
    parts = {part.__name__: part for part in _PARTS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--data", type=Path, help="as for the `fits` suite")
    parser.add_argument("--seeds", type=int, help="how many")
    parser.add_argument("--first-seed", type=int, default=101, help="those up to 100 were used for tuning")
    given = parser.parse_args()
    part = parts[given.part]
    part(range(given.first_seed, given.first_seed + (given.seeds or _PARTS[part])), given.data)


if __name__ == "__main__":
    main()
