"""A Gaussian process of a new job whose prior is learnt from earlier jobs.

`EarlierModel` is a multi-task process of the earlier jobs, in which they share one kernel and any two are equally
correlated. Its posterior g is the prior of the new job's function f, with a process d for the difference:

    scale · f(x) = level + √(1 − u) · g(x) + √u · d(x)

The new results decide the level, the scale, and the share u of the variance that the earlier jobs leave unexplained.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from swarmeda.core.arrays import Floats, Ints
from swarmeda.models.earlier_job import EarlierJob
from swarmeda.models.fitting import HyperparameterCache, Warp, objective_warps
from swarmeda.models.gp import MAX_RESULTS, GaussianProcess, Posterior, Process, whitener_of
from swarmeda.models.observations import Observations
from swarmeda.tuning.models import FittingTuning
from swarmeda.tuning.transfer import TransferTuning as Tuned

_LEVEL_VARIANCE = 25.0  # of a job's unknown level, as a share of the signal's
_SCALE_ROUNDS = 5


class Projection(NamedTuple):
    """What `EarlierModel` says of some points. g's covariance is the kernel at `units` less the products of rows."""

    units: Floats
    means: Floats
    explained: Floats


class EarlierModel:
    """Of one column of `jobs`, which all have a model of it. Its signal variance is 1."""

    def __init__(self, jobs: Sequence[EarlierJob], index: int) -> None:
        columns = [job.column(index, MAX_RESULTS // len(jobs)) for job in jobs]
        models = [model for job in jobs if (model := job.model(index))]
        logs = np.mean([model.log_hyperparameters for model in models], axis=0)
        self.units = np.vstack([job.units[rows] for job, (rows, _) in zip(jobs, columns, strict=True)])
        self.lacks = np.all([job.lacks for job in jobs], axis=0)
        self.kernel = GaussianProcess(self.units[:1], np.zeros(1), jobs[0].parameter_index, logs)
        tasks = np.repeat(np.arange(len(jobs)), [len(rows) for rows, _ in columns])
        members = (tasks[:, None] == np.arange(len(jobs))).astype(float)
        noise = np.concatenate(
            [
                model.noise_share + job.extra_variance[rows]
                for job, model, (rows, _) in zip(jobs, models, columns, strict=True)
            ]
        )
        kernel, same_job = self.kernel.correlations(self.units, self.units), members @ members.T

        def whitener(correlation: float) -> Floats:
            return whitener_of(
                kernel * (correlation + (1 - correlation) * same_job) + _LEVEL_VARIANCE * same_job, noise
            )

        def fit(whitener: Floats, warps: Sequence[Warp]) -> tuple[float, Floats, Floats]:
            """The log likelihood, the whitened values and the scale of each job's values."""
            whites = whitener @ (
                members * np.concatenate([warp.values - warp.values.mean() for warp in warps])[:, None]
            )
            scales = _scales(whites.T @ whites, counts := members.sum(axis=0) - 1)
            white = whites @ scales
            jacobian = counts @ np.log(scales) + sum(warp.log_jacobian for warp in warps)
            return float(np.log(whitener.diagonal()).sum() - white @ white / 2 + jacobian), white, scales

        # One warp for all, or their values could not be compared.
        options = list(zip(*(objective_warps(values) for _, values in columns), strict=False))
        options = options if index < jobs[0].objectives else options[:1]
        whiteners = {each: whitener(each) for each in (Tuned.AMONG_EARLIER if len(jobs) > 1 else (0.0,))}
        correlation, warps = max(
            ((each, warps) for each in whiteners for warps in options),
            key=lambda pair: fit(whiteners[pair[0]], pair[1])[0],
        )
        _, self._white, scales = fit(whiteners[correlation], warps)
        self.scale = float(np.mean(scales / [np.abs(values).max() for _, values in columns]))  # if there is no warp
        self.jobs_agree = correlation > 0 if len(jobs) > 1 else None
        # g is the mean of the jobs' functions, scaled to a variance of 1. This is its covariance with each of them.
        self._whitener = whiteners[correlation] * math.sqrt(correlation + (1 - correlation) / len(jobs))
        self._weights = self._whitener.T @ self._white

    def project(self, units: Floats) -> Projection:
        units = np.where(self.lacks, self.units[0], units)
        cross = self.kernel.correlations(units, self.units)
        return Projection(units, cross @ self._weights, cross @ self._whitener.T)


def _scales(products: Floats, counts: Floats) -> Floats:
    """Those that maximize counts · log(scales) − scales · products · scales / 2, by coordinate ascent."""
    squares = np.maximum(products.diagonal(), 1e-300)
    scales = np.sqrt(counts / squares)
    for _ in range(_SCALE_ROUNDS * (len(counts) > 1)):
        for job, count in enumerate(counts):
            scales[job] = _best_scale(squares[job], squares[job] * scales[job] - products[job] @ scales, count)
    return scales


def _best_scale(square: float, product: float, count: float) -> float:
    """The s above 0 that maximizes count · log(s) − square · s² / 2 + product · s."""
    root = math.sqrt(product**2 + 4 * square * count)
    return (product + root) / (2 * square) if product > 0 else 2 * count / (root - product)


class Fit(NamedTuple):
    log_likelihood: float
    scale: float


def _fit_scale(whitener: Floats, means: Floats, warp: Warp, default: float) -> Fit:
    """For values that have these prior means and this covariance once they are scaled."""
    values, prior = whitener @ (warp.values - warp.values.mean()), whitener @ (means - means.mean())
    count, square = len(means) - 1, float(values @ values)
    scale = _best_scale(square, float(values @ prior), count) if np.ptp(warp.values) else default
    misfit = float(np.square(scale * values - prior).sum())
    return Fit(np.log(whitener.diagonal()).sum() + count * math.log(scale) - misfit / 2 + warp.log_jacobian, scale)


class TransferProcess:
    """It predicts in the units of the most likely of `warps`, which are transformations of the new values."""

    def __init__(
        self, earlier: EarlierModel, units: Floats, warps: Sequence[Warp], noise: Floats, scale: float
    ) -> None:
        """`scale` is used while the values are all equal."""
        self._earlier, self._units, self._noise = earlier, units, noise
        self._known = known = earlier.project(units)
        parts = self._covariances(units, known)

        def whitener(unexplained: float) -> Floats:
            return whitener_of(_mix(*parts, unexplained), noise)

        def fit(whitener: Floats, unexplained: float, warp: Warp) -> Fit:
            return _fit_scale(whitener, math.sqrt(1 - unexplained) * known.means, warp, scale)

        logs, (median, spread) = np.log(Tuned.UNEXPLAINED), Tuned.UNEXPLAINED_PRIOR
        whiteners = {each: whitener(each) for each in Tuned.UNEXPLAINED}
        table = np.array([[fit(whiteners[each], each, warp).log_likelihood for each in whiteners] for warp in warps])
        table -= np.square((logs - math.log(median)) / spread) / 2
        best = int(table.max(axis=1).argmax())
        self.warp, self._unexplained = warps[best], math.exp(softmax(table[best]) @ logs)
        self.log_likelihood, self._scale = fit(chosen := whitener(self._unexplained), self._unexplained, self.warp)
        residuals = self._scale * self.warp.values - math.sqrt(1 - self._unexplained) * known.means
        self._level = float(residuals.mean())
        self._residuals = residuals - self._level
        self._posterior = Posterior(chosen, self._residuals)

    @property
    def noise(self) -> float:
        return math.sqrt(self._noise.min()) / self._scale

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        projection, share = self._earlier.project(units), 1 - self._unexplained
        cross = _mix(*self._covariances(units, projection), self._unexplained)
        means = self._level + math.sqrt(share) * projection.means + cross @ self._posterior.weights
        prior = 1 + _LEVEL_VARIANCE - share * np.square(projection.explained).sum(axis=1)
        return means / self._scale, np.sqrt(np.maximum(self._posterior.variance(cross, prior), 1e-10)) / self._scale

    def mean(self, units: Floats) -> Floats:
        return self.predict(units)[0]

    def condition_on_pending(self, units: Floats) -> "TransferProcess":
        """As if these points had returned the predicted means."""
        if not len(units):
            return self
        other, projection = copy.copy(self), self._earlier.project(units)
        believed = _mix(*self._covariances(units, projection), self._unexplained) @ self._posterior.weights
        other._units, other._residuals = np.vstack((self._units, units)), np.append(self._residuals, believed)
        other._known = Projection(*map(np.concatenate, zip(self._known, projection, strict=True)))
        other._noise = np.append(self._noise, np.full(len(units), self._noise.min()))
        covariance = _mix(*other._covariances(other._units, other._known), self._unexplained)
        other._posterior = Posterior(whitener_of(covariance, other._noise), other._residuals)
        return other

    def _covariances(self, units: Floats, projection: Projection) -> tuple[Floats, Floats]:
        """Of g and of d, between these points and the known ones."""
        kernel, known = self._earlier.kernel, self._known
        of_difference = kernel.correlations(units, self._units)
        prior = kernel.correlations(projection.units, known.units) if self._earlier.lacks.any() else of_difference
        return prior - projection.explained @ known.explained.T, of_difference


def _mix(of_earlier: Floats, of_difference: Floats, unexplained: float) -> Floats:
    return (1 - unexplained) * of_earlier + unexplained * of_difference + _LEVEL_VARIANCE


class TransferCache(HyperparameterCache):
    """Fits a `TransferProcess` for each name in `earlier`, unless the new results alone explain themselves better."""

    def __init__(self, parameter_index: Ints) -> None:
        super().__init__(parameter_index)
        self.earlier: dict[str, EarlierModel] = {}

    def has_prior(self, name: str) -> bool:
        return name in self.earlier

    def process(
        self, name: str, data: Observations, values: Floats, warps: Callable[[Floats], Sequence[Warp]], noisy: bool
    ) -> Process:
        if (earlier := self.earlier.get(name)) is None:
            return self.fit(name, data, values, warps, noisy)
        rows = np.isfinite(values)
        units, known = data.units[rows], values[rows]
        extra = np.where(data.approximate[rows], FittingTuning.APPROXIMATE_VARIANCE, 0.0)
        options = warps(known)[: None if len(known) >= Tuned.MIN_RESULTS_FOR_WARP else 1]
        scale = earlier.scale * (float(np.abs(known).max()) or 1.0)
        joint = TransferProcess(earlier, units, options, earlier.kernel.noise_share + extra, scale)
        if len(known) < Tuned.MIN_RESULTS_ALONE:
            return joint
        alone = self.fit(name, data, values, warps, noisy)
        whitener = whitener_of(alone.correlations(units, units) + _LEVEL_VARIANCE, alone.noise_share + extra)
        likelihood = max(_fit_scale(whitener, np.zeros(len(known)), warp, scale).log_likelihood for warp in options)
        return alone if likelihood + alone.log_prior > joint.log_likelihood else joint
