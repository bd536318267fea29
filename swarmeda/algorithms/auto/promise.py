"""How much a point promises: the logarithm of its expected improvement, times its chance of being of any use."""

import math

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from swarmeda.algorithms.auto.lessons import Lessons, Sample
from swarmeda.core.arrays import Floats
from swarmeda.models import warping
from swarmeda.models.process import Process

MOST_CONSTRAINTS = 8  # models. The constraints that are broken least often share the last
_LEAST_EVIDENCE = 1.0  # in the logarithm of the likelihood, by which a region must explain failures better than chance
_DENSITY = 1 / math.sqrt(2 * math.pi)  # of a standard normal at 0
_FURTHEST = 1e4  # deviations from the best, beyond which the formula loses its digits


def log_improvement(gains: Floats, deviations: Floats) -> Floats:
    """Of normal gains. As a logarithm it has a slope even where it is far too small for a float (Ament 2023)."""
    z = (gains / deviations).clip(-_FURTHEST, _FURTHEST)
    below, above = np.minimum(z, 0), np.maximum(z, 0)
    unlikely = np.log(_DENSITY + below * erfcx(-below / math.sqrt(2)) / 2) - below**2 / 2
    likely = np.log(above * ndtr(above) + _DENSITY * np.exp(-(above**2) / 2))
    return np.log(deviations) + np.where(z < 0, unlikely, likely)


class Safety:
    """The logarithm of the chance that points meet the constraints and do not fail."""

    def __init__(self, sample: Sample, lessons: Lessons, noisy: bool) -> None:
        self.limits = [
            lessons.fit(name, sample, values, warping.for_constraint, noisy) for name, values in _binding(sample)
        ]
        self.failures = _failing_region(sample, lessons)

    @property
    def informed(self) -> bool:
        return bool(self.limits or self.failures)

    def __call__(self, units: Floats) -> Floats:
        logs = np.zeros(len(units))
        for limit in self.limits:
            logs += log_ndtr(-np.divide(*limit.predict(units)))
        if self.failures:
            means, deviations = self.failures.predict(units)
            logs += log_ndtr(-means / np.hypot(deviations, self.failures.noise))
        return logs

    def expect(self, units: Floats) -> None:
        self.limits = [limit.expecting(units) for limit in self.limits]


def _binding(sample: Sample) -> list[tuple[str, Floats]]:
    """The constraints that have ever been broken, by name."""
    broken = (sample.constraints > 0).sum(axis=0)
    columns = (-broken).argsort(kind="stable")[: np.count_nonzero(broken)]
    if len(columns) <= MOST_CONSTRAINTS:
        return [(f"constraint {column}", sample.constraints[:, column]) for column in columns]
    own, rest = columns[: MOST_CONSTRAINTS - 1], sample.constraints[:, columns[MOST_CONSTRAINTS - 1 :]]
    worst = np.fmax.reduce(rest / np.nanmax(np.abs(rest), axis=0), axis=1)
    return [*((f"constraint {column}", sample.constraints[:, column]) for column in own), ("constraints", worst)]


def _failing_region(sample: Sample, lessons: Lessons) -> Process | None:
    """A process that is positive where evaluations fail, or None if failures look like chance."""
    # A failure that reports a broken constraint says nothing more than the constraint does.
    signs = np.where(sample.measured, -1.0, np.where(sample.violating, np.nan, 1.0))
    known = signs[np.isfinite(signs)]
    if not len(known) or not np.ptp(known):
        return None
    process = lessons.fit("failures", sample, signs, noisy=True)
    by_chance = -len(known) * math.log(known.std()) - math.log(len(known) + 1) / 2  # the evidence for noise alone
    return process if process.evidence > by_chance + _LEAST_EVIDENCE else None


class Promise:
    """`caution` scales the model's deviations: below 1, the search explores less."""

    def __init__(self, sample: Sample, lessons: Lessons, noisy: bool, caution: float) -> None:
        self.safety, self.caution = Safety(sample, lessons, noisy), caution
        values = sample.objectives[:, 0]
        known = np.isfinite(values)
        varied = known.any() and values[known].min() < values[known].max()
        self.informed = varied or self.safety.informed
        if not varied:  # only its deviations count then, which keep the points apart
            values, known = np.zeros(len(values)), np.ones(len(values), bool)
        process = lessons.fit("value", sample, values, warping.for_objective, noisy, sample.stopped)
        # Under noise the best result is partly luck, so the value to beat is the model's.
        means = process.mean(sample.units)
        usable = sample.measured & ~sample.violating & ~sample.stopped
        self.best = float(means[usable].min() if usable.any() else means.max())
        self.starts = sample.units[np.lexsort((means * usable, ~usable))]
        self.noise = process.noise
        self.process = process.expecting(sample.units[~known])  # a failed point is not left looking unexplored

    def __call__(self, units: Floats) -> Floats:
        means, deviations = self.process.predict(units)
        logs = log_improvement(self.best - means, self.caution * deviations) + self.safety(units)
        # A result teaches little where the model's doubt is already below the noise (Huang 2006).
        total = np.hypot(deviations, self.noise)
        return logs + np.log(deviations**2 / (total * (total + self.noise)))

    def expect(self, units: Floats) -> None:
        """Takes points that are out to return what the models predict, so that the next ones go elsewhere."""
        if len(units):
            likely = self.safety(units) > math.log(0.5)
            self.best = float(self.process.mean(units)[likely].min(initial=self.best))
            self.process = self.process.expecting(units)
            self.safety.expect(units)
