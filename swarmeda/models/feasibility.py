"""Models of the constraints and of where evaluations fail, for judging points before they are tried."""

import math

import numpy as np
from scipy.special import log_ndtr

from swarmeda.core.arrays import Bools, Floats
from swarmeda.models import warping
from swarmeda.models.gp import GaussianProcess
from swarmeda.models.training import HyperparameterCache, Observations

MAX_CONSTRAINTS = 8  # models. The constraints that are broken least often share the last
# Failures count as chance once that explains them better than a region, by this in the logarithm of the likelihood.
# The doubt goes to the region, since avoiding a place for nothing costs less than failing there again and again.
_EVIDENCE_FOR_CHANCE = 1.0
# Where evaluations fail, the values stay unknown and so always look promising. Hence a chance of success that is below
# even odds counts to this further power.
_WARINESS, EVEN_ODDS = 30, math.log(0.5)
_THIN = 0.05  # a band is an equality if it is narrower than this share of its metric's range so far
_CORRECTIONS, _PROBE = 3, 1e-4  # the steps that move points onto the equalities, and the one that measures their slopes


class FeasibilityModel:
    """The logarithm of the chance that points meet the constraints and do not fail."""

    def __init__(self, sample: Observations, hyperparameters: HyperparameterCache, noisy: bool) -> None:
        equalities, columns = _equalities(sample)
        # Results crowd at an equality's zero, and for that a warp would be likeliest that bends sharply there.
        self.equalities = [hyperparameters.fit(name, sample, values, noisy=noisy) for name, values in equalities]
        others = _binding(sample.constraints * ~columns, MAX_CONSTRAINTS - len(equalities))
        self.limits = [
            hyperparameters.fit(name, sample, values, warping.for_constraint, noisy) for name, values in others
        ]
        self.failures = _failing_region(sample, hyperparameters)

    @property
    def models(self) -> int:
        return len(self.equalities) + len(self.limits) + bool(self.failures)

    @property
    def informed(self) -> bool:
        return self.models > 0

    def __call__(self, units: Floats) -> Floats:
        logs = np.zeros(len(units))
        for limit in self.limits:
            logs += log_ndtr(-np.divide(*limit.predict(units)))
        for equality in self.equalities:
            logs += log_ndtr(-np.abs(np.divide(*equality.predict(units)))) - EVEN_ODDS
        if self.failures:
            means, deviations = self.failures.predict(units)
            success = log_ndtr(-means / np.hypot(deviations, self.failures.noise))
            logs += success + _WARINESS * np.minimum(success - EVEN_ODDS, 0)
        return logs

    def condition_on_pending(self, units: Floats) -> None:
        self.limits = [limit.condition_on_pending(units) for limit in self.limits]

    def onto_equalities(self, units: Floats, origin: Floats, free: Bools) -> Floats:
        """The points with their `free` coordinates moved to where the models meet them, which chance never finds.

        These are Newton's steps, all with the slopes at `origin`.
        """
        if not self.equalities or not free.any():
            return units

        def misses(units: Floats) -> Floats:
            return np.column_stack([equality.mean(units) for equality in self.equalities])

        slopes = (misses(origin + _PROBE * np.eye(len(origin))[free]) - misses(origin[None])) / _PROBE
        inverse, units = np.linalg.pinv(slopes), units.copy()
        for _ in range(_CORRECTIONS):
            units[:, free] = (units[:, free] - misses(units) @ inverse).clip(0, 1)
        return units


def _equalities(sample: Observations) -> tuple[list[tuple[str, Floats]], Bools]:
    """By name, how far each is off the middle of its band. And which columns of the constraints they stand for."""
    named: list[tuple[str, Floats]] = []
    columns = np.zeros(sample.constraints.shape[1], bool)
    for band in sample.bands:
        above, below = sample.constraints[:, band].T / 2
        misses = above - below
        if len(known := misses[np.isfinite(misses)]) and len(named) < MAX_CONSTRAINTS - 1:
            half_width = -np.nanmax(above + below)
            if half_width < _THIN * np.ptp(known / 2):
                named.append((f"equality {band[0]}", misses))
                columns[list(band)] = True
    return named, columns


def _binding(constraints: Floats, most: int) -> list[tuple[str, Floats]]:
    """The constraints that have ever been broken, by name."""
    broken = (constraints > 0).sum(axis=0)
    columns = (-broken).argsort(kind="stable")[: np.count_nonzero(broken)]
    if len(columns) <= most:
        return [(f"constraint {column}", constraints[:, column]) for column in columns]
    own, rest = columns[: most - 1], constraints[:, columns[most - 1 :]]
    worst = np.fmax.reduce(rest / np.nanmax(np.abs(rest), axis=0), axis=1)
    return [*((f"constraint {column}", constraints[:, column]) for column in own), ("constraints", worst)]


def _failing_region(sample: Observations, hyperparameters: HyperparameterCache) -> GaussianProcess | None:
    """A process that is positive where evaluations fail, or None if failures look like chance."""
    # A failure that reports a broken constraint says nothing more than the constraint does.
    signs = np.where(sample.measured | sample.stopped, -1.0, np.where(sample.violating, np.nan, 1.0))
    known = signs[np.isfinite(signs)]
    if not len(known) or not np.ptp(known):
        return None
    process = hyperparameters.fit("failures", sample, signs, noisy=True)
    by_chance = -len(known) * math.log(known.std()) - math.log(len(known) + 1) / 2  # the evidence for noise alone
    return process if process.log_marginal_likelihood > by_chance - _EVIDENCE_FOR_CHANCE else None
