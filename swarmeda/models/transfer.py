"""A Gaussian process of a new job whose prior is learnt from earlier jobs.

`EarlierModel` is a multi-task process of the earlier jobs, in which they share one kernel and any two are equally
correlated. Its posterior g is the prior of the new job's function f, with a process d for the difference:

    scale · f(x) = level + √(1 − u) · g(x) + √u · d(x)

The new results decide the level, the scale, and the share u of the variance that the earlier jobs leave unexplained.
Often a function has only moved a little, which to first order adds a multiple of its gradient. So d has the kernel of
the earlier jobs, plus a linear kernel of the gradients of g's mean.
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
_BLOCK = 60_000  # distances at a time. More fall out of the cache, and take longer


class Projection(NamedTuple):
    """What `EarlierModel` says of some points. g's covariance is the kernel at `units` less the products of rows."""

    units: Floats
    means: Floats
    explained: Floats
    shifts: Floats  # by how much each mean changes if the function moves a typical way along each parameter


class EarlierModel:
    """Of one column of `jobs`, which all have a model of it. Its signal variance is 1."""

    def __init__(self, jobs: Sequence[EarlierJob], index: int) -> None:
        columns = [job.column(index, MAX_RESULTS // len(jobs)) for job in jobs]
        models = [model for job in jobs if (model := job.model(index))]
        logs = np.mean([model.log_hyperparameters for model in models], axis=0)
        self.units = np.vstack([job.units[rows] for job, (rows, _) in zip(jobs, columns, strict=True)])
        self.lacks = np.all([job.lacks for job in jobs], axis=0)
        firsts = np.unique(jobs[0].parameter_index, return_index=True)[1]
        self._moves = np.array([len(np.unique(column)) > 2 for column in self.units.T[firsts]])  # a bool cannot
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
        warps = max(options, key=lambda warps: fit(whiteners[0.0], warps)[0])
        correlation = max(whiteners, key=lambda each: fit(whiteners[each], warps)[0])
        _, self._white, scales = fit(whiteners[correlation], warps)
        self.scale = float(np.mean(scales / [np.abs(values).max() for _, values in columns]))  # if there is no warp
        self.jobs_agree = correlation > 0 if len(jobs) > 1 else None
        # g is the mean of the jobs' functions, scaled to a variance of 1. This is its covariance with each of them.
        self._whitener = whiteners[correlation] * math.sqrt(correlation + (1 - correlation) / len(jobs))
        self._weights = self._whitener.T @ self._white

    def project(self, units: Floats) -> Projection:
        units = np.where(self.lacks, self.units[0], units)
        blocks = np.array_split(units, math.ceil(len(units) / max(_BLOCK // self.units.size, 1)))
        parts = [self.kernel.correlations_and_gradients(block, self.units, self._weights) for block in blocks]
        cross, gradients = map(np.concatenate, zip(*parts, strict=True))
        return Projection(units, cross @ self._weights, cross @ self._whitener.T, Tuned.SHIFT * gradients * self._moves)


def _scales(products: Floats, counts: Floats) -> Floats:
    """Those that maximize counts · log(scales) − scales · products · scales / 2, by coordinate ascent."""
    squares = np.maximum(products.diagonal(), 1e-300)
    scales = np.sqrt(counts / squares)
    for _ in range(_SCALE_ROUNDS * (len(counts) > 1)):
        for job, count in enumerate(counts):
            scales[job] = _best_scale(squares[job], squares[job] * scales[job] - products[job] @ scales, count)
    return scales


def _best_scale(square: Floats, product: Floats, count: float) -> Floats:
    """The s above 0 that maximizes count · log(s) − square · s² / 2 + product · s."""
    total = np.sqrt(product**2 + 4 * square * count) + np.abs(product)
    return np.where(product > 0, total / (2 * square), 2 * count / total)


class ScaledValues:
    """The new values under each warp, to be scaled onto a prior. If all are equal, their scale is `default`."""

    def __init__(self, warps: Sequence[Warp], default: float) -> None:
        values = np.column_stack([warp.values for warp in warps])
        self._values, self._varies = values - values.mean(axis=0), bool(np.ptp(values[:, 0]))
        self._jacobians, self._default = np.array([warp.log_jacobian for warp in warps]), default

    def fit(self, whitener: Floats, means: Floats) -> tuple[Floats, Floats]:
        """The log likelihood and the best scale for each warp, under a prior with this covariance and these means."""
        values, prior, count = whitener @ self._values, whitener @ (means - means.mean()), len(means) - 1
        scales = np.full(len(self._jacobians), self._default)
        if self._varies:
            scales = _best_scale(np.square(values).sum(axis=0), prior @ values, count)
        misfits = np.square(scales * values - prior[:, None]).sum(axis=0)
        return np.log(whitener.diagonal()).sum() + count * np.log(scales) - misfits / 2 + self._jacobians, scales


class TransferProcess:
    """It predicts in the units of the most likely of `warps`, which are transformations of the new values."""

    def __init__(
        self, earlier: EarlierModel, units: Floats, warps: Sequence[Warp], noise: Floats, scale: float
    ) -> None:
        """`scale` is used while the values are all equal."""
        self._earlier, self._units, self._noise = earlier, units, noise
        self._known = known = earlier.project(units)
        parts, scaled = self._covariances(units, known), ScaledValues(warps, scale)

        def fit(unexplained: float) -> tuple[Floats, Floats, Floats]:
            whitener = whitener_of(_mix(*parts, unexplained), noise)
            return whitener, *scaled.fit(whitener, math.sqrt(1 - unexplained) * known.means)

        logs, (median, spread) = np.log(Tuned.UNEXPLAINED), Tuned.UNEXPLAINED_PRIOR
        table = np.column_stack([fit(each)[1] for each in Tuned.UNEXPLAINED])
        table -= np.square((logs - math.log(median)) / spread) / 2
        warp = int(table.max(axis=1).argmax())
        self.unexplained = math.exp(softmax(table[warp]) @ logs)
        chosen, likelihoods, scales = fit(self.unexplained)
        self.log_likelihood, self._scale = float(likelihoods[warp]), float(scales[warp])
        residuals = self._scale * warps[warp].values - math.sqrt(1 - self.unexplained) * known.means
        self._level = float(residuals.mean())
        self._residuals = residuals - self._level
        self._posterior = Posterior(chosen, self._residuals)

    @property
    def noise(self) -> float:
        return math.sqrt(self._noise.min()) / self._scale

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        projection = self._known if np.array_equal(units, self._units) else self._earlier.project(units)
        share = 1 - self.unexplained
        cross = _mix(*self._covariances(units, projection), self.unexplained)
        means = self._level + math.sqrt(share) * projection.means + cross @ self._posterior.weights
        prior = 1 + _LEVEL_VARIANCE - share * np.square(projection.explained).sum(axis=1)
        prior += self.unexplained * np.square(projection.shifts).sum(axis=1)
        return means / self._scale, np.sqrt(np.maximum(self._posterior.variance(cross, prior), 1e-10)) / self._scale

    def mean(self, units: Floats) -> Floats:
        return self.predict(units)[0]

    def condition_on_pending(self, units: Floats) -> "TransferProcess":
        """As if these points had returned the predicted means."""
        if not len(units):
            return self
        other, projection = copy.copy(self), self._earlier.project(units)
        believed = _mix(*self._covariances(units, projection), self.unexplained) @ self._posterior.weights
        other._units, other._residuals = np.vstack((self._units, units)), np.append(self._residuals, believed)
        other._known = Projection(*map(np.concatenate, zip(self._known, projection, strict=True)))
        other._noise = np.append(self._noise, np.full(len(units), self._noise.min()))
        covariance = _mix(*other._covariances(other._units, other._known), self.unexplained)
        other._posterior = Posterior(whitener_of(covariance, other._noise), other._residuals)
        return other

    def _covariances(self, units: Floats, projection: Projection) -> tuple[Floats, Floats]:
        """Of g and of d, between these points and the known ones."""
        kernel, known = self._earlier.kernel, self._known
        of_difference = kernel.correlations(units, self._units)
        prior = kernel.correlations(projection.units, known.units) if self._earlier.lacks.any() else of_difference
        return prior - projection.explained @ known.explained.T, of_difference + projection.shifts @ known.shifts.T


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
        least, most = Tuned.RESULTS_ALONE
        if len(known) < (most if joint.unexplained < Tuned.WELL_EXPLAINED else least):
            return joint
        alone = self.fit(name, data, values, warps, noisy)
        whitener = whitener_of(alone.correlations(units, units) + _LEVEL_VARIANCE, alone.noise_share + extra)
        likelihood = ScaledValues(options, scale).fit(whitener, np.zeros(len(known)))[0].max()
        return alone if likelihood + alone.log_prior > joint.log_likelihood else joint
