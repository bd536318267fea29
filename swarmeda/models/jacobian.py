"""The Jacobian of a fit's residuals at its best point, and the directions in which it can be told from zero.

It is estimated from whichever evaluations lie near that point. Rounding, noise and curvature limit its accuracy, so its
singular values are measured against its own error: the generalized SVD of the Jacobian and of that error.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.models.taylor import NOISE_LEVELS, TaylorModel
from swarmeda.tuning.fits import ReportTuning as Tuned

_ROUGHNESS = 1e-6
_LENGTHS = (0.1, 1.0, 10.0)  # in ranges
_ROUNDOFF = 1e-12  # of each column of the Jacobian: no error is taken to be smaller


@dataclass(frozen=True)
class JacobianEstimate:
    """A *direction* is a column. It is scaled so that the Jacobian's error along it has the length 1."""

    model: TaylorModel
    jacobian: Floats
    resolved: Floats  # the directions in which the residuals clearly change
    strengths: Floats  # by how much: the singular values
    unresolved: Floats


def estimate_jacobian(steps: Floats, changes: Floats) -> JacobianEstimate:
    """`steps` are in the unit cube, and there must be more of them than coordinates."""
    model = _most_likely_model(steps, changes)
    jacobian = model.jacobian(changes)
    error = model.gradient_error.T * np.sqrt(model.evidence(changes)[1])
    sizes = np.linalg.norm(jacobian, axis=0)
    floor = np.diag(_ROUNDOFF * np.maximum(sizes, _ROUNDOFF * sizes.max()) + np.sqrt(np.finfo(float).tiny))
    whiten = np.linalg.inv(np.linalg.qr(np.vstack((error, floor)), mode="r"))
    padded = np.vstack((jacobian @ whiten, np.zeros((len(sizes), len(sizes)))))  # there may be fewer outputs
    _, strengths, turn = np.linalg.svd(padded, full_matrices=False)
    directions, clear = whiten @ turn.T, strengths > Tuned.RESOLVED
    return JacobianEstimate(model, jacobian, directions[:, clear], strengths[clear], directions[:, ~clear])


def _most_likely_model(steps: Floats, changes: Floats) -> TaylorModel:
    """A parameter with a large effect may also have a large curvature, so three scalings are tried."""

    def likelihood(lengths: Floats, noise: float) -> float:
        found = TaylorModel(steps, lengths, noise, _ROUGHNESS).evidence(changes)[0]
        return found if np.isfinite(found) else -np.inf

    lengths = np.ones(steps.shape[1])
    noise = max(NOISE_LEVELS, key=lambda each: likelihood(lengths, each))
    sizes = np.linalg.norm(TaylorModel(steps, lengths, noise, _ROUGHNESS).jacobian(changes), axis=0)
    sizes = np.maximum(sizes / (np.median(sizes) or sizes.max() or 1), 1e-3)
    scalings = [length / sizes**power for length, power in product(_LENGTHS, (0, 0.5, 1))]
    near = noise * np.array([0.01, 0.1, 1, 10, 100])
    lengths = max(scalings, key=lambda each: max(likelihood(each, level) for level in near))
    # Few points may not tell noise from curvature. Noise leaves the larger error, so it gets the benefit of the doubt.
    noises = np.concatenate((NOISE_LEVELS, 3 * NOISE_LEVELS))
    found = np.array([likelihood(lengths, each) for each in noises])
    return TaylorModel(steps, lengths, noises[found >= found.max() - Tuned.PLAUSIBLE].max(), _ROUGHNESS)
