"""The neighbours of points in a space that has orders, subsets or assignments, and any other parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.operators.moves import Rounded, covered
from swarmeda.operators.unit_cube import UnitCube, log_uniform
from swarmeda.tuning.combinatorial import CombinatorialTuning
from swarmeda.tuning.combinatorial import MoveTuning as Tuned


def is_combinatorial(problem: Problem) -> bool:
    """Whether orders, subsets and assignments are a large part of the space."""
    if not (problem.orders or problem.subsets or problem.lists):
        return False
    neighbourhood = Neighbourhood(problem)
    items = sum(structure.items for structure in neighbourhood.structures)
    others = neighbourhood.items - items
    return items >= max(CombinatorialTuning.MIN_ITEMS, CombinatorialTuning.MIN_ITEMS_PER_OTHER * others)


class Neighbourhood:
    """Its points are rounded, and have the smallest type of number that holds them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.cube = problem, UnitCube(problem)
        self.structures = self.cube.structures
        self.others = ~covered(self.structures, problem.dimensions)  # the coordinates of all other parameters
        self._other_parameters, self._other_index = np.unique(
            self.cube.parameter_index[self.others], return_inverse=True
        )
        others = len(self._other_parameters)
        self.items = sum(structure.items for structure in self.structures) + others
        self.size = sum(structure.neighbours for structure in self.structures) + others * Tuned.NEIGHBOURS_OF_A_NUMBER
        self.dtype: np.dtype[Any] = np.dtype(float) if others else np.min_scalar_type(max(problem.levels.max(), 1))
        # By the root, a few floats beside a long order still get their turn.
        shares = np.sqrt([*(structure.items for structure in self.structures), others])
        self._limits = (shares / shares.sum()).cumsum()[:-1]

    def snap(self, points: Rounded) -> Rounded:
        return self.problem.snap(points.astype(float)).astype(self.dtype)

    def move(self, rng: np.random.Generator, points: Rounded, same_part: bool = False) -> Rounded:
        """One random move for each point. It may break a rule, or change a parameter that is not active.

        A move changes one part: a structure, or the other parameters.
        """
        moved, parts = points.copy(), self._limits.searchsorted(rng.random(len(points)))
        if same_part:
            parts[:] = parts[0]
        for part, structure in enumerate(self.structures):
            if len(rows := np.flatnonzero(parts == part)):
                moved[rows, structure.columns] = structure.move(rng, points[rows, structure.columns])
        if len(rows := np.flatnonzero(parts == len(self.structures))):
            moved[rows] = self._move_others(rng, points[rows])
        return moved

    def around(self, rng: np.random.Generator, point: Rounded, count: int) -> Rounded:
        return self.move(rng, np.tile(point, (count, 1)))

    def replay(self, points: Rounded, before: Rounded, after: Rounded) -> Rounded:
        """Makes to each point's structures the change that led from `before` to `after`."""
        moved = points.copy()
        for structure in self.structures:
            columns = structure.columns
            moved[:, columns] = structure.replay(points[:, columns], before[:, columns], after[:, columns])
        return moved

    def walk(
        self, rng: np.random.Generator, point: Rounded, loss: Callable[[Rounded], Floats], heats: Floats, moves: int
    ) -> Rounded:
        """For each temperature, draws the next point among so many neighbours and itself, by Boltzmann's weights."""
        for heat in heats:
            candidates = self.around(rng, point, moves)
            candidates[0] = point
            point = candidates[(loss(candidates) - heat * rng.gumbel(size=moves)).argmin()]
        return point

    def _move_others(self, rng: np.random.Generator, points: Floats) -> Floats:
        """Gaussian steps of all sizes, mostly in one parameter."""
        cube, count = self.cube, len(points)
        draws = rng.random((count, len(self._other_parameters)))
        chosen = draws <= np.maximum(rng.random((count, 1)) ** 2, draws.min(axis=1, keepdims=True))
        changed = np.zeros(points.shape, bool)
        changed[:, self.others] = chosen[:, self._other_index]
        stepped = cube.step(rng, cube.scale(points), log_uniform(rng, *Tuned.STEPS, count))
        return self.problem.round(np.where(changed, cube.from_unit(stepped), points))
