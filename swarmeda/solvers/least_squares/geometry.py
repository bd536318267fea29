"""Points that are evaluated to improve the model and not the fit: geometry steps, and probes for the report."""

import numpy as np
from scipy.spatial.distance import cdist

from swarmeda.core.arrays import Floats
from swarmeda.solvers.least_squares.model import ROUNDOFF, ResidualModel
from swarmeda.tuning.fits import LeastSquaresTuning as Tuned

_MIN_SHARE = 0.3  # of a move, that must be left after the bounds and the rules
_APART = 0.2  # of a move: it must end this far from any point that was tried
_DOWNHILL = 1.1  # how much a move that lowers the sum is preferred
_MIN_PROBE = 1e-7


class Geometry:
    """Candidates on the edge of an ellipsoid, each with the model's error along it.

    That error is a variance, in units of the one that curvature causes over the same distance. So about 1 is the best
    that a model can do, and a direction that no evaluation has explored has a huge one.
    """

    def __init__(self, model: ResidualModel, radii: Floats, count: int, pending: Floats, around: Floats) -> None:
        """`pending` and `around`, which is the ellipsoid's centre, are steps. `count` is how many may be chosen."""
        self._model, self._pending, self._error = model, pending - around, model.taylor.gradient_error
        least_known = np.linalg.svd(radii[:, None] * np.nan_to_num(self._error))[0].T[: max(count, 2)]
        wanted = np.kron([[1], [-1]], np.vstack((least_known, np.eye(len(radii))))) * radii
        points = model.points(around + wanted)
        moves = model.steps_to(points) - around
        lengths, tried = model.length(moves), np.vstack((model.tried, pending, 0 * around)) - around
        usable = (lengths > _MIN_SHARE * model.length(wanted)) & wanted.any(axis=1) & model.covers(points)
        usable &= cdist(moves / model.scales, tried / model.scales).min(axis=1) > _APART * lengths
        self._points, self._moves = points[usable], moves[usable]
        self._curvature = model.taylor.nonlinear_variance(wanted[usable])
        self.worst_error = float(self._errors().max(initial=0))

    def choose(self, count: int, threshold: float) -> list[Floats]:
        """The points with the largest errors above the threshold, if the pending and the chosen ones were known."""
        model, chosen = self._model, list[int]()
        slopes = self._moves @ (model.outputs[model.residuals] @ model.jacobian[model.residuals])
        for move in self._pending:
            self._expect(move)
        while len(chosen) < min(count, len(self._moves)):
            errors = self._errors() * np.where(slopes < 0, _DOWNHILL, 1)
            errors[chosen] = 0
            if errors.max() <= threshold:
                break
            chosen.append(int(errors.argmax()))
            self._expect(self._moves[chosen[-1]])
        return list(self._points[chosen])

    def _errors(self) -> Floats:
        return np.nan_to_num(np.square(self._moves @ self._error).sum(axis=1) / self._curvature)

    def _expect(self, move: Floats) -> None:
        """Potter's square-root update of the gradient's covariance, for a result that is still to come."""
        row, own = move @ self._error, self._model.taylor.nonlinear_variance(move[None])[0]
        if (total := row @ row + own) > 0:
            self._error = self._error - np.outer(self._error @ row, row) / (total + np.sqrt(total * own))


def probes(model: ResidualModel) -> Floats:
    """Central differences in each float, or two on one side at a bound. The report takes its errors from them.

    Each changes the residuals by a part of their size, which stands out from rounding and is still nearly linear.
    """
    problem, here = model.cube.problem, model.centre[model.numeric]
    magnitudes = (np.abs(model.cube.from_unit(model.centre)) / (problem.high - problem.low))[model.numeric]
    sizes = Tuned.PROBE_CHANGE * np.linalg.norm(model.outputs[model.residuals]) / model.effects
    sizes = np.fmax(sizes, Tuned.PROBE_DIGITS * magnitudes).clip(_MIN_PROBE, Tuned.MAX_PROBE)
    inward = np.maximum(sizes, model.level_widths) * np.where(here < 0.5, 1, -1)
    other = np.where(np.abs(here - inward - 0.5) <= 0.5, -inward, 2 * inward)
    is_fine = model.level_widths <= Tuned.MAX_PROBED_LEVEL
    points = model.points(np.vstack((np.diag(inward)[is_fine], np.diag(other)[is_fine])))
    return points[np.abs(points - model.centre).max(axis=1) > ROUNDOFF]
