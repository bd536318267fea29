"""A Gaussian process of points in the unit cube, which learns a length for each parameter, and the noise.

    process = Process(cube.to_unit(points), values, cube.owners).learn()
    means, deviations = process.predict(cube.to_unit(others))

Nothing is random, and a process is never changed once it is made. `logs` is all that is worth keeping: given to the
next process of nearly the same results, it lets `learn` do with a few steps, or none.
"""

import copy
import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.models.kernel import NOISE, ODDS, Layout, covariance

MAX_RESULTS = 200  # that a search should give it: the work grows with their cube, and their square times parameters

# The priors of the kernel's settings, each a logarithm and its deviation.
_LENGTH = (math.log(0.25), 0.8)  # in ranges, per root of the number of parameters, as distances grow (Hvarfner 2024)
_ODDS = (-1.5, 2.0)  # parameters are taken to interact until the results say otherwise
_SHORTENING = (0.0, 1.0)  # beyond that root
_NOISE = {False: (-9.0, 3.0), True: (-3.0, 2.0)}  # by whether noise is known to be there
# Added to those for choices. Two choices are a whole range apart, yet mostly alike; their effects tend to add up; and
# what is left of them has no pattern, so it looks like noise.
_LONGER_FOR_CHOICES, _ODDS_FOR_CHOICES, _NOISE_FOR_CHOICES = math.log(2), 2.0, 4.0
_FURTHEST = 4.0  # from a prior, in its deviations
_LEVEL = 1.0  # the variance of the values' unknown mean, as a share of the signal's
_JITTER = 1e-10  # keeps the kernel matrix positive definite where points coincide
_GUESS = 0.05  # the variance of a value that is only a guess, as a share of the signal's
_STEPS = 25  # of learning, which is about enough from the priors
_BLOCK = 500_000  # gaps held at a time while predicting


class GaussianProcess:
    """`values` are finite, at any scale. `guessed` marks those that were not measured, and so bind it loosely."""

    def __init__(
        self,
        units: Floats,
        values: Floats,
        parameter_index: Ints,
        logs: Floats | None = None,
        noisy: bool = False,
        guessed: Bools | None = None,
    ) -> None:
        self._layout = Layout(parameter_index)
        self._columns = self._layout.columns(units)
        self._gaps = self._layout.gaps(self._columns, self._columns)
        self._slack = np.full(len(units), _JITTER) + (0 if guessed is None else _GUESS * guessed)
        count = len(self._columns)
        self._prior, self._doubt = np.array([*[_LENGTH] * count, *[_SHORTENING] * count, _ODDS, _NOISE[noisy]]).T
        self._prior[:ODDS] += math.log(count) / 2
        if (unordered := self._layout.unordered).any():
            self._prior[:count] += _LONGER_FOR_CHOICES * unordered
            self._prior[ODDS] += _ODDS_FOR_CHOICES * unordered.mean()
            self._prior[NOISE] += 0 if noisy else _NOISE_FOR_CHOICES
        self._take(values)
        self._settle(self._prior if logs is None else logs)

    def learn(self, steps: int = _STEPS) -> "GaussianProcess":
        """With its settings moved towards the likeliest, by at most so many steps."""
        from scipy.optimize import minimize  # it takes a quarter of a second to import

        if not self._values.any():
            return self
        start = (self.logs - self._prior) / self._doubt
        bounds, limits = [(-_FURTHEST, _FURTHEST)] * len(start), {"maxiter": steps, "maxfun": steps + 2}
        found = minimize(self._loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=limits)
        learnt = copy.copy(self)
        learnt._settle(self._prior + found.x * self._doubt)
        return learnt

    def of(self, values: Floats) -> "GaussianProcess":
        """Of other values at the same points, with the same settings. It costs next to nothing."""
        other = copy.copy(self)
        other._take(values)
        other._weigh()
        return other

    def condition_on_pending(self, units: Floats) -> "GaussianProcess":
        """Once these points have returned just what it predicts: the same means, with less doubt around them.

        The result is only for `predict`, `mean` and `condition_on_pending`.
        """
        if not len(units):
            return self
        other = copy.copy(self)
        columns = self._layout.columns(units)
        shares = self._covariance(columns, self._columns) @ self._whitener.T
        own = self._covariance(columns, columns) - shares @ shares.T
        corner = _whitener(own, np.full(len(units), math.exp(self.logs[NOISE]) + _JITTER))
        other._whitener = np.block(
            [[self._whitener, np.zeros(shares.T.shape)], [-corner @ shares @ self._whitener, corner]]
        )
        other._columns = np.hstack((self._columns, columns))
        other._white = np.append(self._white, np.zeros(len(units)))
        return other

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        """The means and the deviations of the values, without their noise."""
        shares = self._covariance(self._layout.columns(units), self._columns) @ self._whitener.T
        unexplained = np.maximum(1 + _LEVEL - np.einsum("ij,ij->i", shares, shares), _JITTER)
        return self._centre + self._spread * (shares @ self._white), self._signal * np.sqrt(unexplained)

    def mean(self, units: Floats) -> Floats:
        weights = self._white @ self._whitener
        return self._centre + self._spread * (self._covariance(self._layout.columns(units), self._columns) @ weights)

    def loo_predict(self) -> tuple[Floats, Floats]:
        """What the other results predict for each: the means, and the deviations with the noise."""
        precisions = (self._whitener**2).sum(axis=0)
        means = self._values - self._white @ self._whitener / precisions
        return self._centre + self._spread * means, self._signal / np.sqrt(precisions)

    @property
    def noise(self) -> float:
        """Its deviation, in the units of the values."""
        return self._signal * math.exp(self.logs[NOISE] / 2)

    @property
    def log_marginal_likelihood(self) -> float:
        """The logarithm of the values' likelihood, but for a constant that depends on their number."""
        return float(np.log(self._whitener.diagonal()).sum()) - len(self._values) * math.log(self._signal)

    def _take(self, values: Floats) -> None:
        size = float(np.abs(values).max()) or 1.0  # divided out first, so that no square overflows or vanishes
        small = values / size
        centre, spread = (float(small.mean()), float(small.std())) if np.ptp(small) else (float(small[0]), 1.0)
        self._values, self._centre, self._spread = (small - centre) / spread, centre * size, spread * size

    def _settle(self, logs: Floats) -> None:
        self.logs = logs
        self._whitener = self._whiten(covariance(self._gaps, logs)[0], logs)
        self._weigh()

    def _weigh(self) -> None:
        self._white = self._whitener @ self._values
        self._signal = self._spread * (math.sqrt(self._white @ self._white / len(self._white)) or 1.0)

    def _whiten(self, kernel: Floats, logs: Floats) -> Floats:
        return _whitener(kernel.reshape(len(self._values), -1) + _LEVEL, self._slack + math.exp(logs[NOISE]))

    def _covariance(self, these: Floats, those: Floats) -> Floats:
        step = max(1, _BLOCK // those.size)
        blocks = (self._layout.gaps(these[:, row : row + step], those) for row in range(0, these.shape[1], step))
        return np.concatenate([covariance(gaps, self.logs)[0] for gaps in blocks]).reshape(-1, those.shape[1]) + _LEVEL

    def _loss(self, departures: Floats) -> tuple[float, Floats]:
        """The negative log posterior and its slope, at the likeliest variance of the signal."""
        logs, count = self._prior + departures * self._doubt, len(self._values)
        kernel, slope = covariance(self._gaps, logs)
        whitener = self._whiten(kernel, logs)
        inverse = whitener.T @ whitener
        white = whitener @ self._values
        weights, variance = white @ whitener, white @ white / count
        pulls = np.outer(weights, weights / variance) - inverse
        gains = np.append(slope(pulls.ravel()), pulls.trace() * math.exp(logs[NOISE])) / 2
        misfit = count * math.log(variance) / 2 - np.log(whitener.diagonal()).sum() + departures @ departures / 2
        return misfit, departures - gains * self._doubt


def _whitener(kernel: Floats, diagonal: Floats) -> Floats:
    """The inverse of the Cholesky factor of their sum. Where rounding leaves it indefinite, the diagonal grows."""
    while True:
        factor, failure = dpotrf(kernel + np.diag(diagonal), lower=1)
        if not failure:
            return dtrtri(factor, lower=1, overwrite_c=1)[0]
        diagonal = diagonal * 100
