"""The acquisition function of Bayesian optimization, and the optimizer for any acquisition function.

`ConstrainedLogEI` is the logarithm of the expected improvement (Ament and others 2023) times the probability of
feasibility (Gardner and others 2014). It is augmented for noise as by Huang and others (2006).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx, ndtr

from swarmeda.core.arrays import Floats
from swarmeda.models.feasibility import LOG_HALF, FeasibilityModel
from swarmeda.models.fitting import HyperparameterCache, objective_warps
from swarmeda.models.observations import Observations
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.tuning.models import AcquisitionTuning as Tuned

_DENSITY = 1 / math.sqrt(2 * math.pi)  # of a standard normal at 0
_MAX_Z = 1e4  # beyond this the formula loses its digits


def log_expected_improvement(improvements: Floats, stds: Floats) -> Floats:
    """For normal improvements with these means. It still ranks points where the plain value would underflow."""
    z = (improvements / stds).clip(-_MAX_Z, _MAX_Z)
    below, above = np.minimum(z, 0), np.maximum(z, 0)
    unlikely = np.log(_DENSITY + below * erfcx(-below / math.sqrt(2)) / 2) - below**2 / 2
    likely = np.log(above * ndtr(above) + _DENSITY * np.exp(-(above**2) / 2))
    return np.log(stds) + np.where(z < 0, unlikely, likely)


class ConstrainedLogEI:
    """Higher is better. It explores less as the number of evaluations that are `left` falls."""

    def __init__(self, data: Observations, cache: HyperparameterCache, noisy: bool, left: int) -> None:
        horizon = (1 + min(max(left, 0), Tuned.HORIZON)) / (1 + Tuned.HORIZON)
        self.exploration_scale = Tuned.MAX_EXPLORATION * math.sqrt(horizon)
        self.feasibility = FeasibilityModel(data, cache, noisy)
        values = data.objectives[:, 0]
        known = np.isfinite(values)
        varied = known.any() and values[known].min() < values[known].max()
        self.informative = varied or self.feasibility.models > 0 or cache.has_prior("value")
        if not varied:  # then only the posterior variance counts, which keeps the points apart
            values, known = np.zeros(len(values)), np.ones(len(values), bool)
        process = cache.process("value", data, values, objective_warps, noisy)
        # Under noise the best result is partly luck, so the models say which value is the one to beat.
        means = process.mean(data.units)
        usable = data.measured & ~data.violating & ~data.approximate
        for constraint in self.feasibility.inequalities if noisy else ():
            usable &= constraint.mean(data.units) <= 0
        self.incumbent = float(means[usable].min() if usable.any() else means.max())
        self.starts = data.units[np.lexsort((means * usable, ~usable))[: Tuned.PARENTS]]
        self.noise = process.noise if usable.any() else 0.0  # until then, any feasible result is a gain
        self.process = process.condition_on_pending(data.units[~known])  # or failed points would look unexplored

    def __call__(self, units: Floats) -> Floats:
        means, stds = self.process.predict(units)
        logs = log_expected_improvement(self.incumbent - means, self.exploration_scale * stds) + self.feasibility(units)
        total = np.hypot(stds, self.noise)
        return logs + np.log(stds**2 / (total * (total + self.noise)))  # Huang's factor, 1 - noise / total

    def condition_on_pending(self, units: Floats) -> None:
        """Assumes that these points will return what the models predict, so that the next ones go elsewhere."""
        if len(units):
            likely = self.feasibility(units) > LOG_HALF
            self.incumbent = float(self.process.mean(units)[likely].min(initial=self.incumbent))
            self.process = self.process.condition_on_pending(units)
            self.feasibility.condition_on_pending(units)


def optimize_acquisition(
    loss: Callable[[Floats], NDArray[Any]],
    starts: Floats,
    cube: UnitCube,
    rng: np.random.Generator,
    rounds: Sequence[int],
    *,
    step: float = Tuned.MAX_STEP,
    parents: int = Tuned.PARENTS,
    random_share: float = 0.0,
    difference_share: float = 0.0,
    repair: Callable[[Floats, Floats], Floats] | None = None,
) -> Floats:
    """All the candidates that a small evolution strategy tried, with the lowest `loss` first. It may return scores.

    It needs no gradients, so it handles integers, choices, conditions and rules alike. Each round has so many
    candidates. They are mutations of the best so far, or in the first round of `starts`, which are best first.
    `random_share` of the first round is drawn uniformly. `difference_share` of each round moves along the difference
    between two parents, as in differential evolution. `repair` gets each round's candidates and the best point so far.
    """
    pool, losses, best = starts[:0], np.empty(0), starts
    for count in rounds:
        own, first, second = best[(len(best) * rng.random((3, count)) ** 2).astype(int)]
        sizes = step * Tuned.MIN_STEP_SHARE ** (rng.random(count) ** 1.5)
        drawn = cube.mutate(rng, own, sizes, Tuned.MUTATION_RATE * rng.random(count) ** 2)
        if along := int(difference_share * count):
            drawn[:along] = (own + (first - second) * rng.normal(0, Tuned.DIFFERENCE_STD, (count, 1)))[:along]
        if uniform := 0 if len(pool) else int(random_share * count):
            drawn[-uniform:] = rng.random((uniform, drawn.shape[1]))
        drawn = repair(drawn, best[0]) if repair else drawn
        drawn = cube.snap(drawn)
        # Equal losses mean copies of one point, which would crowd out the others.
        losses, order = np.unique(np.concatenate((losses, loss(drawn))), return_index=True)
        pool = np.vstack((pool, drawn))[order]
        best, step = pool[:parents], step * Tuned.STEP_DECAY
    return pool
