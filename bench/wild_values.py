"""How `auto` copes with penalty values, spikes, varying noise, noisy constraints and noise that nobody declared.

python -m bench.wild_values [penalties] [noise] [constraints] [undeclared] [--seeds N]

It uses only the public interface, so it also runs against an earlier release.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

import swarmeda

Function = Callable[[Any], float]
Rng = np.random.Generator

_BOX, _FLOOR = [(-3, 4)] * 3, 1e-8  # errors below the floor count as equal
_OTHER_FUNCTIONS = (3, 4, 5, 7, 9, 11, 13, 16, 18, 19, 20, 22, 23, 24)  # all of BBOB that the `rough` suite leaves out


def _bowl(x: Any) -> float:
    return float(((np.asarray(x) - [-1.1, -0.7, 1.3]) ** 2).sum())


def _in_region(x: Any, rng: Rng) -> bool:
    return bool(x[0] + x[1] > 0 or x[2] < 0)


def _by_chance(x: Any, rng: Rng) -> bool:
    return bool(rng.random() < 0.2)


# Where the objective goes wrong, what it returns there, the direction, and the budget.
_PENALTIES: dict[str, tuple[Callable[[Any, Rng], bool], Function, int, int]] = {
    "1e10 in a region": (_in_region, lambda x: 1e10, 1, 40),
    "-1e10 in a region, maximized": (_in_region, lambda x: -1e10, -1, 40),
    "20 in a region": (_in_region, lambda x: 20.0, 1, 40),
    "1e6 (2 + x0² + x2²) in a region": (_in_region, lambda x: 1e6 * (2 + x[0] ** 2 + x[2] ** 2), 1, 40),
    "1e10 in a region, 150 evaluations": (_in_region, lambda x: 1e10, 1, 150),
    "1e6 by chance": (_by_chance, lambda x: 1e6, 1, 50),
    "999 by chance": (_by_chance, lambda x: 999.0, 1, 50),
    "1e6 (1 + value) by chance": (_by_chance, lambda x: 1e6 * (1 + _bowl(x)), 1, 50),
    "1e6 by chance, 150 evaluations": (_by_chance, lambda x: 1e6, 1, 150),
}


def penalties(seeds: range) -> None:
    def error(name: str, seed: int, with_none: bool) -> float:
        (goes_wrong, penalty, sign, budget), rng = _PENALTIES[name], np.random.default_rng(seed)

        def objective(x: Any) -> float | None:
            return (None if with_none else penalty(x)) if goes_wrong(x, rng) else sign * _bowl(x)

        direction: Any = "minimize" if sign > 0 else "maximize"
        result = swarmeda.minimize(objective, _BOX, evaluations=budget, direction=direction, seed=seed)
        return max(_bowl(result.recommended.x), _FLOOR)

    print("| Penalty | Median error | With None | Ratio |\n| --- | --- | --- | --- |")
    for name in _PENALTIES:
        penalized, failed = (np.median([error(name, seed, with_none) for seed in seeds]) for with_none in (False, True))
        print(f"| {name} | {penalized:.1e} | {failed:.1e} | {penalized / failed:.2g} |", flush=True)


def noise(seeds: range) -> None:
    def bowl(x: Any) -> float:
        return float((x[0] - 0.25) ** 2 + (x[1] - 0.6) ** 2)

    kinds: dict[str, Callable[[Any, Rng], float]] = {
        "Normal, 0.01 + 0.6 x0²": lambda x, rng: (0.01 + 0.6 * x[0] ** 2) * rng.normal(),
        "Normal, 0.05": lambda x, rng: 0.05 * rng.normal(),
        "Cauchy, 0.02": lambda x, rng: 0.02 * rng.standard_cauchy(),
    }

    def error(kind: str, seed: int) -> float:
        rng = np.random.default_rng(seed)
        result = swarmeda.minimize(
            lambda x: bowl(x) + kinds[kind](x, rng), [(0, 1)] * 2, evaluations=70, noisy=True, seed=seed
        )
        return bowl(result.recommended.x)

    print("| Noise | Median error | Largest error | Runs with an error above 0.1 |\n| --- | --- | --- | --- |")
    for kind in kinds:
        errors = np.array([error(kind, seed) for seed in seeds])
        print(f"| {kind} | {np.median(errors):.4f} | {errors.max():.3f} | {(errors > 0.1).sum()} |", flush=True)


# The objective, the constraints, the standard deviation of their noise, the dimensions, and the budget.
_CONSTRAINED: dict[str, tuple[Function, list[Function], float, int, int]] = {
    "A limit on one parameter": (lambda x: (x[1] - 0.4) ** 2 - x[0], [lambda x: 10 * x[0] - 5], 1.5, 2, 60),
    "The same, with little noise": (lambda x: (x[1] - 0.4) ** 2 - x[0], [lambda x: 10 * x[0] - 5], 0.1, 2, 40),
    "The same, for longer": (lambda x: (x[1] - 0.4) ** 2 - x[0], [lambda x: 10 * x[0] - 5], 1.5, 2, 400),
    "A ball": (lambda x: -sum(x), [lambda x: sum(np.square(x)) - 1], 0.1, 4, 80),
    "Two limits, for longer": (
        lambda x: sum(np.square(np.subtract(x, 0.8))),
        [lambda x: x[0] + x[1] - 1, lambda x: x[2] * (1 + x[0]) - 0.6],
        0.1,
        3,
        300,
    ),
}


def constraints(seeds: range) -> None:
    def excess(name: str, seed: int) -> float:
        (f, limits, std, dimensions, budget), rng = _CONSTRAINED[name], np.random.default_rng(seed)
        result = swarmeda.minimize(
            lambda x: (f(x) + 0.02 * rng.normal(), [limit(x) + std * rng.normal() for limit in limits]),
            [(0, 1)] * dimensions,
            constraints=len(limits),
            evaluations=budget,
            noisy=True,
            seed=seed,
        )
        return max(limit(result.recommended.x) for limit in limits) / std

    print("| Problem | Runs that truly keep the constraints | Median slack, in the noise |\n| --- | --- | --- |")
    for name in _CONSTRAINED:
        excesses = np.array([excess(name, seed) for seed in seeds])
        print(f"| {name} | {(excesses <= 0).sum()} of {len(seeds)} | {-np.median(excesses):.2f} |", flush=True)


def undeclared(seeds: range) -> None:
    """Scored as in the `rough` suite: the share of 61 errors, from 1e2 to 1e-4, that the recommended point meets."""
    import cocoex

    def score(number: int, seed: int) -> float:
        function, rng = cocoex.BareProblem("bbob", number, 6, 1 + seed), np.random.default_rng([seed, number])

        def objective(x: Any) -> float:
            value = float(function(np.asarray(x, float)))
            return float(value + 0.1 * (value - function.best_value()) * rng.normal())

        result = swarmeda.minimize(objective, [(-5, 5)] * 6, evaluations=300, seed=seed)
        x = getattr(result, "recommended", result).x  # the first release had only the best point
        return float(np.mean(function(np.asarray(x, float)) - function.best_value() <= np.logspace(2, -4, 61)))

    scores = np.array([[score(number, seed) for seed in seeds] for number in _OTHER_FUNCTIONS])
    each = " ".join(f"f{number}={row.mean():.2f}" for number, row in zip(_OTHER_FUNCTIONS, scores, strict=True))
    print(f"Undeclared noise: {scores.mean():.3f} ± {scores.mean(axis=0).std(ddof=1) / len(seeds) ** 0.5:.3f} ({each})")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (penalties, noise, constraints, undeclared)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--seeds", type=int, default=16)
    parser.add_argument("--first-seed", type=int, default=1)
    given = parser.parse_args()
    for name in given.parts or parts:
        parts[name](range(given.first_seed, given.first_seed + given.seeds))
