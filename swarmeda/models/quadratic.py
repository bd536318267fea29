"""A quadratic fitted to results by weighted least squares, in coordinates where the points are about unit-normal."""

import functools

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dposv

from swarmeda.core.arrays import Floats, Ints

_MAX_FULL_DIMENSIONS = 22  # a fit costs the sixth power of the dimensions; beyond this, products are left out
POINTS_PER_TERM = 1.1  # with fewer, a fit would only interpolate
_RIDGE = 1e-11  # keeps the fit unique when a discrete coordinate does not vary
_SHIFTS = np.array([1e-12, *np.geomspace(1e-3, 1.01, 14)])  # added to the curvature, in units of slope per radius
# The values are fitted as (value + offset) ** power, so that a cone or a narrow well can look like a bowl too.
_POWERS, _OFFSETS = np.array([(1, 1), (0.5, 0.1), (0.05, 0.3), (2, 0.3), (2, 2)]).T[:, :, None]


@functools.cache
def _factors(dimensions: int) -> tuple[Ints, Ints]:
    """The two coordinates of each second-order term: the squares, and then the products."""
    first, second = np.triu_indices(dimensions if dimensions <= _MAX_FULL_DIMENSIONS else 0, 1)
    squares = np.arange(dimensions)
    return np.concatenate((squares, first)), np.concatenate((squares, second))


def most_terms(dimensions: int) -> int:
    return 1 + dimensions + len(_factors(dimensions)[0])


class Quadratic:
    """Linear at first, with squares and then products as the points allow. Only the order of its predictions counts."""

    def __init__(self, z: Floats, values: Floats, weights: Floats) -> None:
        """`values` ascend from 0, and the middle one is about 1."""
        count, n = z.shape
        self.dimensions = n
        first, second = _factors(n)
        terms = max(size for size in (len(first), n, 0) if not size or count >= POINTS_PER_TERM * (1 + n + size))
        self.first, self.second = first[:terms], second[:terms]

        design = self._features(z) * weights
        gram = dsyrk(1.0, design.T, trans=1)
        gram.flat[:: len(gram) + 1] = gram.diagonal() * (1 + _RIDGE) + 1e-100
        logs = np.log(values + _OFFSETS)
        targets = np.exp(_POWERS * logs)
        targets = (targets - targets[:, :1]) * weights
        _, fits, failure = dposv(gram, design @ targets.T, overwrite_a=True)
        # Box and Cox's choice of power: the smallest error, in units of the transformation's typical slope.
        errors = ((fits.T @ design - targets) ** 2).sum(axis=1)
        slopes = _POWERS[:, 0] * np.exp((_POWERS[:, 0] - 1) * logs.sum(axis=1) / count)
        self.coefficients = fits[:, (errors / slopes**2).argmin()]
        self.valid = not failure and bool(np.abs(self.coefficients).max() < 1e100)

    def predict(self, z: Floats) -> Floats:
        return self.coefficients @ self._features(z)

    def minimum(self, radius: float) -> Floats:
        """About its lowest point within `radius` of the origin."""
        n = self.dimensions
        hessian = np.zeros((n, n))
        hessian[self.first, self.second] = self.coefficients[n + 1 :]
        bends, axes = np.linalg.eigh(hessian + hessian.T)
        slope = self.coefficients[1 : n + 1] @ axes
        # Adding to the curvature shortens the step, and the last of these shifts is always enough.
        shifts = max(0.0, -bends[0]) + np.linalg.norm(slope) / radius * _SHIFTS
        steps = -slope / (bends + shifts[:, None] + 1e-300)
        return axes @ steps[((steps * steps).sum(axis=1) <= radius**2).argmax()]

    def _features(self, z: Floats) -> Floats:
        columns = np.ascontiguousarray(z.T)
        return np.concatenate((np.ones((1, len(z))), columns, columns[self.first] * columns[self.second]))
