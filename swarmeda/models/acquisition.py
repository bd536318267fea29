"""How much a point promises: the logarithm of its expected improvement, times its chance of being of any use."""

import math

import numpy as np
from scipy.special import erfcx, ndtr

from swarmeda.core.arrays import Floats
from swarmeda.models import warping
from swarmeda.models.feasibility import EVEN_ODDS, FeasibilityModel
from swarmeda.models.training import HyperparameterCache, Observations

# The model's doubt is scaled by the root of the evaluations that are left to profit from a discovery, up to so many.
_MAX_BOLDNESS, _HORIZON = 1.4, 40
_DENSITY = 1 / math.sqrt(2 * math.pi)  # of a standard normal at 0
_FURTHEST = 1e4  # deviations from the best, beyond which the formula loses its digits


def log_expected_improvement(gains: Floats, deviations: Floats) -> Floats:
    """Of normal gains. As a logarithm it has a slope even where it is far too small for a float (Ament 2023)."""
    z = (gains / deviations).clip(-_FURTHEST, _FURTHEST)
    below, above = np.minimum(z, 0), np.maximum(z, 0)
    unlikely = np.log(_DENSITY + below * erfcx(-below / math.sqrt(2)) / 2) - below**2 / 2
    likely = np.log(above * ndtr(above) + _DENSITY * np.exp(-(above**2) / 2))
    return np.log(deviations) + np.where(z < 0, unlikely, likely)


class ConstrainedLogEI:
    def __init__(self, sample: Observations, hyperparameters: HyperparameterCache, noisy: bool, left: int) -> None:
        self.exploration_scale = _MAX_BOLDNESS * math.sqrt((1 + min(max(left, 0), _HORIZON)) / (1 + _HORIZON))
        self.feasibility = FeasibilityModel(sample, hyperparameters, noisy)
        values = sample.objectives[:, 0]
        known = np.isfinite(values)
        varied = known.any() and values[known].min() < values[known].max()
        self.informed = varied or self.feasibility.informed
        if not varied:  # only its deviations count then, which keep the points apart
            values, known = np.zeros(len(values)), np.ones(len(values), bool)
        process = hyperparameters.fit("value", sample, values, warping.for_objective, noisy, sample.stopped)
        # Under noise the best result is partly luck, so the value to beat is the model's.
        means = process.mean(sample.units)
        usable = sample.measured & ~sample.violating & ~sample.stopped
        self.best = float(means[usable].min() if usable.any() else means.max())
        self.starts = sample.units[np.lexsort((means * usable, ~usable))]
        self.noise = process.noise if usable.any() else 0.0  # until then, even a result that teaches nothing is a gain
        self.process = process.condition_on_pending(
            sample.units[~known]
        )  # a failed point is not left looking unexplored

    def __call__(self, units: Floats) -> Floats:
        means, deviations = self.process.predict(units)
        logs = log_expected_improvement(self.best - means, self.exploration_scale * deviations) + self.feasibility(
            units
        )
        # A result teaches little where the model's doubt is already below the noise (Huang 2006).
        total = np.hypot(deviations, self.noise)
        return logs + np.log(deviations**2 / (total * (total + self.noise)))

    def condition_on_pending(self, units: Floats) -> None:
        """Takes points that are out to return what the models predict, so that the next ones go elsewhere."""
        if len(units):
            likely = self.feasibility(units) > EVEN_ODDS
            self.best = float(self.process.mean(units)[likely].min(initial=self.best))
            self.process = self.process.condition_on_pending(units)
            self.feasibility.condition_on_pending(units)
