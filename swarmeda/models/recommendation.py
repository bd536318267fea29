"""The point to recommend under noise: the minimum of a model's posterior mean, not the luckiest result.

The model is local. It is a Gaussian process for few results, and otherwise the quadratic that uses the most results
and still fits them within their noise. If none fits, the function is rugged there, and the answer is the best result.
In too many dimensions for a model, it is the centre of the good results.
"""

import math
from typing import NamedTuple

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.models.acquisition import optimize_acquisition
from swarmeda.models.feasibility import NoisyConstraints
from swarmeda.models.fitting import fit_robustly
from swarmeda.models.gp import MAX_DIMENSIONS, GaussianProcess
from swarmeda.models.noise import replicate_noise, std_interval
from swarmeda.models.observations import Observations
from swarmeda.models.quadratic import RobustQuadratic, Whitening, max_terms
from swarmeda.tuning.models import RecommendationTuning as Tuned

_MAX_QUADRATIC_DIMENSIONS = 12  # above this, a quadratic has too many terms for the results that a history holds
_MAX_CANDIDATES = 200  # of the nearest results
_ONE_STD = (0.16, 0.5, 0.84)  # the quantiles of the median, and of one standard deviation to either side

_Model = GaussianProcess | RobustQuadratic


class Optimum(NamedTuple):
    unit: Floats
    value: float  # without noise
    standard_error: float


class NoisyOptimumEstimator:
    """`data` is all measured, and some of it is feasible. `failures` are the points where evaluations failed.

    `values` are its objective, scaled so that the best feasible one is 0 and the median is about 1. `unbiased` marks
    the rows that were not selected for their good values.
    """

    def __init__(self, data: Observations, values: Floats, unbiased: Bools, failures: Floats) -> None:
        self.cube, self.units, self.values = data.cube, data.units, values
        self.feasible = ~data.violating
        enough = np.count_nonzero(unbiased & self.feasible) >= Tuned.NEIGHBOURS[0]
        self.rows = np.flatnonzero(unbiased) if enough else np.arange(len(data))
        self.constraints = NoisyConstraints(data, self.units[self._centre()])
        exact = self.constraints.meets_exact
        self.troubles = np.vstack((failures, self.units[~exact]))  # no new point is recommended among these
        if self.constraints.noisy:
            violations = np.where(exact, self.constraints.violation(self.units), np.inf)
            self.feasible = violations == violations.min()
            if not self.feasible[self.rows].any():
                self.rows = np.arange(len(data))

    def estimate(self) -> Optimum:
        best = int(np.where(self.feasible, self.values, np.inf).argmin())
        near = self._nearest(self.rows, self._centre())
        scatters = [self.values[near[:count]] for count in Tuned.NEIGHBOURS]
        max_noise = min(std_interval(float(each.std(ddof=1)), len(each) - 1)[1] for each in scatters)
        noise, pairs = replicate_noise(self.units[near[:_MAX_CANDIDATES]], self.values[near[:_MAX_CANDIDATES]])
        max_noise = min(max_noise, std_interval(noise, pairs)[1]) if pairs else max_noise
        dimensions, fit = self.units.shape[1], None
        if len(near) <= Tuned.MAX_GP_RESULTS and dimensions <= MAX_DIMENSIONS:
            fit = self._fit_process(near, max_noise)
        elif dimensions <= _MAX_QUADRATIC_DIMENSIONS:
            fit = self._fit_quadratic(near, max_noise)
        if fit is not None:
            found, rows = self._minimize(*fit), fit[1]
        elif dimensions > _MAX_QUADRATIC_DIMENSIONS and (centroid := self._centroid(near, noise)):
            found, rows = centroid
        else:
            return self._observed(best)
        # A result that is too good to be luck is an outlier if it lies among the others, and a discovery if not.
        beyond_luck = found.value - self.values[best] > Tuned.BEYOND_LUCK * (max_noise + found.standard_error)
        return self._observed(best) if beyond_luck and not self._among(rows, self.units[best][None]) else found

    def _centre(self) -> int:
        """A good result with good neighbours, which is less likely to be luck than the best."""
        feasible = self.rows[self.feasible[self.rows]]
        by_value = feasible[self.values[feasible].argsort(kind="stable")]
        contenders = [*by_value[: Tuned.CONTENDERS], *feasible[-Tuned.CONTENDERS :]]
        count = min(Tuned.NEIGHBOURS[-1], 1 + len(self.rows) // Tuned.CONTENDERS)
        ranks = np.sort(self.values).searchsorted(self.values)  # which no outlier can distort
        return int(min(contenders, key=lambda row: ranks[self._nearest(self.rows, row)[:count]].mean()))

    def _nearest(self, rows: Ints, origin: int) -> Ints:
        steps = self.units[rows] - self.units[origin]
        return rows[np.einsum("ij,ij->i", steps, steps).argsort(kind="stable")]

    def _among(self, rows: Ints, units: Floats) -> bool:
        """Whether any of these points lies in the bounding box of the rows."""
        low, high = self.units[rows].min(axis=0), self.units[rows].max(axis=0)
        return bool(((low <= units) & (units <= high)).all(axis=1).any())

    def _fit_process(self, near: Ints, max_noise: float) -> tuple[_Model, Ints] | None:
        rows = near[(self.values[near] <= Tuned.MAX_HEIGHT) | (near == near[0])]
        process, kept = fit_robustly(self.units[rows], self.values[rows], self.cube.parameter_index)
        rows = rows[kept]
        fits = process.noise * math.sqrt(process.noise_factors[0]) <= max_noise
        return (process, rows) if fits and self.feasible[rows].any() else None

    def _fit_quadratic(self, near: Ints, max_noise: float) -> tuple[_Model, Ints] | None:
        """Each neighbourhood is measured in the shape of the one before, so that it follows a narrow valley."""
        origin, fit, bound = self.units[near[0]], None, max_noise
        size = Tuned.POINTS_PER_TERM * max_terms(len(origin))
        rows = near[:size]
        while size <= len(near):
            rows = near[Whitening(self.units[rows]).nearest(self.units[near], origin)[:size]]
            quadratic = RobustQuadratic(self.units[rows], self.values[rows])
            low, high = std_interval(quadratic.noise, quadratic.degrees_of_freedom)
            if low <= bound and quadratic.noise <= max_noise and self.feasible[rows].any():
                fit, bound = (quadratic, rows), min(bound, high)
            elif low > Tuned.MAX_MISFIT * bound:
                break
            size = min(math.ceil(Tuned.GROWTH * size), max(len(near), size + 1))
        return fit

    def _minimize(self, model: _Model, rows: Ints) -> Optimum:
        """Where the model's upper confidence bound is lowest: at a result, or between results if that is safe."""
        low, high = self.units[rows].min(axis=0), self.units[rows].max(axis=0)

        def loss(units: Floats) -> Scores:
            means, errors = model.predict(units)
            return self.constraints.violation(units) + 1j * (means + Tuned.CAUTION * errors)

        def only_floats(units: Floats, origin: Floats) -> Floats:
            return np.where(self.cube.continuous, units.clip(low, high), origin)

        candidates = self.units[rows[self.feasible[rows]][:_MAX_CANDIDATES]]
        candidates = candidates[loss(candidates).argsort(kind="stable")]
        if not self._among(rows, self.troubles):
            between = np.array([candidates[:count].mean(axis=0) for count in Tuned.AVERAGED])
            if isinstance(model, RobustQuadratic):
                minima = model.minima().clip(low, high)
                between = np.vstack((between, minima[model.predict(minima)[1] <= Tuned.MAX_ERROR * model.noise]))
            if self.constraints.noisy:  # the best point is often on the boundary, where no result happens to lie
                rng = np.random.default_rng(0)  # the same results always give the same answer
                found = optimize_acquisition(loss, candidates, self.cube, rng, Tuned.ROUNDS, repair=only_floats)
                between = np.vstack((between, found[0]))
            candidates = np.vstack((candidates[:1], self.cube.snap(only_floats(between, candidates[0]))))
        best = candidates[loss(candidates).argmin()]
        (mean,), (error,) = model.predict(best[None])
        # A model that dips below the results nearest to its minimum is too optimistic by that much.
        nearest = rows[Whitening(self.units[rows]).nearest(self.units[rows], best)]
        nearest = nearest[: max(Tuned.NEIGHBOURS[1], len(rows) // Tuned.CHECKED)]
        bias = max(0.0, float(np.mean(self.values[nearest] - model.predict(self.units[nearest])[0])))
        return Optimum(best, float(mean) + bias, math.hypot(error, bias))

    def _centroid(self, near: Ints, noise: float) -> tuple[Optimum, Ints] | None:
        """With no model: the centre of the better half of the nearest results, if most of their scatter is noise."""
        rows = near[: Tuned.NEIGHBOURS[-1]]
        low, level, high = np.quantile(self.values[rows], _ONE_STD)
        scatter = (high - low) / 2
        if noise < Tuned.MIN_NOISE_SHARE * scatter:
            return None
        while len(rows) < len(near) and np.median(self.values[near[len(rows) : 2 * len(rows)]]) <= level + scatter:
            rows = near[: 2 * len(rows)]
        if not self.feasible[rows].all() or self._among(rows, self.troubles):
            return None
        better = rows[self.values[rows].argsort(kind="stable")[: len(rows) // 2]]
        centre = self.cube.snap(self.units[better].mean(axis=0, keepdims=True))[0]
        # The centre of a bowl is lower than the results around it, by up to about their scatter.
        return Optimum(centre, float(np.median(self.values[rows])), scatter), rows

    def _observed(self, row: int) -> Optimum:
        """With no model that fits: a result itself, with its value raised to the median of its nearest neighbours."""
        values = self.values[self._nearest(np.arange(len(self.values)), row)[: Tuned.NEIGHBOURS[0]]]
        return Optimum(self.units[row], max(float(np.median(values)), self.values[row]), float(values.std(ddof=1)))
