"""The Levenberg-Marquardt step for a trust region, with bounds and linear constraints.

Without constraints, the damping comes from Newton's method on the secular equation, as in Moré (1978).
"""

from typing import NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.numerics.qp import least_violation, solve_qp

_LEAST_DAMPING = 1e-13  # of the largest eigenvalue
_MAX_ITERATIONS = 12
_LONG_ENOUGH = 0.7  # of the radius


class Region(NamedTuple):
    """The steps d from `low` to `high` with `rows @ d <= limits`."""

    low: Floats
    high: Floats
    rows: Floats
    limits: Floats

    def contains(self, step: Floats) -> bool:
        return bool((step >= self.low).all() and (step <= self.high).all() and (self.rows @ step <= self.limits).all())


def marquardt_step(hessian: Floats, gradient: Floats, radius: float, region: Region) -> Floats:
    """The d in the region, and about `radius` long at most, that minimizes `gradient·d + d·hessian·d / 2`.

    If the constraints cannot be met within the radius, it is the step that comes closest to them.
    """
    if not (np.isfinite(hessian).all() and np.isfinite(gradient).all()):
        return np.zeros(len(gradient))
    unit = max(hessian.diagonal().max(), np.abs(gradient).max() / radius, np.finfo(float).tiny)
    hessian, gradient = hessian / unit, gradient / unit / radius  # the radius is now 1
    values, vectors = np.linalg.eigh(hessian)
    values, pulls, damping = values.clip(0), gradient @ vectors, _LEAST_DAMPING
    for _ in range(2 * _MAX_ITERATIONS):
        parts = pulls / (values + damping)
        if (length := np.linalg.norm(parts)) <= 1.02:
            break
        damping += (length - 1) * length**2 / (parts**2 / (values + damping)).sum()
    if region.contains(step := -vectors @ parts * radius):
        return step

    sizes = np.linalg.norm(region.rows, axis=1).clip(np.finfo(float).tiny)
    rows, limits = region.rows / sizes[:, None], (region.limits / sizes / radius).clip(-1e6, 1e6)
    low, high = np.minimum(np.maximum(region.low / radius, -1), region.high / radius), region.high / radius
    high, best = np.maximum(np.minimum(high, 1), low), None
    for _ in range(_MAX_ITERATIONS):  # active constraints shorten the step, which leaves room for less damping
        found = solve_qp(hessian + damping * np.eye(len(low)), gradient, rows, limits, low, high)
        if found is None or (best is not None and np.linalg.norm(found[0]) > 1 / _LONG_ENOUGH):
            break
        best = found[0]
        if np.linalg.norm(best) >= _LONG_ENOUGH or damping <= _LEAST_DAMPING:
            break
        damping /= 5
    if best is None and (limits < 0).any():
        best = least_violation(rows, limits, low, high)
    return (step / radius if best is None else best).clip(low, high) * radius
