"""The probability that a point meets the constraints and that its evaluation does not fail.

Each constraint has its own Gaussian process (Gardner and others 2014). Failures are a hidden constraint (Gelbart and
others 2014), modelled by regression on the labels -1 and 1.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from swarmeda.core.arrays import Bools, Floats
from swarmeda.models.fitting import HyperparameterCache, constraint_warps, fit_robustly
from swarmeda.models.gp import MAX_DIMENSIONS, GaussianProcess
from swarmeda.models.noise import replicate_noise, without_wild_replicates
from swarmeda.models.observations import Observations
from swarmeda.tuning.models import AcquisitionTuning as Tuned
from swarmeda.tuning.models import RecommendationTuning as Recommending

MAX_CONSTRAINTS = 8  # models. The constraints that are violated least often share the last one
LOG_HALF = math.log(0.5)
_NEWTON_STEPS, _DIFFERENCE_STEP = 3, 1e-4  # of the projection onto the equalities


class FeasibilityModel:
    def __init__(self, data: Observations, cache: HyperparameterCache, noisy: bool) -> None:
        equalities, columns = _equalities(data)
        # No warp here: results crowd at an equality's zero, and the most likely warp would bend sharply there.
        self.equalities = [cache.fit(name, data, values, noisy=noisy) for name, values in equalities]
        expected = np.array([cache.has_prior(constraint_name(column)) for column in range(len(columns))], bool)
        others = _violated(data.constraints * ~columns, expected & ~columns, MAX_CONSTRAINTS - len(equalities))
        self.inequalities = [cache.process(name, data, values, constraint_warps, noisy) for name, values in others]
        self.failures = _failure_model(data, cache)
        self.models = len(self.equalities) + len(self.inequalities) + bool(self.failures)

    def __call__(self, units: Floats) -> Floats:
        """The logarithm of the probability."""
        logs = np.zeros(len(units))
        for inequality in self.inequalities:
            logs += log_ndtr(-np.divide(*inequality.predict(units)))
        for equality in self.equalities:
            logs += log_ndtr(-np.abs(np.divide(*equality.predict(units)))) - LOG_HALF
        if self.failures:
            means, stds = self.failures.predict(units)
            success = log_ndtr(-means / np.hypot(stds, self.failures.noise))
            logs += success + Tuned.FAILURE_PENALTY_EXPONENT * np.minimum(success - LOG_HALF, 0)
        return logs

    def condition_on_pending(self, units: Floats) -> None:
        self.inequalities = [inequality.condition_on_pending(units) for inequality in self.inequalities]

    def project(self, units: Floats, origin: Floats, free: Bools) -> Floats:
        """Moves the `free` coordinates onto the modelled equalities, by Newton steps with the Jacobian at `origin`."""

        def residuals(units: Floats) -> Floats:
            return np.column_stack([equality.mean(units) for equality in self.equalities])

        moved = origin + _DIFFERENCE_STEP * np.eye(len(origin))[free]
        inverse, units = np.linalg.pinv((residuals(moved) - residuals(origin[None])) / _DIFFERENCE_STEP), units.copy()
        for _ in range(_NEWTON_STEPS):
            units[:, free] = (units[:, free] - residuals(units) @ inverse).clip(0, 1)
        return units


def _equalities(data: Observations) -> tuple[list[tuple[str, Floats]], Bools]:
    """By name, the distance from the middle of each narrow two-sided constraint. And the columns that it replaces."""
    named: list[tuple[str, Floats]] = []
    columns = np.zeros(data.constraints.shape[1], bool)
    for band in data.cube.problem.bands:
        above, below = data.constraints[:, band].T / 2
        residuals = above - below
        if len(known := residuals[np.isfinite(residuals)]) and len(named) < MAX_CONSTRAINTS - 1:
            half_width = -np.nanmax(above + below)
            if half_width < Tuned.EQUALITY_WIDTH * np.ptp(known / 2):
                named.append((f"equality {band[0]}", residuals))
                columns[list(band)] = True
    return named, columns


def constraint_name(column: int) -> str:
    return f"constraint {column}"


def _violated(constraints: Floats, expected: Bools, limit: int) -> list[tuple[str, Floats]]:
    """The constraints that have ever been violated, or are `expected` to be, by name."""
    violations = (constraints > 0).sum(axis=0) + (expected & np.isfinite(constraints).any(axis=0))
    columns = (-violations).argsort(kind="stable")[: np.count_nonzero(violations)]
    named = [(constraint_name(column), constraints[:, column]) for column in columns]
    if len(columns) <= limit:
        return named
    rest = constraints[:, columns[limit - 1 :]]
    return [*named[: limit - 1], ("constraints", np.fmax.reduce(rest / np.nanmax(np.abs(rest), axis=0), axis=1))]


def _failure_model(data: Observations, cache: HyperparameterCache) -> GaussianProcess | None:
    """A process that is positive where evaluations fail, or None if failures seem to happen at random."""
    labels = np.where(data.measured | data.approximate, -1.0, np.where(data.failed, 1.0, np.nan))
    if not (-1 in labels and 1 in labels):
        return None
    process = cache.fit("failures", data, labels, noisy=True)
    return process if process.log_bayes_factor > Tuned.MIN_FAILURE_EVIDENCE else None


class NoisyConstraints:
    """The constraints around one point, for results that may have met them only by luck. `data` is all measured.

    A noisy constraint counts as met where its posterior mean is below 0 by some standard errors: a chance constraint.
    An exact one counts as met where it was measured to be.
    """

    def __init__(self, data: Observations, centre: Floats) -> None:
        self._data, self._models, self._noisy = data, dict[int, GaussianProcess](), list[int]()
        constraints, cube = data.constraints, data.cube
        # A margin on both sides of a narrow range would leave no room in it.
        self._max_margins = np.full(constraints.shape[1], np.inf)
        for band in map(list, cube.problem.bands):
            self._max_margins[band] = -constraints[0, band].sum() * Recommending.MAX_BAND_MARGIN
        if not constraints.size or len(centre) > MAX_DIMENSIONS:
            return
        # The nearest results fix the constraint's level, and a spread of the others its gradient.
        order = np.linalg.norm(data.units - centre, axis=1).argsort(kind="stable")
        nearest, others = np.split(order, [Recommending.MAX_GP_RESULTS * 2 // 3])
        rows = np.append(nearest, others[:: 1 + 3 * len(others) // Recommending.MAX_GP_RESULTS])
        small = constraints[rows] / (np.abs(constraints[rows]).max(axis=0) + 1e-300)
        nearness = small.max(axis=0) / (small.std(axis=0) + 1e-100)
        for column in (-nearness).argsort(kind="stable")[:MAX_CONSTRAINTS].tolist():
            units, values = data.units[rows], without_wild_replicates(data.units[rows], constraints[rows, column])
            self._models[column] = model = fit_robustly(units, values, cube.parameter_index)[0]
            noise, pairs = replicate_noise(units, small[:, column])
            if not pairs:  # the prior of a noisy fit would not let the noise vanish
                noise = (
                    GaussianProcess(units, small[:, column], cube.parameter_index, model.log_hyperparameters)
                    .fit()
                    .noise
                )
            if noise > Recommending.EXACT * small[: len(nearest), column].std() > 0:
                self._noisy.append(column)

    @property
    def noisy(self) -> bool:
        return bool(self._noisy)

    @property
    def meets_exact(self) -> Bools:
        """Which results meet all the constraints that have no noise."""
        return np.asarray((np.delete(self._data.constraints, self._noisy, axis=1) <= 0).all(axis=1))

    def violation(self, units: Floats) -> Floats:
        """How far the noisy constraints are from being met with their margins, in units of their noise."""
        total = np.zeros(len(units))
        for column in self._noisy:
            means, stds = self._models[column].predict(units)
            margins = np.minimum(Recommending.CONSTRAINT_MARGIN * stds, self._max_margins[column])
            total += np.maximum(means + margins, 0) / self._models[column].noise
        return np.nan_to_num(total, nan=np.finfo(float).max)  # values near the largest float overflow a model

    def expected(self, unit: Floats) -> Floats:
        """The value of each constraint at this point. One with no model takes that of the nearest result."""
        distances = np.linalg.norm(self._data.units - unit, axis=1)
        values = self._data.constraints[distances.argmin()].copy()
        for column in self._models if distances.min() else self._noisy:
            values[column] = self._models[column].mean(unit[None])[0]
        return values
