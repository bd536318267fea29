"""The coordinates that a descent moves: the floats, and the parameters with ordered levels."""

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.operators.covariance.margins import choices

MAX_COLUMNS = 128  # a step costs their cube, so with more, each descent moves a block of them
_DOUBLINGS = 12  # of a step, in search of the next level: logarithmic levels are unevenly spaced


class Frame(Stateful):
    saved = ("columns",)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._even = (problem.low == -0.5) & (problem.high == problem.levels - 0.5)  # levels at 0, 1, 2, …
        self.movable = np.flatnonzero(~choices(problem))
        self.columns: Ints = self.movable[:MAX_COLUMNS]

    def __len__(self) -> int:
        return len(self.columns)

    @property
    def partial(self) -> bool:
        return len(self.movable) > MAX_COLUMNS

    @property
    def span(self) -> Floats:
        return (self.problem.high - self.problem.low)[self.columns]

    @property
    def levelled(self) -> Bools:
        return self.problem.levels[self.columns] > 0

    def choose(self, rng: np.random.Generator) -> None:
        if self.partial:
            self.columns = np.sort(rng.choice(self.movable, MAX_COLUMNS, replace=False))

    def steps(self, origin: Floats, points: Floats) -> Floats:
        return (points - origin)[..., self.columns] / self.span

    def points(self, origin: Floats, steps: Floats) -> Floats:
        points = np.tile(origin, (len(steps), 1))
        points[:, self.columns] += steps * self.span
        return points.clip(self.problem.low, self.problem.high)

    def room(self, origin: Floats) -> tuple[Floats, Floats]:
        """The steps to the bounds."""
        return self.steps(origin, self.problem.low), self.steps(origin, self.problem.high)

    def rounded(self, origin: Floats, step: Floats) -> Floats:
        """The step to the nearest levels."""
        if not self.levelled.any():
            return step
        point = self.points(origin, step[None])[0]
        # `snap` knows where logarithmic levels are, but it also repairs rules, which the others can do without.
        snapped = point if self._even[self.columns][self.levelled].all() else self.problem.snap(point[None])[0]
        nearest = np.where(self._even, np.rint(point).clip(0, self.problem.levels - 1), snapped)
        return np.where(self.levelled, self.steps(origin, nearest), step)

    def next_levels(self, origin: Floats, signs: Floats) -> Floats:
        """For each coordinate the step to its next level in this direction, or 0 if it has none."""
        found = np.zeros(len(self))
        levels = self.problem.levels[self.columns]
        step = np.where(levels > 0, signs / np.maximum(levels, 1), 0)
        for _ in range(_DOUBLINGS):
            found = np.where(found == 0, self.rounded(origin, step), found)
            if found[levels > 0].all():
                break
            step = step * 2
        return found
