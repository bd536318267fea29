"""The search distribution of CMA-ES, in the form of Akimoto and Hansen's diagonal acceleration (2020).

A sample is `mean + sigma · scales · (root @ z)`, where z is standard normal and `root` is the square root of a
correlation matrix. The scales learn faster than the correlations can. Without `root`, the cost is linear.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful

MAX_CONDITION = 1e14  # of the correlation matrix; beyond it, its small eigenvalues are rounding errors
_MAX_SHRINKAGE = 0.75  # of the variance in any direction in one update, which keeps the matrix positive definite
_LONGEST_STEP = 4.0  # in deviations beyond the typical length; only a point that was not sampled is ever further


def default_population(dimensions: int) -> int:
    return 4 + int(3 * math.log(dimensions))


@dataclass(frozen=True)
class _Rates:
    """How fast a part of the model learns."""

    path: float
    rank_one: float
    weights: Floats  # of the ranked steps, times the rank-μ rate; the worse half's are negative (the active update)


@functools.lru_cache(maxsize=64)
def _constants(dimensions: int, population: int) -> tuple[Floats, float, _Rates, _Rates]:
    """The parents' weights, their effective number, and the rates of the correlations and of the scales."""
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
    parents, negatives = raw[: population // 2], raw[population // 2 :]
    parents, negatives = parents / parents.sum(), negatives / -negatives.sum()
    mu_eff, negative_mu_eff = 1 / float(parents @ parents), 1 / float(negatives @ negatives)

    def rates(degrees_of_freedom: float) -> _Rates:
        rank_one = 1 / (2 * (degrees_of_freedom / dimensions + 1) * (dimensions + 1) ** 0.75 + mu_eff / 2)
        rank_mu = min(1 - rank_one, rank_one * (mu_eff + 1 / mu_eff - 2 + population / (2 * population + 10)))
        active = min(1 + rank_one / rank_mu, 1 + 2 * negative_mu_eff / (mu_eff + 2))
        return _Rates(
            math.sqrt(mu_eff * rank_one) / 2, rank_one, rank_mu * np.concatenate((parents, active * negatives))
        )

    return parents, mu_eff, rates(dimensions * (dimensions + 1) / 2), rates(dimensions)


class CMAState(Stateful):
    saved = ("mean", "sigma", "scales", "root", "inverse_root", "condition", "paths", "path_variances")

    def __init__(self, dimensions: int, full: bool) -> None:
        self.dimensions = dimensions
        self.full = full
        # The expected length of a standard normal vector.
        self.typical_length = math.sqrt(dimensions) * (1 - 1 / (4 * dimensions) + 1 / (21 * dimensions**2))
        self.reset(np.zeros(dimensions), np.ones(dimensions))

    def reset(self, mean: Floats, deviations: Floats) -> None:
        self.mean = mean.copy()
        self.sigma = 1.0
        self.scales = deviations.copy()
        self.root = self.inverse_root = np.eye(self.dimensions if self.full else 0)
        self.condition = 1.0
        self.paths = np.zeros((3, self.dimensions))  # the evolution paths: for sigma, correlations and scales
        self.path_variances = np.zeros(3)  # what each would have under random selection; they grow from 0 to 1

    @property
    def deviations(self) -> Floats:
        return self.sigma * self.scales

    def unwhiten(self, z: Floats) -> Floats:
        return self.mean + self.deviations * (z @ self.root if self.full else z)

    def whiten(self, points: Floats) -> Floats:
        return self._decorrelate((points - self.mean) / self.deviations)

    def bound_deviations(self, low: Floats, high: Floats) -> None:
        self.scales = np.minimum(np.maximum(self.deviations, low), high) / self.sigma

    def update(self, ranked: Floats) -> None:
        """Learn from two or more points, best first."""
        n = self.dimensions
        parents, mu_eff, of_correlations, of_scales = _constants(n, len(ranked))
        z = self.whiten(ranked)
        lengths = np.sqrt(np.einsum("ij,ij->i", z, z)) + 1e-100
        wanted = np.minimum(lengths, self.typical_length + _LONGEST_STEP)
        wanted[len(parents) :] = math.sqrt(n)  # so that a long bad step cannot remove much variance
        z *= (wanted / lengths)[:, None]
        white_step = parents @ z[: len(parents)]
        step = self.scales * (white_step @ self.root if self.full else white_step)
        self.mean = self.mean + self.sigma * step

        rate = (mu_eff + 2) / (n + mu_eff + 5)
        self._extend_path(0, rate, math.sqrt(mu_eff) * white_step)
        length, expected = math.sqrt(self.paths[0] @ self.paths[0]), math.sqrt(self.path_variances[0])
        damping = 1 + rate + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
        self.sigma *= math.exp(min(1.0, rate / damping * (length / self.typical_length - expected)))
        # While sigma is far too small, the paths would stretch the model along the way that it is already going.
        h_sigma = (length / expected) ** 2 < (2 + 4 / (n + 1)) * n
        self._extend_path(1, of_correlations.path, math.sqrt(mu_eff) * step if h_sigma else None)
        self._extend_path(2, of_scales.path, math.sqrt(mu_eff) * step if h_sigma else None)

        white_paths = self._decorrelate(self.paths[1:] / self.scales)
        growth = of_scales.rank_one * (white_paths[1] ** 2 - self.path_variances[2])
        growth += of_scales.weights @ (z * z) - of_scales.weights.sum()
        # Strong correlations make the scales' update unsafe, so they slow it.
        self.scales = self.scales * np.exp(np.minimum(growth / (2 * max(1.0, math.sqrt(self.condition) - 1)), 1))
        if self.full:
            self._update_correlations(z, white_paths[0], of_correlations)

    def _decorrelate(self, steps: Floats) -> Floats:
        return steps @ self.inverse_root if self.full else steps

    def _extend_path(self, index: int, rate: float, step: Floats | None) -> None:
        self.paths[index] *= 1 - rate
        self.path_variances[index] *= (1 - rate) ** 2
        if step is not None:
            self.paths[index] += math.sqrt(rate * (2 - rate)) * step
            self.path_variances[index] += rate * (2 - rate)

    def _update_correlations(self, z: Floats, path: Floats, rates: _Rates) -> None:
        diagonal = slice(None, None, self.dimensions + 1)
        change = (z.T * rates.weights) @ z + rates.rank_one * path[:, None] * path
        change.flat[diagonal] -= rates.weights.sum() + rates.rank_one * self.path_variances[1]
        if np.vdot(change, change) > _MAX_SHRINKAGE**2:  # otherwise no eigenvalue can be that large
            change *= _MAX_SHRINKAGE / max(_MAX_SHRINKAGE, -np.linalg.eigvalsh(change)[0])
        change.flat[diagonal] += 1
        covariance = self.root @ change @ self.root
        deviations = np.sqrt(covariance.diagonal())
        self.scales = self.scales * deviations
        values, vectors = np.linalg.eigh(covariance / deviations / deviations[:, None])
        roots = np.sqrt(np.maximum(values, values[-1] / (2 * MAX_CONDITION)))
        self.condition = float(roots[-1] / roots[0]) ** 2
        self.root, self.inverse_root = (vectors * roots) @ vectors.T, (vectors / roots) @ vectors.T
