"""A local Gaussian process of all objectives and constraints, cheap enough to fit again for every few evaluations.

The kernel is a quadratic trend plus a Matérn 5/2 term plus noise. Its hyperparameters are not optimized. Each output
takes the most likely of a few mixtures of those terms and a few logarithmic warps, so all share the factorizations.
"""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.models.gp import Posterior, matern, whitener_of
from swarmeda.models.observations import Observations
from swarmeda.operators.unit_cube import square_distances
from swarmeda.tuning.models import LocalSurrogateTuning as Tuned

_MAX_CONSTRAINTS = 30  # only those that are nearest to being active are modelled
_MIXTURES, _OFFSETS = np.array(Tuned.MIXTURES), np.array(Tuned.LOG_OFFSETS)


class LocalGP:
    def __init__(self, units: Floats, values: Floats) -> None:
        """`values` are finite, with a column for each output. With no rows, it predicts 0 everywhere."""
        if not len(units):
            units, values = np.full((1, units.shape[1]), 0.5), np.zeros((1, values.shape[1]))
        self._centre, spread = units.mean(axis=0), units.std(axis=0)
        self._spread = np.maximum(spread, Tuned.MIN_SPREAD * spread.mean() + 1e-12) * np.sqrt(units.shape[1])
        self._z = (units - self._centre) / self._spread
        self._least = values.min(axis=0)
        heights = values / 2 - self._least / 2  # halved, so that none overflows
        self._unit = np.maximum(_median_of_positive(heights), 1e-9 * heights.max(axis=0) + 1e-300)
        logs = np.log1p((heights / self._unit)[:, None] / _OFFSETS[:, None])  # by point, offset and output
        warped = (logs * _OFFSETS[:, None]).reshape(len(units), -1)
        means = warped.mean(axis=0)

        trend, rough = self._kernels(self._z)
        whiteners = (whitener_of(trend + share * rough, noise + 1e-13 * trend.diagonal()) for share, noise in _MIXTURES)
        self._posteriors = [Posterior(whitener, warped - means) for whitener in whiteners]
        likelihoods = np.array([each.log_likelihood for each in self._posteriors]) - logs.sum(axis=0).ravel()
        outputs = values.shape[1]
        self._mixtures, warps = np.divmod(likelihoods.reshape(-1, outputs).argmax(axis=0), len(_OFFSETS))
        columns = warps * outputs + np.arange(outputs)
        self._offsets, self._means = _OFFSETS[warps], means[columns]
        self._variances = np.array([each.signal_variance for each in self._posteriors])[self._mixtures, columns]
        self._weights = np.array([each.weights for each in self._posteriors])[self._mixtures, :, columns].T

    def predict(self, units: Floats, shifts: Floats) -> Floats:
        """For each output, the value that lies `shifts` standard deviations above the median."""
        z = (units - self._centre) / self._spread
        trend, rough = self._kernels(z)
        warped = self._means + trend @ self._weights + rough @ self._weights * _MIXTURES[self._mixtures, 0]
        for mixture in set(self._mixtures[shifts != 0].tolist()):
            share, own = _MIXTURES[mixture, 0], self._mixtures == mixture
            variance = self._posteriors[mixture].variance(trend + share * rough, (1 + (z * z).sum(axis=1)) ** 2 + share)
            warped[:, own] += shifts[own] * np.sqrt(variance[:, None] * self._variances[own])
        return self._least + 2 * self._unit * self._offsets * np.expm1(np.minimum(warped / self._offsets, 50))

    def _kernels(self, z: Floats) -> tuple[Floats, Floats]:
        return (1 + z @ self._z.T) ** 2, matern(np.sqrt(square_distances(z, self._z) * (5 / Tuned.LENGTH**2)))


class LocalSurrogate:
    """Optimistic objectives and cautious constraints. If some results failed, that risk is one more constraint.

    Each instance draws how optimistic and how cautious it is, so that some steps explore and others are safe.
    """

    def __init__(self, data: Observations, rng: np.random.Generator) -> None:
        problem, units, objectives = data.cube.problem, data.units, data.objectives
        valued, checked = np.isfinite(objectives).all(axis=1), np.isfinite(data.constraints).all(axis=1)
        columns = _nearly_active(data.constraints[checked])
        constraints = data.constraints[:, columns]
        optimism = np.full(problem.objectives, -Tuned.MAX_OPTIMISM * rng.random())
        # Caution on both sides of a narrow range would leave no room in it.
        caution = Tuned.MAX_CAUTION * rng.random() * ~np.isin(columns, problem.bands)
        if (valued == checked).all() or not len(columns):
            both = np.hstack((objectives, constraints))
            self._models = [(LocalGP(units[valued], both[valued]), np.append(optimism, caution))]
        else:
            self._models = [
                (LocalGP(units[valued], objectives[valued]), optimism),
                (LocalGP(units[checked], constraints[checked]), caution),
            ]
        self.units, self._objectives, self._failed = units, problem.objectives, data.failed
        self._scales = np.abs(constraints[checked] / len(units)).sum(axis=0) + 1e-300
        self._risk = rng.uniform(*Tuned.FAILURE_RISKS)
        self.constrained = bool(len(columns) or self._failed.any())

    def __call__(self, units: Floats) -> tuple[Floats, Floats]:
        """The objectives, and the constraints divided by their typical size."""
        values = np.hstack([model.predict(units, shifts) for model, shifts in self._models])
        constraints = values[:, self._objectives :] / self._scales
        if self._failed.any():  # inverse distance weighting
            weights = (square_distances(units, self.units) + 1e-18) ** -2
            constraints = np.column_stack((constraints, weights @ self._failed / weights.sum(axis=1) - self._risk))
        return np.nan_to_num(values[:, : self._objectives]), np.nan_to_num(constraints).clip(-1e9, 1e9)

    def jacobian(self, unit: Floats, step: float) -> Floats:
        """Of the constraints, by central differences."""
        steps = step * np.eye(len(unit))
        ahead, behind = np.split(self(np.vstack((unit + steps, unit - steps)))[1], 2)
        return (ahead - behind).T / (2 * step)


def _nearly_active(constraints: Floats) -> Ints:
    """The columns that are violated here, or whose slack is less than their range."""
    if not constraints.size:
        return np.empty(0, np.int64)
    highest, lowest = constraints.max(axis=0) / 2, constraints.min(axis=0) / 2
    nearness = highest / (highest - lowest + 1e-300)
    columns = np.argsort(-nearness, kind="stable")[:_MAX_CONSTRAINTS]
    return np.sort(columns[nearness[columns] > -1])


def _median_of_positive(heights: Floats) -> Floats:
    middles = (len(heights) + np.count_nonzero(heights == 0, axis=0)) // 2
    return np.sort(heights, axis=0)[np.minimum(middles, len(heights) - 1), np.arange(heights.shape[1])]
