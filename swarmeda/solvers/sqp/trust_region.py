"""One major iteration of SQP: the trial steps between one Jacobian and the next, judged by the l1 merit function.

A Jacobian costs an evaluation for each coordinate and a trial costs one. So each trial corrects the model by a secant
update, and leads to another for as long as that pays: a second-order correction, or a further step downhill.
"""

from functools import partial
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import Stateful
from swarmeda.numerics.bfgs import CurvaturePairs, damped_bfgs, with_curvature
from swarmeda.numerics.subspace import Subspace
from swarmeda.solvers.sqp.subproblem import Linearization, LinearizedConstraints, Subproblem, dive_and_round
from swarmeda.tuning.solvers import TrustRegionTuning as Tuned

_MIN_STEP, _MIN_MARGIN = 1e-13, 1e-14


def _contracts(next_step: Floats, step: Floats) -> bool:
    return bool(np.linalg.norm(next_step) < Tuned.CONTRACTION * np.linalg.norm(step))


class TrustRegionIteration(Stateful):
    saved = (
        *("pairs", "hessian", "multipliers", "penalties", "radius", "restoring", "moves_integers", "keep_off_bounds"),
        *("equality_pairs", "noise", "backoff", "target", "predicted_merit", "predicted_reduction", "step_norm"),
        *("trials", "shrinks", "feasibility_first"),
    )
    _MODELS = ("base", "latest", "best")

    def __init__(self, subspace: Subspace) -> None:
        self.subspace = subspace
        empty = np.empty(0)
        self.base = Linearization(empty, empty, empty)  # where the Jacobian was measured
        self.latest = self.best = self.base  # of the trials, with estimated Jacobians
        self.pairs = CurvaturePairs()  # of whole Jacobians, so that new multipliers also apply to older pairs
        self.hessian: Floats = empty  # of the Lagrangian
        self.multipliers = self.penalties = empty
        self.radius = Tuned.FIRST_RADIUS
        self.restoring = False  # feasibility restoration: the objective is ignored
        self.feasibility_first = False  # restore whenever the base is infeasible, and not only if the QP fails
        self.moves_integers = True
        self.keep_off_bounds = False
        self.equality_pairs: Ints = np.empty((0, 2), np.int64)
        self.noise = empty  # of each value
        self.backoff = empty  # a distance to keep from each boundary
        self.target: Floats = empty  # the next trial
        self.predicted_merit = 0.0  # there
        self.predicted_reduction = self.step_norm = 0.0  # of the latest step from the base
        self.trials = self.shrinks = 0

    def state(self) -> dict[str, Any]:
        models = {name: getattr(self, name) for name in self._MODELS}
        return super().state() | {name: [each.point, each.values, each.jacobian] for name, each in models.items()}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        for name in self._MODELS:
            setattr(self, name, Linearization(*state[name]))

    def reset(self, constraints: int) -> None:
        self.pairs.clear()
        self.multipliers = self.penalties = self.backoff = np.zeros(constraints)
        self.radius = Tuned.FIRST_RADIUS

    @property
    def actual_reduction(self) -> float:
        return self.merit(self.base.values) - self.merit(self.best.values)

    @property
    def moved(self) -> bool:
        return not np.array_equal(self.best.point, self.base.point)

    @property
    def lagrangian_noise(self) -> float:
        return float(self.noise[0] + np.abs(self.multipliers) @ self.noise[1:])

    def merit(self, values: Floats) -> float:
        """The objective plus the penalized violations, or while restoring the distance to feasibility."""
        violations = np.maximum(values[1:], 0)
        if self.restoring:
            units = np.maximum(self.base.gradient_norms[1:], self.base.values[1:])
            return float(np.linalg.norm(violations / np.where(units > 0, units, np.inf)))
        merit = float(values[0] + self.penalties @ violations)
        return merit if np.isfinite(merit) else np.inf

    def start(self, base: Linearization) -> bool:
        """Plan the first trial. False if no step predicts a reduction."""
        self.base = self.best = base
        self.shrinks = 0
        self._follow_multipliers()
        if len(self.pairs) and self._first_step() and not self.restoring:  # which has found better multipliers
            self._follow_multipliers()
        return self._first_step()

    def on_trial(self, point: Floats, values: Floats, incumbent: float) -> bool:
        """Learn from a trial, and plan another unless the iteration is over. `incumbent` is the best feasible value."""
        self.trials += 1
        before, step = self.latest, self.subspace.steps(self.latest.point, point)
        lacks_objective = np.isnan(values[0]) and not self.restoring
        if np.isnan(values[1:]).any() or (lacks_objective and (values[1:] <= 0).all()) or not step.any():
            problem = self.subspace.problem
            on_bound = (point <= problem.low) | (point >= problem.high)
            self.keep_off_bounds |= bool(on_bound[self.subspace.columns].any())
            return not self.moved and self._shrink_radius(0.5)
        residuals = values - before.values - before.jacobian @ step
        predicted_sizes = np.abs(before.values) + before.gradient_norms * np.linalg.norm(step)
        if ((values > 0) & (residuals > Tuned.MAX_MODEL_ERROR * predicted_sizes) & (predicted_sizes > 0))[1:].any():
            return not self.moved and self._shrink_radius(0.5)
        self.latest = self._secant_update(point, values, step, residuals)
        errors = np.nan_to_num(np.abs(residuals[1:]) / self.latest.gradient_norms[1:])
        # The next error will be about as much smaller than this one as this one is than its step.
        active_error = errors[(self.multipliers != 0) | (values[1:] > 0)].max(initial=0)
        margins = errors * min(0.5, 2 * active_error / np.linalg.norm(step))
        next_step = self._plan_step(margins)
        improved = self.merit(values) < self.merit(self.best.values)
        if improved:
            self.best = Linearization(point, values, self.latest.jacobian)
        elif next_step is not None and not (self.restoring or self.latest.feasible or _contracts(next_step, step)):
            next_step = self._plan_step(margins, correction_only=True)
        if next_step is not None and self.trials < Tuned.MAX_TRIALS:
            contracts = _contracts(next_step, step)
            noise = Tuned.NOISE_SHARE * self.lagrangian_noise * (not self.restoring)
            needed = max(Tuned.MIN_FURTHER_REDUCTION * self.actual_reduction, noise)
            if (improved or contracts) and self.merit(self.best.values) - self.predicted_merit > needed:
                return True
            if contracts and not self.latest.feasible and not self.restoring and self.predicted_merit < incumbent:
                return True
        if self.moved:
            self._update_radius()
            return False
        # The lowest point of the parabola that starts as predicted and ends as found.
        excess = self.predicted_reduction + self.merit(values) - self.merit(self.base.values)
        return self._shrink_radius(self.predicted_reduction / excess / 2 if excess > 0 else 0.5)

    def _follow_multipliers(self) -> None:
        """Lets the penalties fade, and builds the Hessian. With no pairs yet, a step reaches about the radius."""
        self.penalties = self.penalties * Tuned.PENALTY_MEMORY
        n, norm = len(self.subspace), self.base.gradient_norms[0] or 1.0
        if not len(self.pairs):
            self.hessian = np.eye(n) * (norm / (self.radius * np.sqrt(n)))
            return
        s, y = self.pairs.s, np.append(1, self.multipliers) @ self.pairs.y
        curvatures = np.abs((s * y).sum(axis=1)) / (s * s).sum(axis=1)
        self.hessian = damped_bfgs(s, y, max(curvatures[-Tuned.RECENT_PAIRS :].mean(), Tuned.MIN_CURVATURE * norm))

    def _first_step(self) -> bool:
        base, margins = self.base, np.zeros(len(self.penalties))
        self.latest, self.trials = base, 0
        self.restoring = bool(np.isnan(base.values[0])) or (self.feasibility_first and not base.feasible)
        step = None if self.restoring else self._plan_step(margins)
        violated_and_flat = (base.values[1:] > 0) & (base.gradient_norms[1:] == 0)
        if (step is None or violated_and_flat.any()) and not base.feasible:
            self.restoring = True
            step = self._plan_step(margins)
        if step is None:
            return False
        self.predicted_reduction = self.merit(base.values) - self.predicted_merit
        self.step_norm = float(np.abs(step).max())
        if self.restoring:
            return self.predicted_reduction > 1e-4 * self.merit(base.values)
        needed = max(1e-13 * abs(base.values[0]), Tuned.FIRST_NOISE_SHARE * self.lagrangian_noise)
        return not base.feasible or self.predicted_reduction > needed

    def _shrink_radius(self, share: float) -> bool:
        self.radius = self.step_norm * (min(max(share, 0.1), 0.5) if share > 0 else 0.25)
        self.shrinks += 1
        return self.shrinks <= Tuned.MAX_SHRINKS and self._first_step()

    def _update_radius(self) -> None:
        length = float(np.abs(self.subspace.steps(self.base.point, self.best.point)).max())
        if self.actual_reduction > 0.5 * self.predicted_reduction:
            self.radius = min(1.0, max(self.radius, Tuned.GROWTH * length))
        elif self.actual_reduction < 0.1 * self.predicted_reduction:
            self.radius = max(length, self.radius / 4)

    def _secant_update(self, point: Floats, values: Floats, step: Floats, residuals: Floats) -> Linearization:
        """The model at a trial. Residuals are blamed on curvature if the Jacobian was measured, and else on it."""
        before, measured = self.latest, self.trials == 1
        dual = step / (step @ step)
        change = np.outer(np.where(np.abs(residuals) > 3 * self.noise, residuals, 0), dual) * (2 if measured else 1)
        if not self.restoring:
            # The Lagrangian's second-order term, as found and as the Hessian has it.
            found, assumed = residuals[0] + self.multipliers @ residuals[1:], step @ self.hessian @ step / 2
            change[0] = -self.multipliers @ change[1:]
            if np.isnan(found):
                values = np.append(before.values[0] + before.jacobian[0] @ step + assumed, values[1:])
                values[0] -= self.multipliers @ residuals[1:]
            elif abs(found - assumed) > 3 * self.lagrangian_noise:
                if measured:
                    self.hessian = with_curvature(self.hessian, step, 2 * found)
                else:
                    change[0] += (found - assumed) * dual
            change[0] += self.hessian @ step
        return Linearization(point, values, before.jacobian + change)

    def _plan_step(self, margins: Floats, correction_only: bool = False) -> Floats | None:
        """The step from the latest trial to the next, if there is one. A correction only returns to feasibility."""
        model, subspace, is_integer = self.latest, self.subspace, self.subspace.is_integer
        if self.restoring:  # steps that aim at a convex boundary approach it from outside, and never cross it
            distances = np.nan_to_num(model.values[1:] / model.gradient_norms[1:], posinf=0)
            margins = margins + (distances > 0) * np.maximum(Tuned.OVERSHOOT * distances, Tuned.MIN_OVERSHOOT)
        constraints = LinearizedConstraints(model, margins + self.backoff + _MIN_MARGIN, self.equality_pairs)
        solve: Subproblem = partial(constraints.qp_step, self.hessian)
        if self.restoring or correction_only:
            solve = constraints.restoration_step
        low, high = subspace.steps_to_bounds(model.point)
        share = np.where(is_integer, 1, Tuned.FRACTION_TO_BOUNDARY if self.keep_off_bounds else 1)
        low = np.minimum(subspace.rounded(model.point, np.maximum(share * low, -self.radius)), 0)
        high = np.maximum(subspace.rounded(model.point, np.minimum(share * high, self.radius)), 0)
        found = dive_and_round(solve, subspace, model.point, low, high) if self.moves_integers else None
        if is_integer.any() or not self.moves_integers:
            fixed = solve(np.where(is_integer, 0, low), np.where(is_integer, 0, high))
            found = fixed if fixed and not (found and found.cost < fixed.cost) else found
        if found is None or not np.abs(found.step).max() > (_MIN_STEP if model.feasible else 0):
            return None
        self.target = subspace.points(model.point, found.step[None])[0]
        values = model.values + model.jacobian @ found.step
        if correction_only:
            values[0] += found.step @ self.hessian @ found.step / 2
        elif not self.restoring:
            self.multipliers = found.multipliers
            self.penalties = np.maximum(self.penalties, Tuned.PENALTY_FACTOR * np.abs(found.multipliers))
            values[0] = model.values[0] + found.cost
        self.predicted_merit = self.merit(values)
        return found.step
