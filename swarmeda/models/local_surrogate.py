"""What the results around a point say of its neighbourhood: hopeful objectives, and cautious constraints."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.models.nearby import LocalGP
from swarmeda.operators.unit_cube import UnitCube, square_distances

# Each forecast draws its own attitude up to these, in deviations, so that some steps explore and others are safe.
_HOPE, _CAUTION = 1.0, 1.0
_RISKS = (0.2, 0.7)  # and between these, the chance of a failure that it accepts
_MAX_CONSTRAINTS = 30  # the ones that are nearest to binding are modelled
_PROBE = 0.05  # the step of a slope, in reaches


class LocalSurrogate:
    """From these rows of the history. If some of them failed, the risk of that is one more constraint."""

    def __init__(self, cube: UnitCube, rows: Ints, rng: np.random.Generator) -> None:
        problem, history = cube.problem, cube.problem.history
        self.points = cube.scale(history.points[rows])
        objectives, constraints = history.objectives[rows], history.constraints[rows]
        valued, checked = np.isfinite(objectives).all(axis=1), np.isfinite(constraints).all(axis=1)
        columns = _binding(constraints[checked])
        constraints = constraints[:, columns]
        # Caution on both sides of a narrow band would leave no room in it.
        banded = np.isin(columns, problem.bands)
        hope, caution = np.full(problem.objectives, -_HOPE * rng.random()), _CAUTION * rng.random() * ~banded
        self.objectives = problem.objectives
        self.shifts = np.append(hope, caution)
        self.scales = np.abs(constraints[checked] / len(rows)).sum(axis=0) + 1e-300
        if (valued == checked).all() or not len(columns):
            self.models = [LocalGP(self.points[valued], np.hstack((objectives, constraints))[valued])]
        else:
            self.models = [
                LocalGP(self.points[valued], objectives[valued]),
                LocalGP(self.points[checked], constraints[checked]),
            ]
        # A failure that broke a constraint is explained by it.
        self.failed = ~(valued & checked) & ~(constraints > 0).any(axis=1)
        self.risk = rng.uniform(*_RISKS)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The objectives, and the constraints in shares of their typical size."""
        shifts = np.split(self.shifts, [self.objectives] * (len(self.models) - 1))
        values = np.hstack([model.predict(points, own) for model, own in zip(self.models, shifts, strict=True)])
        constraints = values[:, self.objectives :] / self.scales
        if self.failed.any():  # a vote, in which near results count for far more
            weights = (square_distances(points, self.points) + 1e-18) ** -2
            constraints = np.column_stack((constraints, weights @ self.failed / weights.sum(axis=1) - self.risk))
        return np.nan_to_num(values[:, : self.objectives]), np.nan_to_num(constraints).clip(-1e9, 1e9)

    def slopes(self, point: Floats, reach: float) -> Floats:
        """Of the constraints, a row for each."""
        steps = _PROBE * reach * np.eye(len(point))
        ahead, behind = np.split(self(np.vstack((point + steps, point - steps)))[1], 2)
        return (ahead - behind).T / (2 * _PROBE * reach)


def _binding(constraints: Floats) -> Ints:
    """The columns that are broken here, or would be within as much again as they vary."""
    if not constraints.size:
        return np.empty(0, np.int64)
    highest, lowest = constraints.max(axis=0) / 2, constraints.min(axis=0) / 2
    nearness = highest / (highest - lowest + 1e-300)
    columns = np.argsort(-nearness, kind="stable")[:_MAX_CONSTRAINTS]
    return np.sort(columns[nearness[columns] > -1])
