"""Ranks infeasible results so that no constraint counts for more because its numbers are larger."""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.scores import Scores, failed, violation
from swarmeda.core.state import Stateful

_FLOATS = np.finfo(float)


class Scales(Stateful):
    """A constraint's unit is the middle size of its first values. It then stays, so that all scores compare."""

    saved = ("units",)

    def __init__(self, constraints: int) -> None:
        self.units = np.zeros(constraints)

    def rescored(self, scores: Scores, constraints: Floats) -> Scores:
        if not len(self.units):
            return scores
        constraints = np.where(np.isfinite(constraints), constraints, 0)
        for column in np.flatnonzero((self.units == 0) & constraints.any(axis=0)):
            sizes = np.sort(np.abs(constraints[constraints[:, column] != 0, column]))
            self.units[column] = sizes[len(sizes) // 2]
        with np.errstate(over="ignore", under="ignore"):
            sums = (np.maximum(constraints, 0) / np.where(self.units > 0, self.units, 1)).sum(axis=1)
        scores = scores.copy()
        broken = (violation(scores) > 0) & ~failed(scores)
        scores.real[broken] = sums.clip(_FLOATS.tiny, _FLOATS.max)[broken]
        return scores
