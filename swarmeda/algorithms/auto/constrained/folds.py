"""Equalities that were written as `abs(h) - tolerance`: finds them by their crease, and makes two smooth walls of each.

Such a constraint c keeps its place among the values, as `h - tolerance`, and `-h - tolerance` is added at their end.
Which sign h has at a point is not reported. It takes one more evaluation, a tiny step away, to see which way c slopes.
"""

import numpy as np

from swarmeda.algorithms.auto.constrained.tangent import Tangent
from swarmeda.algorithms.auto.constrained.walk import Walk
from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful

_SHORT = 0.1  # within a step this long, a slope that reverses is a crease and not a curve
_ALIKE = 1.5  # the factor within which the slopes on a crease's two sides agree
_SHORTEST, _ABOVE_NOISE = 1e-8, 30  # a sidestep is at least so long, and changes a value by so many times its noise
_FIRST_DEPTH = 1e-4  # as a distance. Too large a guess is corrected at the first short step across the crease


class Folds(Stateful):
    saved = ("columns", "depths")

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.columns: Ints = np.empty(0, np.int64)  # among the values
        self.depths: Floats = np.empty(0)  # the tolerance of each, as far as it is known

    def __len__(self) -> int:
        return len(self.columns)

    def mirrored(self, rows: Floats, sign: float) -> Floats:
        """Rows that describe the reported values, with those for the added walls."""
        return np.concatenate((rows, sign * rows[self.columns]))

    def opened(self, reported: Floats, flipped: Bools | bool = False) -> Floats:
        near = reported[..., self.columns]
        far = -2 * self.depths - near
        values = np.concatenate((reported, np.where(flipped, near, far)), axis=-1)
        values[..., self.columns] = np.where(flipped, far, near)
        return values

    def reported(self, values: Floats) -> Floats:
        reported = values[: len(values) - len(self)].copy()
        reported[self.columns] = np.maximum(reported[self.columns], values[len(reported) :])
        return reported

    def flipped(self, values: Floats) -> Bools:
        """Where h is negative."""
        return values[..., values.shape[-1] - len(self) :] > values[..., self.columns]

    def reopened(self, values: Floats) -> Floats:
        """With the depths as they are now."""
        return self.opened(self.reported(values), self.flipped(values))

    def in_doubt(self, reported: Floats, step: Floats) -> Ints:
        """The known folds, and after a short step the constraints that it broke by more than they were ever met."""
        count = self.problem.constraints
        suspect = (reported[1 : 1 + count] > self._deepest()) & (np.abs(step).max() < _SHORT)
        suspect[np.array(self.problem.bands, np.int64).ravel()] = False
        return np.union1d(self.columns, 1 + np.flatnonzero(suspect))

    def sidestep(self, walk: Walk, trial: Floats, reported: Floats) -> Floats:
        """A tiny step from the trial that moves every constraint that may have a crease. Zeros if none may."""
        here, frame = walk.here, walk.frame
        columns = self.in_doubt(reported, frame.steps(here.point, trial))
        columns = columns[here.steepness[columns] > 0]
        rows = here.slopes[columns] / here.steepness[columns, None]
        if not (len(columns) and np.isfinite(rows).all()):
            return np.zeros(len(frame))
        size = max(_SHORTEST, _ABOVE_NOISE * (walk.noise[columns] / here.steepness[columns]).max())
        low, high = frame.room(trial)
        free = ~frame.levelled & (np.minimum(high, -low) > size)
        return np.asarray(size * np.linalg.lstsq(rows * free, np.ones(len(rows)), rcond=1e-2)[0])

    def discover(self, here: Tangent, columns: Ints, ratios: Floats) -> Ints:
        """From how these columns' slopes compare with those `here`. Returns the new folds, which it does not add."""
        return np.setdiff1d(columns[(ratios < -1 / _ALIKE) & (ratios > -_ALIKE)], self.columns)

    def add(self, base: Tangent, columns: Ints) -> Tangent:
        """Returns the tangent with the new walls."""
        depths = np.maximum(_FIRST_DEPTH * base.steepness[columns], self._deepest()[columns - 1])
        self.columns, self.depths = np.append(self.columns, columns), np.append(self.depths, depths)
        values = np.append(base.values, -2 * depths - base.values[columns])
        return Tangent(base.point, values, np.vstack((base.slopes, -base.slopes[columns])))

    def sound(self, here: Tangent, step: Floats, reported: Floats, flipped: Bools) -> None:
        """A short step across a crease shows its depth: what is missing from the change that the slope predicts."""
        change = np.abs(here.slopes[self.columns] @ step)
        depths = (change - self.reported(here.values)[self.columns] - reported[self.columns]) / 2
        clear = (flipped != self.flipped(here.values)) & (depths > change * (0.02 + 3 * np.linalg.norm(step)))
        self.depths = np.maximum(np.where(clear, depths, self.depths), self._deepest()[self.columns - 1])

    def _deepest(self) -> Floats:
        return -np.fmin.reduce(self.problem.history.constraints, axis=0, initial=0)
