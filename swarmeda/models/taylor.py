"""A local model of many outputs at once, such as the residuals of a fit, from evaluations at scattered points.

It is a Taylor series around one point, whose terms of second and higher order are random, so it is a Gaussian process
with a polynomial kernel and a linear trend. Near points fix the Jacobian, and far ones count for less. With the
second-order term alone it would be the quadratic of least Frobenius norm that POUNDERS fits to each residual.
All outputs share the kernel, so the cost hardly depends on their number.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf, dtrtri

from swarmeda.core.arrays import Floats

NOISE_LEVELS = 10.0 ** np.arange(-13, 1)  # among which the most likely is chosen
_TINY = 1e-13  # relative. It keeps the factors regular where points repeat, or do not span all directions


class TaylorModel:
    """A *step* is a point less the centre, and its *changes* are its outputs less those of the centre.

    Args:
        steps: A row for each point.
        lengths: For each coordinate, the step at which the terms of all orders are about as large.
        noise: The standard deviation of an output, in units of that size.
        roughness: The share of the second-order variance that is each point's own, as at a kink. One, or one for each.
        slope: The size of the linear term in the same units, if that is known.
    """

    def __init__(
        self, steps: Floats, lengths: Floats, noise: float, roughness: Floats | float, slope: float = np.inf
    ) -> None:
        self.steps, self._lengths, self._scaled, self._noise = steps, lengths, steps / lengths, noise
        products = self._scaled @ self._scaled.T
        kernel, squares = products * products * (1 + products), products.diagonal()
        own = roughness * squares**2 + squares**4 + noise**2 + _TINY**2
        kernel += noise**2 + np.diag(own + _TINY * len(steps) * kernel.diagonal())  # the centre's noise is in every row
        factor = dpotrf(kernel, lower=1, clean=1)[0] if len(steps) else kernel
        self._whiten: Floats = dtrtri(factor, lower=1)[0] if len(steps) else kernel
        self._design = self._whiten @ steps
        ridge = np.diag(1 / (slope * lengths) + _TINY * np.abs(self._design).max(initial=_TINY))
        basis, triangle = np.linalg.qr(np.vstack((self._design, ridge)))
        # Times its transpose, it is the covariance of an output's gradient, for a kernel of size 1.
        self.gradient_error: Floats = solve_triangular(triangle, np.eye(len(lengths)), check_finite=False)
        self._to_gradient = self.gradient_error @ (basis[: len(steps)].T @ self._whiten)
        self._log_determinant = np.log(factor.diagonal()).sum() + np.log(np.abs(triangle.diagonal())).sum()

    def jacobian(self, changes: Floats) -> Floats:
        """At the centre, with a row for each output."""
        return (self._to_gradient @ changes).T

    def weights(self, step: Floats) -> tuple[Floats, Floats]:
        """Times `changes`, they give the changes to expect at this step, and the transposed Jacobian there."""
        products = self._scaled @ (step / self._lengths)
        slopes = (self._scaled / self._lengths).T * (2 * products + 3 * products**2)
        beyond_linear = np.vstack((products**2 + products**3, slopes)) @ self._whiten.T @ self._whiten
        beyond_linear -= beyond_linear @ self.steps @ self._to_gradient
        return step @ self._to_gradient + beyond_linear[0], self._to_gradient + beyond_linear[1:]

    def nonlinear_variance(self, steps: Floats) -> Floats:
        """Of the terms beyond the linear one, and of the noise, after each of these steps."""
        squares = np.square(steps / self._lengths).sum(axis=1)
        return squares**2 * (1 + squares + squares**2) + self._noise**2 + _TINY**2

    def evidence(self, changes: Floats) -> tuple[float, float]:
        """The restricted log likelihood, and the kernel's most likely variance, summed over the outputs."""
        spare = max(len(self.steps) - len(self._lengths), 1)
        unexplained = self._whiten @ (changes - self.steps @ (self._to_gradient @ changes))
        variance = max(float(np.square(unexplained).sum()) / spare, np.finfo(float).tiny)
        return float(-spare / 2 * np.log(variance) - self._log_determinant), variance
