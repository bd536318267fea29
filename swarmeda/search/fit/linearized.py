"""A fit, linearized at its best point: the covariance of the parameters, and what a further step would gain.

The covariance is the sandwich A⁻¹ B A⁻¹. With one sigma for all residuals it is the usual σ² (JᵀJ)⁻¹. It is taken only
over the directions that the Jacobian resolves, and a parameter that has a part in another direction is not determined.
"""

from contextlib import suppress

import numpy as np
from scipy.linalg import null_space

from swarmeda.core.arrays import Bools, Floats
from swarmeda.models.jacobian import estimate_jacobian
from swarmeda.numerics.marquardt import Region, marquardt_step
from swarmeda.search.fit.misfit import Misfit
from swarmeda.search.fit.sample import FloatScale
from swarmeda.search.results import Results
from swarmeda.spec.job import JobSpec
from swarmeda.tuning.fits import ReportTuning as Tuned

_RULE_STEP = 1e-6  # for the differences of the rules
_TOUCHES = 1e-6  # in ranges: a bound, a rule or a limit that is this near holds the fit


class _TooFewEvaluationsError(Exception):
    """The evaluations around the best point do not show how the residuals change in every direction."""


def linearize(
    spec: JobSpec, scale: FloatScale, near: Results, scaled: Floats, misfits: list[Misfit]
) -> "LinearizedFit | None":
    """From the nearest evaluations if they are enough, because far ones may lie beyond a jump. None if all are not."""
    distances = np.linalg.norm(scale.units(near.params) - scale.units(near.params[0]), axis=1)
    sizes, found = np.linalg.norm(scaled - scaled[0], axis=1), None
    slope = np.sort(sizes[1:] / distances[1:])[len(near) // 3] if len(near) > 2 else np.inf
    is_wild = (sizes > Tuned.WILD * slope * distances) & (sizes**2 > sum(misfit.size for misfit in misfits))
    for reach in Tuned.REACHES:
        rows = ~is_wild & (distances <= reach)
        with suppress(_TooFewEvaluationsError, np.linalg.LinAlgError):
            found = LinearizedFit(spec, scale, near.pick(rows), scaled[rows], misfits)
            if not found.is_rough:
                break
    return found


class LinearizedFit:
    """Everything is in the unit cube of `scale`."""

    def __init__(self, spec: JobSpec, scale: FloatScale, near: Results, scaled: Floats, misfits: list[Misfit]) -> None:
        self.point = scale.units(near.params[0])
        rules, rule_rows = _linear_rules(spec, scale, near.params[0])
        basis = _within_equalities(rules, rule_rows)
        steps = (scale.units(near.params[1:]) - self.point) @ basis
        if not 0 < basis.shape[1] < len(steps):
            raise _TooFewEvaluationsError

        # Only inner products matter, so a metric needs no more columns than there are evaluations.
        tables = (np.vstack((scaled[1:, misfit.columns] - misfit.residuals, misfit.influence)) for misfit in misfits)
        reduced = [np.asarray(np.linalg.qr(table.T, mode="r")).T for table in tables]
        changes, influence = np.hstack(reduced)[:-1], np.hstack(reduced)[-1]
        ends = np.cumsum([part.shape[1] for part in reduced])[:-1]
        estimate = estimate_jacobian(steps, changes)
        self.rank, self.is_rough = len(estimate.strengths), bool((estimate.strengths < Tuned.ROUGH).any())
        self._resolved = basis @ (estimate.resolved / estimate.strengths)  # each changes the residuals by 1
        responses = estimate.jacobian @ (estimate.resolved / estimate.strengths)
        grams = [part.T @ part for part in np.split(responses, ends)]
        self._hessian = np.sum([misfit.curvature * gram for misfit, gram in zip(misfits, grams, strict=True)], axis=0)
        self._gradient, inverse = influence @ responses, np.linalg.inv(self._hessian)
        self._gradient_error = float(np.square(influence).sum() * (estimate.strengths**-2.0).sum() / len(influence))
        self.misfits = [m.after_fitting(m.curvature * (inverse * g).sum()) for m, g in zip(misfits, grams, strict=True)]
        spread = np.sum([misfit.variance * gram for misfit, gram in zip(self.misfits, grams, strict=True)], axis=0)
        self.covariance: Floats = self._resolved @ inverse @ spread @ inverse @ self._resolved.T
        # What a shift by one standard error adds to the sum of squares.
        self.variance = float(np.nan_to_num((inverse * spread).sum())) / max(self.rank, 1)

        flat, effects = basis @ estimate.unresolved, np.linalg.norm(estimate.jacobian @ basis.T, axis=0)
        cancels = Tuned.CANCELS * (effects @ np.abs(flat)) > 1
        unseen = np.abs(flat).max(axis=0) * np.sqrt(max(self.variance, sum(m.negligible for m in misfits))) > 1
        if not (cancels | unseen).all():
            raise _TooFewEvaluationsError
        # The Jacobian's error tilts a flat direction a little towards the parameters that have no part in it.
        tilt = Tuned.RESOLVED * np.linalg.norm(self._resolved, axis=1)
        self.in_flat_direction: Bools = np.linalg.norm(flat, axis=1) > tilt
        self.has_effect: Bools = effects * np.linalg.norm(flat, axis=1) > Tuned.RESOLVED * np.sqrt(flat.shape[1])
        spans = np.linalg.qr(flat * np.maximum(effects, np.finfo(float).eps * effects.max())[:, None])[0]
        self.trade_offs: Bools = np.abs(spans @ spans.T) > Tuned.CANCELS  # which parameters can make up for which

        constraints = spec.metric_schema.constraints(near.values, near.others)
        limit_rows = estimate.model.jacobian(constraints[1:] - constraints[0]) @ basis.T
        rows, limits = np.vstack((rule_rows, limit_rows)), -np.concatenate((rules, constraints[0]))
        sizes = np.linalg.norm(rows @ basis, axis=1)
        moves = sizes > _TOUCHES * np.linalg.norm(rows, axis=1)  # all but the equalities
        self._rows, self._limits = rows[moves] / sizes[moves, None], limits[moves].clip(0) / sizes[moves]
        self.is_limited = bool((self._limits < np.maximum(_TOUCHES, 0.1 * self._errors(self._rows))).any())
        self._grid = np.array([1 / axis.levels if axis.levels else 0 for axis in scale.axes])

    @property
    def errors(self) -> Floats:
        return self._errors(np.eye(len(self.point)))

    @property
    def has_converged(self) -> bool:
        """Whether the Gauss-Newton step gains next to nothing, or no more than errors in the Jacobian explain."""
        if not self.rank:
            return True
        rows = np.vstack((self._rows, np.eye(len(self.point)), -np.eye(len(self.point)))) @ self._resolved
        limits = np.concatenate((self._limits, 1 - self.point, self.point)).clip(0)
        radius = 2 * np.linalg.norm(np.linalg.solve(self._hessian, self._gradient)) + np.finfo(float).tiny
        free = np.full(self.rank, np.inf)
        step = marquardt_step(self._hessian, self._gradient, float(radius), Region(-free, free, rows, limits))
        gain, moves = -2 * self._gradient @ step - step @ self._hessian @ step, np.abs(self._resolved @ step)
        if (is_stepped := self._grid > 0).any() and (moves < self._grid)[is_stepped].all():
            gain -= self._gain_between_levels(step, is_stepped)
        negligible = sum(misfit.negligible for misfit in self.misfits)
        return bool(gain <= max(Tuned.CONVERGED * self.variance + self._gradient_error, negligible))

    def _gain_between_levels(self, step: Floats, is_stepped: Bools) -> float:
        """The part of a step's gain that is lost if the floats with a `step` cannot move."""
        rows = self._resolved[is_stepped]
        return float(rows @ step @ np.linalg.pinv(rows @ np.linalg.solve(self._hessian, rows.T)) @ rows @ step)

    def _errors(self, rows: Floats) -> Floats:
        return np.sqrt(np.einsum("ij,jk,ik->i", rows, self.covariance, rows).clip(0))


def _linear_rules(spec: JobSpec, scale: FloatScale, params: Floats) -> tuple[Floats, Floats]:
    """The rules' columns at this point, and their gradients."""
    count = len(scale.axes)
    if (rules := spec.search_space.rules) is None:
        return np.empty(0), np.empty((0, count))
    moved = np.tile(params, (2 * count + 1, 1))
    moved[1:, scale.columns] = scale.values(scale.units(params) + _RULE_STEP * np.kron([[1], [-1]], np.eye(count)))
    values = rules.values(moved)
    return values[0], np.nan_to_num((values[1 : count + 1] - values[count + 1 :]).T / (2 * _RULE_STEP))


def _within_equalities(values: Floats, rows: Floats) -> Floats:
    """A basis of the steps that keep the equalities: pairs of rules that both hold the point, from opposite sides."""
    sizes = np.linalg.norm(rows, axis=1)
    holds = np.abs(values) < _TOUCHES * sizes
    normals = rows[holds] / sizes[holds, None]
    is_equality = (normals @ normals.T < _TOUCHES - 1).any(axis=1)
    return null_space(normals[is_equality], _TOUCHES) if is_equality.any() else np.eye(rows.shape[1])
