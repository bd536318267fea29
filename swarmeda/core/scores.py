"""How good a result is, as one number that numpy can compare. Lower is better.

The feasibility rules rank results by constraint violation first and by value second. numpy orders complex numbers in
just that way, real part first, so a score is `violation + value·i`. Algorithms use `<`, `argmin` and `argsort` on
scores, and so respect constraints at any scale, with no penalty weight.
"""

import numpy as np
from numpy.typing import NDArray

from swarmeda.core.arrays import Bools, Floats

Scores = NDArray[np.complex128]

FAILED = complex(np.inf, np.inf)  # ranks last
RESOLUTION = 1e-14  # values that differ by less than this share of their size count as equal
UNMEASURED = float(np.finfo(float).max)  # the value of a failed evaluation that did report a violation


def make_scores(values: Floats, constraints: Floats | None = None) -> Scores:
    """Score values that are to be minimized. A value or constraint that is not finite is a failure."""
    scores = np.zeros(len(values), np.complex128)
    scores.imag = values
    succeeded = np.isfinite(values)
    if constraints is not None and constraints.shape[1]:
        succeeded &= np.isfinite(constraints).all(axis=1)
        with np.errstate(over="ignore"):
            scores.real = np.minimum(np.maximum(constraints, 0).sum(axis=1), np.finfo(float).max)
    if np.count_nonzero(succeeded) < len(values):
        scores[~succeeded] = FAILED
    return scores


def with_violations(scores: Scores, constraints: Floats) -> Scores:
    """For algorithms: a failure that reports a violation ranks by it, since that shows the way to feasibility."""
    if not constraints.shape[1] or not (lost := failed(scores)).any():
        return scores
    known = make_scores(np.full(len(scores), UNMEASURED), np.where(np.isfinite(constraints), constraints, 0))
    return np.where(lost & (violation(known) > 0), known, scores)


def violation(scores: Scores) -> Floats:
    """The sum of the positive constraint values: 0 when feasible, infinite when failed."""
    return scores.real


def value(scores: Scores) -> Floats:
    """The value to minimize: infinite when failed."""
    return scores.imag


def failed(scores: Scores) -> Bools:
    return np.isinf(scores.imag)
