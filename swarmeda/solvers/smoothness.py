"""Tests whether a row of parameters is a curve, by comparing smooth moves with rough ones.

A smooth move is a cosine along the row. Its rough twin has the same steps with random signs. If neighbours have nothing
to do with each other, the two have effects of about the same size. Each move is made in both directions, which
separates its slope from its curvature.
"""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores, failed
from swarmeda.operators.subspaces import cosines, possible_curves
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.solvers.base import BatchSolver, SharedState
from swarmeda.tuning.subspaces import SmoothnessTuning as Tuned


class SmoothnessTest(BatchSolver):
    name = "smooth"
    saved = ("points", "values")

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        # The smoothed incumbent, that plus each smooth move, plus each rough one, and then the same with minus.
        self.points: Floats = np.empty((0, problem.dimensions))
        self.values: Floats = np.empty((0, 1 + problem.constraints))

    def start(self) -> None:
        if self.name in self.shared.structure.tested:
            return
        cube = UnitCube(self.problem)
        centre, moves = cube.scale(self.shared.incumbent), np.zeros((2, Tuned.DIRECTIONS, self.problem.dimensions))
        for curve in possible_curves(self.problem):
            basis = cosines(len(curve), Tuned.DIRECTIONS)
            centre[curve] = (basis @ centre[curve] @ basis / len(curve)).clip(0, 1)
            smooth = basis * self.rng.choice([-1, 1], (Tuned.DIRECTIONS, 1))
            moves[:, :, curve] = Tuned.STEP * np.array([smooth, smooth * self.rng.choice([-1, 1], smooth.shape)])
        self.points = cube.from_unit(np.vstack((centre, *(centre + moves), *(centre - moves))))
        self.values = np.full((len(self.points), self.values.shape[1]), np.nan)
        self.start_batch(len(self.points))

    def points_at(self, rows: Ints) -> Floats:
        return self.points[rows]

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        self.values[tags] = values
        super().tell(tags, points, scores, values)

    def on_batch_complete(self, scores: Scores) -> None:
        shared = self.shared
        shared.structure.tested.append(self.name)
        if failed(scores).all() or not self._moves_differ(np.where(failed(scores)[:, None], np.nan, self.values)):
            return
        # The incumbent's roughness is mostly chance. It stays only if smoothing has lost more than any move makes up.
        gaps = [shared.gap_to_incumbent(score) for score in scores[~failed(scores)].tolist()]
        rows = np.append(0, np.arange(1, len(scores)).reshape(2, 2, -1)[:, 0])  # the smooth points
        keeps_detail = min(gaps) > max(gaps) - min(gaps)
        shared.structure.curve = shared.incumbent if keeps_detail else self.points[rows[scores[rows].argmin()]]

    def _moves_differ(self, values: Floats) -> bool:
        changes = values[1:] / 2 - values[0] / 2
        changes = np.nan_to_num(changes / np.fmax.reduce(np.abs(changes)))  # so that no column outweighs the others
        forth, back = changes.reshape(2, 2, -1)
        slopes, curvatures = np.linalg.norm([forth - back, forth + back], axis=2)
        return bool(slopes[0] > Tuned.RATIO * slopes[1] or curvatures.max() > Tuned.RATIO * curvatures.min())
