"""A result with the slopes of all its numbers, and the curvature that a series of those reveals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful

_MAX_PAIRS = 40
_MAX_NUMBERS = 30_000  # in the remembered changes of slopes
_DAMPING = 0.2  # Powell's: one update leaves at least this share of the curvature along its step
_LATEST = 3  # steps, whose mean curvature is assumed in the directions that none has explored
_FLATTEST = 1e-3  # the least curvature that is assumed, against the objective's slope


@dataclass(frozen=True)
class Tangent:
    point: Floats
    values: Floats
    slopes: Floats  # a row for each value

    @cached_property
    def steepness(self) -> Floats:
        """The length of each row. A constraint divided by it is a distance, whatever its units."""
        return np.hypot.reduce(self.slopes, axis=1, initial=0)

    @property
    def feasible(self) -> bool:
        return bool((self.values[1:] <= 0).all())

    def arrays(self) -> list[Floats]:
        return [self.point, self.values, self.slopes]


def bent(hessian: Floats, step: Floats, curvature: float) -> Floats:
    """The nearest positive matrix that has about this `step·hessian·step`."""
    pull = hessian @ step
    old = float(step @ pull)
    return hessian + np.outer(pull, pull / old) * (max(curvature / old, _DAMPING) - 1) if old > 0 else hessian


class Bends(Stateful):
    """How every slope changed over the latest steps.

    Each constraint's changes are kept apart, so that new multipliers also apply to what was learnt before.
    """

    saved = ("steps", "changes")

    def __init__(self) -> None:
        self.steps: list[Floats] = []
        self.changes: list[Floats] = []

    def forget(self) -> None:
        self.steps, self.changes = [], []

    def add(self, step: Floats, change: Floats) -> None:
        keep = min(_MAX_PAIRS, max(2, _MAX_NUMBERS // change.size))
        self.steps, self.changes = [*self.steps, step][-keep:], [*self.changes, change][-keep:]

    def hessian(self, multipliers: Floats, tangent: Tangent, radius: float) -> Floats:
        """Of the Lagrangian, by damped BFGS. With nothing learnt yet, the step downhill reaches about `radius`."""
        n, steepness = tangent.slopes.shape[1], tangent.steepness[0] or 1.0
        if not self.steps:
            return np.eye(n) * (steepness / (radius * np.sqrt(n)))
        steps, changes = np.array(self.steps), np.append(1, multipliers) @ np.array(self.changes)
        along = np.abs((steps * changes).sum(axis=1)) / (steps * steps).sum(axis=1)
        start = max(along[-_LATEST:].mean(), _FLATTEST * steepness)
        hessian = np.eye(n)
        for step, change in zip(steps, changes / start, strict=True):
            pull = hessian @ step
            old, new = step @ pull, step @ change
            if new < _DAMPING * old:
                share = (1 - _DAMPING) * old / (old - new)
                change, new = share * change + (1 - share) * pull, _DAMPING * old
            hessian += change[:, None] * (change / new) - pull[:, None] * (pull / old)
        return hessian * start + np.eye(n) * (1e-10 * start * hessian.diagonal().max())
