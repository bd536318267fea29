"""A model of several metrics around one point, cheap enough to fit afresh for every few evaluations.

It is a Gaussian process whose kernel is a quadratic trend plus a Matérn term plus noise. Nothing is tuned by descent:
each metric takes the likeliest of a few mixtures and a few warpings, and all metrics share the factorizations.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from swarmeda.core.arrays import Floats

# The variances of the Matérn term and of the noise, against a trend of 1: from nearly quadratic to mostly noise.
_MIXTURES = np.array([(1e-5, 1e-11), (0.03, 1e-9), (10.0, 1e-6), (1.0, 0.1)])
_LENGTH = 1.5  # of the Matérn term, in the points' typical distance from their centre
# Values are fitted as log(height + offset), where the median height above the least is 1. The first is all but linear.
_OFFSETS = np.array([1e7, 10.0, 1.0, 0.1])
_FLATTEST = 0.3  # a coordinate's spread is taken to be at least this share of the mean spread


class LocalGP:
    def __init__(self, points: Floats, values: Floats) -> None:
        """`values` are finite, with a column for each metric. With none, it expects 0 everywhere."""
        if not len(points):
            points, values = np.full((1, points.shape[1]), 0.5), np.zeros((1, values.shape[1]))
        count = len(points)
        self.centre, spread = points.mean(axis=0), points.std(axis=0)
        self.spread = np.maximum(spread, _FLATTEST * spread.mean() + 1e-12) * np.sqrt(points.shape[1])
        self.points = (points - self.centre) / self.spread
        self.least = values.min(axis=0)
        heights = values / 2 - self.least / 2  # halved, so that none overflows
        self.unit = np.maximum(_median_of_positive(heights), 1e-9 * heights.max(axis=0) + 1e-300)
        logs = np.log1p(heights / self.unit / _OFFSETS[:, None, None])  # offset, point, metric
        warped = logs * _OFFSETS[:, None, None]
        means = warped.mean(axis=1)

        trend, bumps = self._kernels(self.points)
        whiteners, volumes = [], []
        for bumpiness, noise in _MIXTURES:
            factor = dpotrf(trend + bumpiness * bumps + np.diag(noise + 1e-13 * trend.diagonal()), lower=1)[0]
            whiteners.append(dtrtri(factor, lower=1)[0])
            volumes.append(np.log(factor.diagonal()).sum())
        self.whiteners = np.array(whiteners)
        white = self.whiteners[:, None] @ (warped - means[:, None])  # mixture, offset, point, metric
        variances = (white * white).mean(axis=2) + 1e-300
        # Box and Cox's likelihood: a warping pays for how much it shrinks the values.
        misfits = count / 2 * np.log(variances) + np.array(volumes)[:, None, None] + logs.sum(axis=1)
        metrics = np.arange(values.shape[1])
        self.mixtures, warps = np.divmod(misfits.reshape(-1, len(metrics)).argmin(axis=0), len(_OFFSETS))
        self.offsets, self.means = _OFFSETS[warps], means[warps, metrics]
        self.variances = variances[self.mixtures, warps, metrics]
        self.weights = np.einsum("mij,mi->jm", self.whiteners[self.mixtures], white[self.mixtures, warps, :, metrics])

    def predict(self, points: Floats, shifts: Floats | None = None) -> Floats:
        """The median of each metric, or the value that is its `shifts` deviations above that."""
        z = (points - self.centre) / self.spread
        trend, bumps = self._kernels(z)
        warped = self.means + trend @ self.weights + bumps @ self.weights * _MIXTURES[self.mixtures, 0]
        if shifts is not None:
            for mixture in set(self.mixtures[shifts != 0].tolist()):
                bumpiness, own = _MIXTURES[mixture, 0], self.mixtures == mixture
                explained = (trend + bumpiness * bumps) @ self.whiteners[mixture].T
                left = (1 + (z * z).sum(axis=1)) ** 2 + bumpiness - (explained * explained).sum(axis=1)
                warped[:, own] += shifts[own] * np.sqrt(np.maximum(left, 0)[:, None] * self.variances[own])
        return self.least + 2 * self.unit * self.offsets * np.expm1(np.minimum(warped / self.offsets, 50))

    def _kernels(self, z: Floats) -> tuple[Floats, Floats]:
        products = z @ self.points.T
        squares = (z * z).sum(axis=1)[:, None] + (self.points * self.points).sum(axis=1) - 2 * products
        distances = np.sqrt(np.maximum(squares, 0) * (5 / _LENGTH**2))
        return (1 + products) ** 2, (1 + distances * (1 + distances / 3)) * np.exp(-distances)


def _median_of_positive(heights: Floats) -> Floats:
    middles = (len(heights) + np.count_nonzero(heights == 0, axis=0)) // 2
    return np.sort(heights, axis=0)[np.minimum(middles, len(heights) - 1), np.arange(heights.shape[1])]
