"""Quadratic regression by weighted least squares: a response surface (Box and Wilson 1951).

Points `z` should be whitened, that is, about standard normal. The terms are 1, each z_i, each z_i², and each z_i z_j.
With few points the products are left out, and then the squares too.
"""

import functools

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf, dpotrs

from swarmeda.core.arrays import Floats, Ints
from swarmeda.models.noise import robust_std
from swarmeda.tuning.models import RecommendationTuning as Tuned

_MAX_FULL_DIMENSIONS = 22  # above this there are no products, since a fit costs the sixth power of the dimension
POINTS_PER_TERM = 1.1  # with fewer, a fit would only interpolate
_RIDGE = 1e-11  # keeps the fit unique when a discrete coordinate has only one or two values
_SHIFTS = np.array([1e-12, *np.geomspace(1e-3, 1.01, 14)])  # added to the Hessian, in units of gradient per radius
_RADII = np.geomspace(0.05, 10, 12)
_MIN_VARIANCE = 1e-14  # of the points in any direction, as a share of the largest. Less is rounding


@functools.cache
def _factors(dimensions: int) -> tuple[Ints, Ints]:
    """The two coordinates of each second-order term: the squares, and then the products."""
    first, second = np.triu_indices(dimensions if dimensions <= _MAX_FULL_DIMENSIONS else 0, 1)
    squares = np.arange(dimensions)
    return np.concatenate((squares, first)), np.concatenate((squares, second))


def max_terms(dimensions: int) -> int:
    return 1 + dimensions + len(_factors(dimensions)[0])


class Quadratic:
    """The constructor factorizes the normal equations, so each `fit` of values at these points is cheap."""

    def __init__(self, z: Floats, weights: Floats | float = 1.0) -> None:
        count, n = z.shape
        first, second = _factors(n)
        terms = max(size for size in (len(first), n, 0) if not size or count >= POINTS_PER_TERM * (1 + n + size))
        self._dimensions, self._first, self._second, self._weights = n, first[:terms], second[:terms], weights
        self._design = self._features(z) * weights
        gram = dsyrk(1.0, self._design.T, trans=1)
        gram.flat[:: len(gram) + 1] = gram.diagonal() * (1 + _RIDGE) + 1e-100
        self._factor, self._failure = dpotrf(gram, overwrite_a=True)
        self.coefficients = np.zeros(len(gram))

    @property
    def valid(self) -> bool:
        return not self._failure and bool(np.abs(self.coefficients).max() < 1e100)

    def fit(self, values: Floats, scales: Floats | float = 1.0) -> Floats:
        """Returns the weighted residuals. Given several rows of values, it keeps the fit with the least residuals.

        Each row's residuals are divided by its entry of `scales` for that comparison.
        """
        targets = np.atleast_2d(values) * self._weights
        fits = dpotrs(self._factor, self._design @ targets.T)[0]
        residuals = targets - fits.T @ self._design
        best = ((residuals**2).sum(axis=1) / scales**2).argmin()
        self.coefficients = fits[:, best]
        return residuals[best]

    def predict(self, z: Floats) -> Floats:
        return self.coefficients @ self._features(z)

    def standard_errors(self, z: Floats) -> Floats:
        """Of the predictions, for noise with a standard deviation of 1."""
        return np.linalg.norm(solve_triangular(self._factor, self._features(z), "T", check_finite=False), axis=0)

    def minimum(self, radius: float) -> Floats:
        """About its lowest point within `radius` of the origin: the trust-region step."""
        n = self._dimensions
        hessian = np.zeros((n, n))
        hessian[self._first, self._second] = self.coefficients[n + 1 :]
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        gradient = self.coefficients[1 : n + 1] @ axes
        # A shift shortens the step, and the last one is always enough.
        shifts = -curvatures.min(initial=0) + np.linalg.norm(gradient) / radius * _SHIFTS
        steps = -gradient / (curvatures + shifts[:, None] + 1e-300)
        return axes @ steps[((steps * steps).sum(axis=1) <= radius**2).argmax()]

    def _features(self, z: Floats) -> Floats:
        columns = np.ascontiguousarray(z.T)
        return np.concatenate((np.ones((1, len(z))), columns, columns[self._first] * columns[self._second]))


class Whitening:
    """Coordinates in which some points are about standard normal. Directions in which they do not vary are left out."""

    def __init__(self, points: Floats) -> None:
        self._centre = points.mean(axis=0)
        steps = points - self._centre
        variances, axes = np.linalg.eigh(steps.T @ steps / len(points))
        varying = variances > _MIN_VARIANCE * variances.max()
        self._axes, self._stds, self._constant = axes[:, varying], np.sqrt(variances[varying]), axes[:, ~varying]

    def whiten(self, points: Floats) -> Floats:
        return (points - self._centre) @ self._axes / self._stds

    def unwhiten(self, z: Floats) -> Floats:
        return self._centre + (z * self._stds) @ self._axes.T

    def nearest(self, points: Floats, origin: Floats) -> Ints:
        """The rows by their Mahalanobis distance. A step in a direction that was left out is longer than any other."""
        steps = points - origin
        z, aside = steps @ (self._axes / self._stds), steps @ self._constant
        return (np.einsum("ij,ij->i", z, z) + (aside * aside).sum(axis=1) / _MIN_VARIANCE).argsort(kind="stable")


class RobustQuadratic:
    """For noisy values at more points than `max_terms`. Large residuals are clipped, as in Huber's M-estimator."""

    def __init__(self, points: Floats, values: Floats) -> None:
        self._frame = Whitening(points)
        self._quadratic, clipped = Quadratic(self._frame.whiten(points)), values
        for _ in range(Tuned.REFITS):
            fitted = clipped - self._quadratic.fit(clipped)
            limit = Tuned.CLIPPING * robust_std(values - fitted)
            clipped = values.clip(fitted - limit, fitted + limit)
            if (clipped == values).all():
                break
        self.degrees_of_freedom = len(points) - len(self._quadratic.coefficients)
        self.noise = float(np.linalg.norm(fitted - clipped)) / self.degrees_of_freedom**0.5

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The values without their noise, and the standard errors."""
        z = self._frame.whiten(points)
        return self._quadratic.predict(z), self.noise * self._quadratic.standard_errors(z)

    def minima(self) -> Floats:
        """Its lowest points within growing distances of the points' centre."""
        return self._frame.unwhiten(np.array([self._quadratic.minimum(radius) for radius in _RADII]))
