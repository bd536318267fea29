"""The table of results that the models read: points in the unit cube, with their objectives and constraints."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.models.gp import MAX_RESULTS
from swarmeda.models.penalties import find_penalties
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.tuning.models import FittingTuning as Tuned


@dataclass(frozen=True)
class Observations:
    """One row per result. What was not measured is NaN."""

    cube: UnitCube
    units: Floats
    objectives: Floats  # to be minimized
    constraints: Floats  # met when at most 0
    approximate: Bools  # stopped early, or measured outside the space. Models learn from them, with some doubt
    count: int  # of all results so far, in the table or not

    @classmethod
    def of(cls, cube: UnitCube) -> Self:
        """The problem's history, oldest first. A penalty value appears as the failure that it stands for."""
        history = cube.problem.history
        _, objectives, constraints = find_penalties(cube.problem)
        return cls(cube, cube.scale(history.points), objectives, constraints, history.approximate, history.count)

    def __len__(self) -> int:
        return len(self.units)

    def take(self, rows: Ints | Bools) -> Self:
        columns = {name: getattr(self, name)[rows] for name in ("units", "objectives", "constraints", "approximate")}
        return replace(self, **columns)

    @property
    def measured(self) -> Bools:
        return np.asarray(np.isfinite(self.objectives).all(axis=1) & np.isfinite(self.constraints).all(axis=1))

    @property
    def violating(self) -> Bools:
        return np.asarray((self.constraints > 0).any(axis=1))

    @property
    def failed(self) -> Bools:
        """Failed for a reason that no violated constraint explains."""
        return ~(self.measured | self.approximate | self.violating)

    def training_set(self) -> Self:
        """As many rows as a Gaussian process can take: the best first, then a spread of the others, then the latest."""
        with np.errstate(over="ignore"):
            violations = np.where(self.failed, np.inf, np.fmax(self.constraints, 0).sum(axis=1))
        rows = np.lexsort((self.objectives[:, 0], violations))
        if len(rows) > MAX_RESULTS:
            best = int(Tuned.BEST_SHARE * MAX_RESULTS)
            # Without the latest, a poor result would leave the model as it was, and its point would be chosen again.
            rest = np.sort(rows[best:])
            older, latest = np.split(rest, [len(rest) - (MAX_RESULTS - best) // 2])
            spread = older[np.linspace(0, len(older) - 1, MAX_RESULTS - best - len(latest)).astype(int)]
            rows = np.concatenate((rows[:best], spread, latest))
        return self.take(rows)
