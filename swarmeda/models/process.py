"""A Gaussian process with a Matérn 5/2 kernel, which learns a length for each parameter and the noise."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf, dpotri

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import Stateful

_LENGTH = 0.3  # that the prior expects, in widths per root of the number of parameters
_NOISE = 1e-4  # and the noise's variance, as a share of the signal's
_LENGTH_DOUBT, _NOISE_DOUBT = 1.0, 3.0  # the prior's deviations, in logarithms
_FURTHEST = 3.0  # from the prior, in those deviations; it keeps the kernel matrix positive definite
_PACES = (0.02, 0.5)  # the shortest and longest step of a logarithm


def _distances(a: Floats, b: Floats) -> Floats:
    squares = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
    return np.sqrt(np.maximum(squares, 0))


def _matern(distances: Floats) -> Floats:
    return (1 + distances * (1 + distances / 3)) * np.exp(-distances)


class Process(Stateful):
    """Points lie in the unit cube. `owners` says which parameter each coordinate belongs to."""

    saved = ("logs", "paces")

    def __init__(self, owners: Ints) -> None:
        self.owners = owners
        count = int(owners.max()) + 1
        self.prior = np.log([*[_LENGTH * math.sqrt(count)] * count, _NOISE])
        self.doubt = np.array([*[_LENGTH_DOUBT] * count, _NOISE_DOUBT])
        self.logs = self.prior.copy()  # of the lengths, and last of the noise
        self.paces = np.full(count + 1, 0.2)  # the latest step of each

    def learn(self, points: Floats, values: Floats) -> None:
        """One step towards the likeliest lengths and noise. Each step grows while its direction holds (Rprop)."""
        scaled = self._scaled(points)
        distances = _distances(scaled, scaled)
        inverse = dpotri(self._factor(distances), lower=1)[0]
        inverse += np.tril(inverse, -1).T
        weights = inverse @ values
        misfit = np.outer(weights, weights) * (len(values) / (weights @ values)) - inverse
        pulls = misfit * (1 + distances) * np.exp(-distances) / 3
        by_coordinate = pulls.sum(axis=1) @ scaled**2 - (scaled * (pulls @ scaled)).sum(axis=0)
        slope = np.append(np.bincount(self.owners, by_coordinate), misfit.trace() * math.exp(self.logs[-1]) / 2)
        slope -= (self.logs - self.prior) / self.doubt**2
        sizes = (np.abs(self.paces) * np.where(slope * self.paces > 0, 1.3, 0.5)).clip(*_PACES)
        self.paces = np.where(slope > 0, sizes, -sizes)
        self.logs = (self.logs + self.paces).clip(*(self.prior + sign * _FURTHEST * self.doubt for sign in (-1, 1)))

    def given(self, points: Floats, values: Floats) -> Callable[[Floats], tuple[Floats, Floats]]:
        """Predicts means and deviations. Points beyond the last value are pending, and only shrink the deviations."""
        scaled = self._scaled(points)
        factor, count = self._factor(_distances(scaled, scaled)), len(values)
        white = dtrsm(1.0, factor[:count, :count], values[:, None], lower=1)[:, 0]

        def predict(others: Floats) -> tuple[Floats, Floats]:
            shares = dtrsm(1.0, factor, _matern(_distances(self._scaled(others), scaled)).T, lower=1)
            unexplained = np.maximum(1 - (shares * shares).sum(axis=0), 1e-12)
            return white @ shares[:count], np.sqrt(white @ white / count * unexplained)

        return predict

    def _scaled(self, points: Floats) -> Floats:
        return (points - 0.5) * (math.sqrt(5) * np.exp(-self.logs[self.owners]))

    def _factor(self, distances: Floats) -> Floats:
        kernel = _matern(distances)
        kernel.flat[:: len(kernel) + 1] = 1 + math.exp(self.logs[-1])
        return dpotrf(kernel, lower=1)[0]
