"""BFGS from stored curvature pairs. Section numbers are those of Nocedal and Wright, Numerical Optimization (2006)."""

import numpy as np
from scipy.linalg.lapack import dtrtrs

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.state import Stateful

_MIN_COSINE = 1e-10  # between s and y; below it, the pair shows no positive curvature
_MIN_CURVATURE = 1e-8  # as a share of the largest
_DAMPING = 0.2  # Powell's: one update leaves at least this share of the curvature along its step


class CurvaturePairs(Stateful):
    """The latest steps `s`, and the change `y` of a gradient or of a whole Jacobian over each."""

    saved = ("s", "y")

    def __init__(self) -> None:
        self.clear()

    def __len__(self) -> int:
        return len(self.s)

    def clear(self) -> None:
        self.s: Floats = np.empty(0)
        self.y: Floats = np.empty(0)

    def add(self, s: Floats, y: Floats, capacity: int) -> None:
        self.s = np.concatenate((self.s[1 - capacity :], s[None])) if len(self) else s[None]
        self.y = np.concatenate((self.y[1 - capacity :], y[None])) if len(self.y) else y[None]


def largest_curvature(s: Floats, y: Floats) -> float:
    """The largest second derivative that these pairs have met, or 0."""
    products = (s * y).sum(axis=-1)
    return float(((y * y).sum(axis=-1) / products)[products > 0].max(initial=0)) if len(s) else 0.0


def diagonal_scales(curvatures: Floats, gradient: Floats) -> Floats:
    """Units in which all coordinates have the same curvature.

    A nearly straight line says little, so a curvature is raised where its Newton step would be longer than 1.
    """
    curvatures = np.nan_to_num(np.maximum(np.abs(curvatures), np.abs(gradient)))
    return np.asarray(np.maximum(curvatures / curvatures.max(), _MIN_CURVATURE) ** -0.5)


def lbfgs_direction(s: Floats, y: Floats, gradient: Floats, free: Bools) -> Floats | None:
    """The quasi-Newton step over the free coordinates (section 7.2), or None if no pair shows positive curvature."""
    if not len(s):
        return None
    s, y, gradient = s * free, y * free, gradient * free
    products, squared_lengths = (s * y).sum(axis=1), (s * s).sum(axis=1)
    usable = products > _MIN_COSINE * np.sqrt((y * y).sum(axis=1) * squared_lengths)
    if not usable.any():
        return None
    s, y, products = s[usable], y[usable], products[usable]
    # The initial matrix has the least curvature of any pair, since the line search corrects a long step at once.
    scale = (squared_lengths[usable] / products).max()
    triangle = s @ y.T  # the two-loop recursion, as two triangular solves
    first = dtrtrs(triangle, s @ gradient)[0]
    inner = scale * (gradient - first @ y)
    second = dtrtrs(triangle, products * first - y @ inner, trans=1)[0]
    return -(inner + second @ s)


def damped_bfgs(steps: Floats, changes: Floats, initial: float) -> Floats:
    """A positive definite Hessian: `initial` times the identity, after a damped update for each pair (section 18.3)."""
    identity = np.eye(steps.shape[1])
    hessian = identity.copy()
    for s, y in zip(steps, changes / initial, strict=True):
        bs = hessian @ s
        old, new = s @ bs, s @ y
        if new < _DAMPING * old:
            theta = (1 - _DAMPING) * old / (old - new)
            y, new = theta * y + (1 - theta) * bs, _DAMPING * old
        hessian += y[:, None] * (y / new) - bs[:, None] * (bs / old)
    return hessian * initial + identity * (1e-10 * initial * hessian.diagonal().max())


def with_curvature(hessian: Floats, step: Floats, curvature: float) -> Floats:
    """The Hessian after a damped rank-one update that brings `step·hessian·step` to this value."""
    bs = hessian @ step
    old = float(step @ bs)
    return hessian + np.outer(bs, bs / old) * (max(curvature / old, _DAMPING) - 1) if old > 0 else hessian
