"""The coordinates that a descent moves, as scaled variables: a step is a share of each coordinate's range."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful

_DOUBLINGS = 12  # of a step, in search of the next level: logarithmic levels are unevenly spaced


class Subspace(Stateful):
    """With more than `block_size` movable coordinates, it is a random block of them."""

    saved = ("columns",)

    def __init__(self, problem: Problem, movable: Bools, block_size: int | None = None) -> None:
        self.problem = problem
        self._evenly_spaced = (problem.low == -0.5) & (problem.high == problem.levels - 0.5)  # levels at 0, 1, 2, …
        self.movable = np.flatnonzero(movable)
        self._set_columns(self.movable[:block_size])
        self.is_block = len(self) < len(self.movable)

    def restore(self, state: dict[str, Any]) -> None:
        self._set_columns(state["columns"])

    def _set_columns(self, columns: Ints) -> None:
        self.columns, self.width = columns, (self.problem.high - self.problem.low)[columns]
        self.is_integer = self.problem.levels[columns] > 0  # or a stepped float, or a bool

    def __len__(self) -> int:
        return len(self.columns)

    def choose_block(self, rng: np.random.Generator) -> None:
        if self.is_block:
            self._set_columns(np.sort(rng.choice(self.movable, len(self), replace=False)))

    def steps(self, origin: Floats, points: Floats) -> Floats:
        return (points - origin)[..., self.columns] / self.width

    def points(self, origin: Floats, steps: Floats) -> Floats:
        points = np.tile(origin, (len(steps), 1))
        points[:, self.columns] += steps * self.width
        return points.clip(self.problem.low, self.problem.high)

    def steps_to_bounds(self, origin: Floats) -> tuple[Floats, Floats]:
        return self.steps(origin, self.problem.low), self.steps(origin, self.problem.high)

    def rounded(self, origin: Floats, step: Floats) -> Floats:
        """The step to the nearest levels."""
        if not self.is_integer.any():
            return step
        point, even = self.points(origin, step[None])[0], self._evenly_spaced
        # `snap` knows where logarithmic levels are, but it also repairs rules, which the others can do without.
        snapped = point if even[self.columns][self.is_integer].all() else self.problem.snap(point[None])[0]
        nearest = np.where(even, np.rint(point).clip(0, self.problem.levels - 1), snapped)
        return np.where(self.is_integer, self.steps(origin, nearest), step)

    def next_levels(self, origin: Floats, signs: Floats) -> Floats:
        """For each coordinate the step to its next level in this direction, or 0 if it has none."""
        found, levels = np.zeros(len(self)), self.problem.levels[self.columns]
        step = np.where(levels > 0, signs / np.maximum(levels, 1), 0)
        for _ in range(_DOUBLINGS):
            found = np.where(found == 0, self.rounded(origin, step), found)
            if found[levels > 0].all():
                break
            step = step * 2
        return found
