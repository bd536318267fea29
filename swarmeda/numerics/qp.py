"""Convex quadratic programs and projections, by least-distance programming with non-negative least squares.

See Lawson and Hanson, Solving Least Squares Problems (1974), chapter 23.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from swarmeda.core.arrays import Floats

_TOLERANCE = 1e-7  # a solution that violates a row by more than this shows that the rows contradict each other
_REGULARIZATION = 1e-6  # the weight of a step's length against the violations that it leaves


def least_distance(rows: Floats, limits: Floats) -> Floats | None:
    """Multipliers m for which `-m @ rows` is the shortest z with `rows @ z <= limits`: the projection of the origin.

    No row may be zero. None if it finds that there is no such z. Where the rows nearly contradict each other, z may
    still violate them, so check it.
    """
    lengths = np.linalg.norm(rows, axis=1)
    distance = float((-limits / lengths).max())
    if distance <= 0:
        return np.zeros(len(rows))
    system = np.vstack((rows.T, limits / distance)) / -lengths
    if not np.isfinite(system).all():
        return None
    try:
        weights = nnls(system, np.append(np.zeros(rows.shape[1]), 1), maxiter=10 * len(rows))[0]
    except (RuntimeError, np.linalg.LinAlgError):  # it did not converge
        return None
    multipliers: Floats = weights / lengths * distance / (1 - system[-1] @ weights)
    return multipliers if np.isfinite(multipliers).all() and (multipliers >= 0).all() else None


def solve_qp(
    hessian: Floats, gradient: Floats, rows: Floats, limits: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats] | None:
    """The d in [low, high] that minimizes `gradient·d + d·hessian·d / 2` with `rows @ d <= limits`, and multipliers.

    None if there is no such d. The rows are at most about 1 long.
    """
    free = low < high
    step, multipliers = np.where(free, 0.0, low), np.zeros(len(rows))
    gradient, limits = (gradient + hessian @ step)[free], limits - rows @ step
    hessian, rows, low, high = hessian[free][:, free], rows[:, free], low[free], high[free]
    ends = rows * low, rows * high
    if (np.minimum(*ends).sum(axis=1) > limits).any():
        return None
    if not free.any():
        return step, multipliers
    in_reach, identity = np.maximum(*ends).sum(axis=1) > limits, np.eye(len(low))
    rows, limits = np.vstack((rows[in_reach], identity, -identity)), np.concatenate((limits[in_reach], high, -low))
    if (found := _solve_inequalities(hessian, gradient, rows, limits)) is None:
        return None
    step[free], multipliers[in_reach] = found[0].clip(low, high), found[1][: np.count_nonzero(in_reach)]
    return step, multipliers


def least_violation(rows: Floats, limits: Floats, low: Floats, high: Floats) -> Floats | None:
    """A short d in [low, high] with the least sum of squares of `max(0, rows @ d - limits)`."""
    in_reach = np.maximum(rows * low, rows * high).sum(axis=1) > limits
    rows, limits = rows[in_reach], limits[in_reach]
    count, n = rows.shape
    far = np.abs(limits) + np.abs(rows).sum(axis=1) + 1  # no slack variable can be larger
    hessian, rows = np.diag(np.repeat([_REGULARIZATION, 1], [n, count])), np.hstack((rows, -np.eye(count)))
    found = solve_qp(hessian, np.zeros(n + count), rows, limits, np.append(low, -far), np.append(high, far))
    return found and found[0][:n]


def _solve_inequalities(
    hessian: Floats, gradient: Floats, rows: Floats, limits: Floats
) -> tuple[Floats, Floats] | None:
    unit = hessian.diagonal().max()
    factor, failure = dpotrf(hessian / unit)
    if failure:
        return None
    inverse = dtrtri(factor)[0]
    newton = inverse @ (gradient / unit @ inverse)
    transformed = rows @ inverse  # with d = inverse @ z - newton, the objective is the length of z
    if (multipliers := least_distance(transformed, limits + rows @ newton)) is None:
        return None
    if not (active := multipliers > 0).any():
        return -newton, multipliers
    step = -inverse @ (multipliers @ transformed) - newton
    if not np.isfinite(step).all():
        return None
    # A step much shorter than `newton` has lost digits, which the active rows give back.
    step += np.linalg.lstsq(rows[active], limits[active] - rows[active] @ step, rcond=1e-9)[0]
    return (step, multipliers * unit) if (rows @ step - limits).max() <= _TOLERANCE else None
