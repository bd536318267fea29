"""A response surface: a quadratic through noisy values by least squares, which also knows how far to trust itself."""

import numpy as np
from scipy.linalg import solve_triangular

from swarmeda.core.arrays import Floats

MAX_DIMENSIONS = 12  # beyond it, there are too many products for the results that a history holds
_THINNEST = 1e-14  # variance of the points in any direction, as a share of the largest; less is rounding
_RIDGE = 1e-9  # per point: keeps the fit unique where a coordinate has only two values
_OUTLIER = 8.0  # times the median residual, which is 5.4 deviations of normal noise: values further off are drawn in
_REFITS = 6  # each takes most of the outliers' pull away
_SHIFTS = np.geomspace(1e-3, 1e2, 16)  # added to the curvature, in units of the slope


def terms(dimensions: int) -> int:
    return (dimensions + 1) * (dimensions + 2) // 2


class Whitening:
    """Coordinates in which some points are about unit-normal. Directions in which they do not vary are left out."""

    def __init__(self, points: Floats) -> None:
        self.centre = points.mean(axis=0)
        steps = points - self.centre
        variances, axes = np.linalg.eigh(steps.T @ steps / len(points))
        varying = variances > _THINNEST * variances.max()
        self.axes, self.deviations, self.still = axes[:, varying], np.sqrt(variances[varying]), axes[:, ~varying]

    def whiten(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.axes / self.deviations

    def colour(self, z: Floats) -> Floats:
        return self.centre + (z * self.deviations) @ self.axes.T

    def distances(self, points: Floats, origin: Floats) -> Floats:
        """Squared. A step in a direction that was left out is longer than any other."""
        steps = points - origin
        z, aside = steps @ (self.axes / self.deviations), steps @ self.still
        return np.einsum("ij,ij->i", z, z) + np.einsum("ij,ij->i", aside, aside) / _THINNEST


class QuadraticRegression:
    """There must be more points than `terms`, and the values must be of moderate size."""

    def __init__(self, points: Floats, values: Floats) -> None:
        self.frame = Whitening(points)
        count = len(self.frame.deviations)
        self._first, self._second = np.triu_indices(count)
        design = self._features(points)
        self._factor = np.linalg.cholesky(design.T @ design + _RIDGE * len(points) * np.eye(design.shape[1]))
        self.freedom = len(points) - design.shape[1]
        kept = values
        for _ in range(_REFITS):
            self._coefficients = solve_triangular(self._factor.T, self._whiten(kept @ design), check_finite=False)
            fitted = design @ self._coefficients
            limit = _OUTLIER * np.median(np.abs(values - fitted))
            kept = values.clip(fitted - limit, fitted + limit)
            if (kept == values).all():
                break
        self.noise = float(np.linalg.norm(fitted - kept)) / self.freedom**0.5

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The values without their noise, and the standard errors."""
        features = self._features(points)
        return features @ self._coefficients, self.noise * np.linalg.norm(self._whiten(features.T), axis=0)

    def downhill(self) -> Floats:
        """Points along the best way down from the centre, which ends at the minimum if there is one."""
        count = len(self.frame.deviations)
        hessian = np.zeros((count, count))
        hessian[self._first, self._second] = self._coefficients[count + 1 :]
        bends, axes = np.linalg.eigh(hessian + hessian.T)
        slope = self._coefficients[1 : count + 1] @ axes
        shifts = -bends.min(initial=0) + (np.linalg.norm(slope) or 1.0) * _SHIFTS
        return self.frame.colour((-slope / (bends + shifts[:, None])) @ axes.T)

    def _whiten(self, columns: Floats) -> Floats:
        return solve_triangular(self._factor, columns, lower=True, check_finite=False)

    def _features(self, points: Floats) -> Floats:
        z = self.frame.whiten(points)
        return np.column_stack((np.ones(len(z)), z, z[:, self._first] * z[:, self._second]))
