"""The model of the residuals and the constraints around a run's centre, from the nearest rows of the history."""

from functools import cached_property

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.models.taylor import NOISE_LEVELS, TaylorModel
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.tuning.fits import LeastSquaresTuning as Tuned

ROUNDOFF = 1e-9
_TINY = float(np.finfo(float).tiny)


def outputs_of(problem: Problem, rows: Ints) -> Floats:
    """Of these rows of the history: the residuals, a remainder, and the constraints.

    Compressed residuals only approximate the sum of squares, and the remainder is what they miss. With it the gradient
    is exact and only the Hessian is approximate, so the descent ends at the true minimum.
    """
    history = problem.history
    residuals, values = history.residuals[rows], history.objectives[rows, 0]
    remainders = values - np.square(residuals).sum(axis=1)
    remainders[np.abs(remainders) <= ROUNDOFF * values] = 0
    return np.column_stack((residuals, remainders, history.constraints[rows]))


def numeric_coordinates(problem: Problem) -> Bools:
    """Those that the model covers: floats, and numbers with three or more levels. A run never changes the others."""
    return problem.is_continuous | (problem.levels > 2)


def level_widths(problem: Problem) -> Floats:
    """Of each numeric coordinate, in the unit cube. A float has 0."""
    levels = problem.levels[numeric_coordinates(problem)]
    return np.where(levels > 0, 1 / np.maximum(levels, 1), 0)


class ResidualModel:
    """The centre is in the unit cube. A *step* has only the numeric coordinates, and `scales` measure its length."""

    def __init__(
        self, cube: UnitCube, centre: Floats, outputs: Floats, scales: Floats, radius: float, noise: float
    ) -> None:
        self.cube, self.centre, self.outputs, self.scales = cube, centre, outputs, scales
        problem, history = cube.problem, cube.problem.history
        self.numeric, self.level_widths = numeric_coordinates(problem), level_widths(problem)
        self.residuals, self.constraints = slice(problem.residuals), slice(problem.residuals + 1, None)  # of outputs

        units = cube.scale(history.points)
        steps, succeeded = self.steps_to(units), np.isfinite(history.scores)
        alike, distances = self.covers(units) & ~history.approximate, self.length(steps)
        self.tried = steps[alike]
        usable = alike & succeeded & (distances > 0) & np.isfinite(history.residuals[:, 0])
        # Much better results are those of other runs. They would only draw this one to a basin that is known already.
        own_value = np.square(outputs[self.residuals]).sum() + outputs[problem.residuals]
        usable &= (history.scores.real > 0) | (history.scores.imag > Tuned.OTHER_RUNS * own_value)
        rows = np.flatnonzero(usable)[::-1]
        order = np.maximum(distances[rows], radius).argsort(kind="stable")  # within the radius, the latest first
        rows = rows[order[: Tuned.ROWS[0] * len(scales) + Tuned.ROWS[1]]]
        self._steps, self.changes = steps[rows], outputs_of(problem, rows) - outputs

        # A wild result, such as one at a pole or a penalty, says nothing about the centre.
        sizes = np.linalg.norm(self.changes[:, self.residuals], axis=1)
        slope = np.sort(sizes / distances[rows])[len(rows) // 3] if len(rows) else 0.0
        usual = Tuned.WILD * (np.linalg.norm(outputs[self.residuals]) + slope * distances[rows])
        self._roughness = Tuned.ROUGHNESS * (sizes / (usual + _TINY)).clip(1, 1e20) ** 4
        self.taylor = self._fit(noise)

    @cached_property
    def jacobian(self) -> Floats:
        return self.taylor.jacobian(self.changes)

    @cached_property
    def effects(self) -> Floats:
        """How fast the residuals change with each coordinate."""
        return np.linalg.norm(self.jacobian[self.residuals], axis=0) + _TINY

    def most_likely_noise(self) -> float:
        changes = self.changes[:, self.residuals]
        return float(max(NOISE_LEVELS, key=lambda noise: self._fit(noise).evidence(changes)[0]))

    def predict(self, step: Floats) -> tuple[Floats, Floats]:
        """The outputs after this step, and their Jacobian there."""
        weights, slopes = self.taylor.weights(step)
        return self.outputs + weights @ self.changes, (slopes @ self.changes).T

    def points(self, steps: Floats) -> Floats:
        """Where these steps would be evaluated: within the bounds and the rules, and on the levels."""
        units = np.tile(self.centre, (len(steps), 1))
        units[:, self.numeric] += steps
        return self.cube.snap(units)

    def steps_to(self, units: Floats) -> Floats:
        return (units - self.centre)[..., self.numeric]

    def covers(self, units: Floats) -> Bools:
        """Which points differ from the centre only in numeric coordinates."""
        return np.asarray((np.abs(units - self.centre)[:, ~self.numeric] < ROUNDOFF).all(axis=1))

    def length(self, steps: Floats) -> Floats:
        return np.sqrt(np.square(steps / self.scales).sum(axis=-1))

    def radii(self, radius: float, jumps: bool) -> Floats:
        """The trust region's half-axes. Where a level is wider than that, it is one level with `jumps`, or else 0."""
        radii = radius * self.scales
        return np.where(self.level_widths <= radii, radii, self.level_widths * jumps)

    def _fit(self, noise: float) -> TaylorModel:
        return TaylorModel(self._steps, Tuned.LENGTH * self.scales, noise, self._roughness, Tuned.SLOPE)
