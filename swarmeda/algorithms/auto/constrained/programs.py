"""Convex quadratic programs, as least-distance problems that NNLS solves (Lawson and Hanson, 1974, chapter 23)."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from swarmeda.core.arrays import Floats

_SLIP = 1e-7  # a solution that breaks a row by more than this shows that the rows contradict each other
_SHORTNESS = 1e-6  # the weight of a step's length against the violations that it leaves


def solve(
    hessian: Floats, slope: Floats, rows: Floats, limits: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats] | None:
    """The d in [low, high] that minimizes `slope·d + d·hessian·d / 2` with `rows @ d <= limits`, and the multipliers.

    None if there is no such d. The rows are at most about 1 long.
    """
    free = low < high
    step, multipliers = np.where(free, 0.0, low), np.zeros(len(rows))
    slope, limits = (slope + hessian @ step)[free], limits - rows @ step
    hessian, rows, low, high = hessian[free][:, free], rows[:, free], low[free], high[free]
    ends = rows * low, rows * high
    if (np.minimum(*ends).sum(axis=1) > limits).any():
        return None
    if not free.any():
        return step, multipliers
    in_reach = np.maximum(*ends).sum(axis=1) > limits
    identity = np.eye(len(low))
    found = _solve(
        hessian, slope, np.vstack((rows[in_reach], identity, -identity)), np.concatenate((limits[in_reach], high, -low))
    )
    if found is None:
        return None
    step[free], multipliers[in_reach] = found[0].clip(low, high), found[1][: np.count_nonzero(in_reach)]
    return step, multipliers


def least_violation(rows: Floats, limits: Floats, low: Floats, high: Floats) -> Floats | None:
    """A short d in [low, high] with the least sum of squares of `max(0, rows @ d - limits)`."""
    in_reach = np.maximum(rows * low, rows * high).sum(axis=1) > limits
    rows, limits = rows[in_reach], limits[in_reach]
    count, n = rows.shape
    far = np.abs(limits) + np.abs(rows).sum(axis=1) + 1  # no violation can be larger
    found = solve(
        np.diag(np.repeat([_SHORTNESS, 1], [n, count])),
        np.zeros(n + count),
        np.hstack((rows, -np.eye(count))),
        limits,
        np.concatenate((low, -far)),
        np.concatenate((high, far)),
    )
    return found and found[0][:n]


def _solve(hessian: Floats, slope: Floats, rows: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    unit = hessian.diagonal().max()
    factor, failure = dpotrf(hessian / unit)
    if failure:
        return None
    inverse = dtrtri(factor)[0]
    # With d = inverse @ z - newton, it is the shortest z for which `turned @ z <= room`.
    newton = inverse @ (slope / unit @ inverse)
    turned, room = rows @ inverse, limits + rows @ newton
    lengths = np.linalg.norm(turned, axis=1)
    reach = float((-room / lengths).max())
    if reach <= 0:
        return -newton, np.zeros(len(rows))
    system = np.vstack((turned.T, room / reach)) / -lengths
    if not np.isfinite(system).all():
        return None
    try:
        weights = nnls(system, np.append(np.zeros(len(slope)), 1), maxiter=10 * len(rows))[0]
    except RuntimeError:  # it ran out of iterations
        return None
    multipliers = weights / lengths * reach / (1 - system[-1] @ weights)
    step = -inverse @ (multipliers @ turned) - newton
    if not (np.isfinite(step).all() and (multipliers >= 0).all()):
        return None
    # A step much shorter than `newton` has lost digits, which the rows that it has to touch give back.
    active = rows[weights > 0]
    step += np.linalg.lstsq(active, limits[weights > 0] - active @ step, rcond=1e-9)[0]
    return (step, multipliers * unit) if (rows @ step - limits).max() <= _SLIP else None
