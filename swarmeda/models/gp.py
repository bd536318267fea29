"""Gaussian process regression (Rasmussen and Williams 2006, chapters 2 and 5).

    process = GaussianProcess(units, values, cube.parameter_index).fit()
    means, stds = process.predict(other_units)

The covariance of the values y is s² K, where K is the kernel matrix plus the noise on its diagonal. With L the
Cholesky factor of K, the "whitener" is L⁻¹. The signal variance s² always takes its maximum-likelihood value.

The kernel is a weighted mean of a Matérn 5/2 kernel with a length scale for each parameter, and an additive kernel
(Duvenaud and others 2011), which saves many evaluations where parameters hardly interact. The hyperparameters maximize
the marginal likelihood times log-normal priors. Nothing is random, and a process never changes once it is made.
"""

import copy
import math
from collections.abc import Callable
from typing import Protocol, Self

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.tuning.models import GaussianProcessTuning as Tuned

MAX_RESULTS, MAX_DIMENSIONS = 200, 60  # that a caller should give it: the work grows with the cube of the first

# The hyperparameters are logarithms: of each parameter's length scale, of how much shorter each is in the additive
# kernel, of the odds of that kernel against the Matérn kernel, and of the noise variance as a share of s².
_ODDS, _NOISE = -2, -1
_PRIOR_LIMIT = 4.0  # how far a hyperparameter may move, in standard deviations of its prior
_MEAN_VARIANCE = 1.0  # of the unknown constant mean, as a share of s²
_JITTER = 1e-10  # keeps K positive definite where points coincide
_BLOCK = 500_000  # distances held in memory at a time


class Process(Protocol):
    """What an acquisition function needs of a model."""

    @property
    def noise(self) -> float: ...
    def predict(self, units: Floats) -> tuple[Floats, Floats]: ...
    def mean(self, units: Floats) -> Floats: ...
    def condition_on_pending(self, units: Floats) -> Self: ...


class Posterior:
    """Exact inference for any kernel. `values` have zero prior mean, and may have a column for each of several outputs.

    `cross` is always the kernel between new points (rows) and the known ones (columns).
    """

    def __init__(self, whitener: Floats, values: Floats) -> None:
        self.whitener, self.white = whitener, whitener @ values
        self.weights = whitener.T @ self.white  # K⁻¹ y
        self.signal_variance = np.maximum((self.white**2).mean(axis=0), 1e-300)

    @property
    def log_likelihood(self) -> Floats:
        """The log marginal likelihood, without a constant that depends only on the number of values."""
        return np.log(self.whitener.diagonal()).sum() - len(self.white) / 2 * np.log(self.signal_variance)

    def variance(self, cross: Floats, prior: Floats | float) -> Floats:
        """Without noise, as a share of s². `prior` is the kernel of each new point with itself."""
        explained = cross @ self.whitener.T
        return np.maximum(prior - np.einsum("ij,ij->i", explained, explained), 0)


def whitener_of(kernel: Floats, diagonal: Floats) -> Floats:
    """L⁻¹ of their sum. If rounding makes the sum indefinite, the diagonal is raised."""
    while True:
        factor, failure = dpotrf(kernel + np.diag(diagonal), lower=1)
        if not failure:
            return dtrtri(factor, lower=1, overwrite_c=1)[0]
        diagonal = diagonal * 100


def matern(distances: Floats) -> Floats:
    """The Matérn 5/2 kernel. Distances are in length scales, times √5."""
    return (1 + distances * (1 + distances / 3)) * np.exp(-distances)


class GaussianProcess:
    """`values` are finite, at any scale. `noisy` chooses the prior of the noise.

    The noise variance of each result is the fitted one times its `noise_factors`, plus its `extra_variance` times s².
    """

    def __init__(
        self,
        units: Floats,
        values: Floats,
        parameter_index: Ints,
        log_hyperparameters: Floats | None = None,
        noisy: bool = False,
        extra_variance: Floats | float = 0.0,
        noise_factors: Floats | float = 1.0,
    ) -> None:
        self._categorical = np.bincount(parameter_index) > 1
        self._firsts = np.flatnonzero(np.diff(parameter_index, prepend=-1))
        self._codes = np.where(self._categorical[parameter_index], np.arange(len(parameter_index)), 1)
        self._inputs = self._by_parameter(units)
        self._squares = self._square_distances(self._inputs, self._inputs)
        self._extra, self.noise_factors = _JITTER + extra_variance, noise_factors * np.ones(len(units))
        self._prior_mean, self._prior_std = _priors(self._categorical, noisy)
        self._standardize(values)
        self._factorize(self._prior_mean if log_hyperparameters is None else log_hyperparameters)

    def fit(self, steps: int = 25) -> "GaussianProcess":
        """With the hyperparameters improved by at most so many steps of L-BFGS-B."""
        from scipy.optimize import minimize  # it takes a quarter of a second to import

        if not self._values.any():
            return self
        start = (self.log_hyperparameters - self._prior_mean) / self._prior_std
        bounds, limits = [(-_PRIOR_LIMIT, _PRIOR_LIMIT)] * len(start), {"maxiter": steps, "maxfun": steps + 2}
        found = minimize(self._loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=limits)
        fitted = copy.copy(self)
        fitted._factorize(self._prior_mean + found.x * self._prior_std)
        return fitted

    def with_values(self, values: Floats) -> "GaussianProcess":
        """For other values at the same points. It reuses the hyperparameters and the factorization."""
        other = copy.copy(self)
        other._standardize(values)
        other._condition(self._posterior.whitener)
        return other

    def condition_on_pending(self, units: Floats) -> "GaussianProcess":
        """As if these points had returned the predicted means: the kriging believer (Ginsbourger and others 2010).

        The result supports only `predict`, `mean` and this method.
        """
        if not len(units):
            return self
        other, inputs, whitener = copy.copy(self), self._by_parameter(units), self._posterior.whitener
        cross = self._covariance(inputs, self._inputs)
        explained = cross @ whitener.T
        noise = np.full(len(units), self.noise_share)
        corner = whitener_of(self._covariance(inputs, inputs) - explained @ explained.T, noise)
        whitener = np.block([[whitener, np.zeros(cross.T.shape)], [-corner @ explained @ whitener, corner]])
        other._inputs = np.hstack((self._inputs, inputs))
        other._values = np.append(self._values, cross @ self._posterior.weights)
        other._posterior = Posterior(whitener, other._values)
        return other

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        """The posterior means and standard deviations, without the noise."""
        cross = self._covariance(self._by_parameter(units), self._inputs)
        stds = self._signal * np.sqrt(np.maximum(self._posterior.variance(cross, 1 + _MEAN_VARIANCE), _JITTER))
        return self._centre + self._scale * (cross @ self._posterior.weights), stds

    def mean(self, units: Floats) -> Floats:
        cross = self._covariance(self._by_parameter(units), self._inputs)
        return self._centre + self._scale * (cross @ self._posterior.weights)

    def predict_jointly(self, units: Floats) -> tuple[Floats, Floats, Floats]:
        """The posterior means, and the posterior and the prior covariance of these points, with noise on the first."""
        inputs = self._by_parameter(units)
        cross, prior = np.hsplit(self._covariance(inputs, np.hstack((self._inputs, inputs))), [len(self._values)])
        explained = cross @ self._posterior.whitener.T
        posterior = prior - explained @ explained.T + self.noise_share * np.eye(len(units))
        means = self._centre + self._scale * (cross @ self._posterior.weights)
        return means, self._signal**2 * posterior, self._signal**2 * (prior - _MEAN_VARIANCE)

    def correlations(self, these: Floats, those: Floats) -> Floats:
        """The kernel between any two sets of points."""
        return self._covariance(self._by_parameter(these), self._by_parameter(those)) - _MEAN_VARIANCE

    def correlations_and_gradients(self, these: Floats, those: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Also the gradient of `correlations @ weights` at each of `these`, by each parameter. It is 0 for a choice."""
        inputs, known, logs = self._by_parameter(these), self._by_parameter(those), self.log_hyperparameters
        precisions, shortened, share = _kernel_scales(logs)
        distances, joint, terms = _kernel_parts(self._square_distances(inputs, known), precisions, shortened)
        additive = terms.mean(axis=0)
        # Each derivative of the kernel is a factor times the difference between the two points.
        factors = np.square(terms, out=terms)
        factors *= (2 * share / len(inputs) * shortened)[:, None]
        factors = factors.reshape(len(inputs), len(these), -1)
        of_joint = ((1 - share) * 5 / 3 * (1 + distances) * np.exp(-distances)).reshape(len(these), -1)
        moments = np.stack((np.broadcast_to(weights, known.shape), weights * known), axis=2)
        sums = factors @ moments + precisions[:, None, None] * (of_joint @ moments)
        gradients = (sums[:, :, 1] - inputs * sums[:, :, 0]).T * ~self._categorical
        return (joint + share * (additive - joint)).reshape(len(these), -1), gradients

    def loo_predict(self) -> tuple[Floats, Floats]:
        """Leave-one-out: the mean of each result given the others, and the standard deviation with the noise."""
        precisions = (self._posterior.whitener**2).sum(axis=0)
        means = self._values - self._posterior.weights / precisions
        return self._centre + self._scale * means, self._signal / np.sqrt(precisions)

    @property
    def noise(self) -> float:
        """Its standard deviation in the units of the values, where the noise factor is 1."""
        return self._signal * math.exp(self.log_hyperparameters[_NOISE] / 2)

    @property
    def noise_share(self) -> float:
        """The noise variance as a share of s²."""
        return math.exp(self.log_hyperparameters[_NOISE]) + _JITTER

    @property
    def log_prior(self) -> float:
        """Of its hyperparameters. It is 0 at the most likely ones."""
        return float(-np.square((self.log_hyperparameters - self._prior_mean) / self._prior_std).sum() / 2)

    @property
    def log_marginal_likelihood(self) -> float:
        """Of the values in their own units, so that it can compare transformations of them."""
        return float(np.log(self._posterior.whitener.diagonal()).sum()) - len(self._values) * math.log(self._signal)

    @property
    def log_bayes_factor(self) -> float:
        """How much better it explains the values than a constant with noise does."""
        count = len(self._values)
        return self.log_marginal_likelihood + count * math.log(self._scale) + math.log(count + 1) / 2

    def _standardize(self, values: Floats) -> None:
        size = float(np.abs(values).max()) or 1.0  # divided out first, so that no square overflows or underflows
        small = values / size
        centre, scale = (float(small.mean()), float(small.std())) if np.ptp(small) else (float(small[0]), 1.0)
        self._values, self._centre, self._scale = (small - centre) / scale, centre * size, scale * size

    def _factorize(self, logs: Floats) -> None:
        self.log_hyperparameters = logs
        self._condition(self._whitener(_kernel(self._squares, logs)[0], logs))

    def _condition(self, whitener: Floats) -> None:
        self._posterior = Posterior(whitener, self._values)
        self._signal = self._scale * (math.sqrt(self._posterior.signal_variance) if self._values.any() else 1.0)

    def _whitener(self, kernel: Floats, logs: Floats) -> Floats:
        noise = self._extra + math.exp(logs[_NOISE]) * self.noise_factors
        return whitener_of(kernel.reshape(len(noise), -1) + _MEAN_VARIANCE, noise)

    def _by_parameter(self, units: Floats) -> Floats:
        """A row for each parameter, with its coordinate or with a whole number for its choice."""
        return np.add.reduceat(units * self._codes, self._firsts, axis=1).T.copy()

    def _square_distances(self, these: Floats, those: Floats) -> Floats:
        """A row for each parameter, and a column for each pair of points. Different choices are always 1 apart."""
        squares = these[:, :, None] - those[:, None, :]
        squares *= squares
        for row in np.flatnonzero(self._categorical):
            np.minimum(squares[row], 1, out=squares[row])
        return squares.reshape(len(squares), -1)

    def _covariance(self, these: Floats, those: Floats) -> Floats:
        step, logs = max(1, _BLOCK // those.size), self.log_hyperparameters
        blocks = (self._square_distances(these[:, at : at + step], those) for at in range(0, these.shape[1], step))
        return np.concatenate([_kernel(each, logs)[0] for each in blocks]).reshape(-1, those.shape[1]) + _MEAN_VARIANCE

    def _loss(self, z: Floats) -> tuple[float, Floats]:
        """The negative log posterior and its gradient (equation 5.9). `z` are the hyperparameters, standardized."""
        logs = self._prior_mean + z * self._prior_std
        kernel, kernel_gradient = _kernel(self._squares, logs)
        posterior = Posterior(whitener := self._whitener(kernel, logs), self._values)
        by_entry = np.outer(posterior.weights, posterior.weights / posterior.signal_variance) - whitener.T @ whitener
        by_noise = by_entry.diagonal() @ self.noise_factors * math.exp(logs[_NOISE])
        gradient = np.append(kernel_gradient(by_entry.ravel()), by_noise) / 2
        return float(z @ z / 2 - posterior.log_likelihood), z - gradient * self._prior_std


def _priors(categorical: Bools, noisy: bool) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each log hyperparameter."""
    count = len(categorical)
    means, stds = np.array([*[Tuned.LENGTH] * count, *[Tuned.SHORTENING] * count, Tuned.ODDS, Tuned.NOISE[noisy]]).T
    means[:_ODDS] += math.log(count) / 2  # distances grow with the root of the dimension (Hvarfner and others 2024)
    means[:count] += Tuned.CATEGORICAL_LENGTH * categorical
    means[_ODDS] += Tuned.CATEGORICAL_ODDS * categorical.mean()
    means[_NOISE] += Tuned.CATEGORICAL_NOISE * (categorical.any() and not noisy)
    return means, stds


def _kernel_scales(logs: Floats) -> tuple[Floats, Floats, float]:
    """The factors of the square distances in the Matérn kernel and in the additive one, and the share of the latter."""
    lengths, shortenings = logs[:_ODDS].reshape(2, -1)
    precisions = np.exp(-2 * lengths)
    return precisions, precisions * np.exp(2 * shortenings) / 2, 1 / (1 + math.exp(-logs[_ODDS]))


def _kernel_parts(squares: Floats, precisions: Floats, shortened: Floats) -> tuple[Floats, Floats, Floats]:
    """The scaled distances, the Matérn kernel, and each parameter's term of the additive kernel."""
    distances = np.sqrt(5 * precisions @ squares)
    terms = squares * shortened[:, None]
    terms += 1
    np.reciprocal(terms, out=terms)  # the Cauchy kernel, which needs no exponential
    return distances, matern(distances), terms


def _kernel(squares: Floats, logs: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The kernel of each pair, and a function that gives the gradient of a weighted sum of those by `logs[:-1]`."""
    precisions, shortened, share = _kernel_scales(logs)
    distances, joint, terms = _kernel_parts(squares, precisions, shortened)
    additive = terms.sum(axis=0) / len(squares)

    def gradient(weights: Floats) -> Floats:
        of_joint = (1 - share) * 5 / 3 * precisions * (squares @ (weights * (1 + distances) * np.exp(-distances)))
        of_terms = 2 * share / len(squares) * ((terms - terms * terms) @ weights)
        return np.concatenate((of_joint + of_terms, -of_terms, [share * (1 - share) * (weights @ (additive - joint))]))

    return joint + share * (additive - joint), gradient
