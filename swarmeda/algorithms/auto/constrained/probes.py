"""Finite differences of every value at once."""

import numpy as np

from swarmeda.algorithms.auto.constrained.frame import Frame
from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.state import Stateful

_FINEST, _COARSEST = 1e-9, 0.05
_CENTRAL = 4  # times as far: differences on both sides have no error from curvature to balance
_UNEXPLORED = 1e-3  # a direction in which the probes moved less than this share of their length tells nothing


class Probes(Stateful):
    saved = ("central", "sizes", "places", "lengths", "spares", "moves", "rises")

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.central = False
        self.sizes: Floats = np.empty(0)  # of the differences, by coordinate; 0 for those with levels
        self.places: Ints = np.empty(0, np.int64)  # the coordinate that each probe of this round moves
        self.lengths: Floats = np.empty(0)
        self.spares: Floats = np.empty(0)  # by coordinate: the step to try if its probe fails
        self.moves: Floats = np.empty(0)  # of the probes that have been heard
        self.rises: Floats = np.empty(0)

    @property
    def size(self) -> float:
        return float(self.sizes.max())

    def aim(self, point: Floats, sizes: Floats, levels: Bools) -> int:
        """Plan a round for the floats and these `levels`, and say how many probes it has."""
        frame = self.frame
        sizes = np.clip(np.nan_to_num(sizes) * (_CENTRAL if self.central else 1), _FINEST, _COARSEST)
        sizes = np.maximum(sizes, 8 * np.spacing(np.abs(point[frame.columns])) / frame.span)
        self.sizes = np.where(frame.levelled, 0, sizes)
        low, high = frame.room(point)
        up, down = np.where(self.sizes <= high, self.sizes, 0), np.where(-self.sizes >= low, -self.sizes, 0)
        if levels.any():
            one = levels.astype(np.float64)
            up, down = up + frame.next_levels(point, one), down + frame.next_levels(point, -one)
        # A probe that a rule or a condition undoes says little or nothing, so the side that is kept best goes first.
        kept_up, kept_down = self._kept(point, up), self._kept(point, down)
        up, down = up * (kept_up > _UNEXPLORED), down * (kept_down > _UNEXPLORED)
        upwards = kept_up >= 0.99 * kept_down
        first, second = np.where(upwards, up, down), np.where(upwards, down, up)
        self.spares = np.where((second == 0) | self.central | frame.levelled, first / 2 * ~frame.levelled, second)
        self.moves = self.rises = np.empty(0)
        # A level is so long a step that curvature would spoil a difference on one side.
        return self._plan(np.concatenate((first, second * (self.central | frame.levelled))))

    def steps(self, rows: Ints) -> Floats:
        steps = np.zeros((len(rows), len(self.frame)))
        steps[np.arange(len(rows)), self.places[rows]] = self.lengths[rows]
        return steps

    def hear(self, moves: Floats, rises: Floats) -> int:
        """Says how many probes another round has: those that lack a number get a second chance."""
        if len(self.moves):
            self.moves, self.rises = np.vstack((self.moves, moves)), np.vstack((self.rises, rises))
            return 0
        self.moves, self.rises = moves, rises
        lacking = np.isnan(rises[:, 1:]).any(axis=1) | (np.isnan(rises[:, 0]) & np.isfinite(rises[:, 0]).any())
        lacking |= np.isnan(rises).all(axis=1)
        self.spares[self.places[~lacking]] = 0
        return self._plan(self.spares)

    def slopes(self, guess: Floats) -> Floats:
        """By least squares, since a probe may have been moved. In directions that none explored, the guess stands."""
        lengths = np.linalg.norm(self.moves, axis=1)[:, None]
        moves, misses = self.moves / lengths, (self.rises - self.moves @ guess.T) / lengths
        self.moves = self.rises = np.empty(0)
        slopes = guess.copy()
        for columns in (slice(0, 1), slice(1, None)):
            rows = np.isfinite(misses[:, columns]).all(axis=1) & (lengths[:, 0] > 0)
            if rows.any():
                slopes[columns] += (np.linalg.pinv(moves[rows], rcond=_UNEXPLORED) @ misses[rows, columns]).T
        return slopes

    def rule_slopes(self, point: Floats) -> Floats:
        """Rules cost nothing and can be read where they are broken, so their slopes are known in every direction."""
        frame, rules = self.frame, self.frame.problem.rules
        assert rules is not None
        up, down = (sign * self.sizes + frame.next_levels(point, np.full(len(frame), sign)) for sign in (1.0, -1.0))
        above, below = frame.points(point, np.diag(up)), frame.points(point, np.diag(down))
        slopes = (rules(above) - rules(below)).T / frame.steps(below, above).diagonal()
        return np.where(np.isfinite(slopes), slopes, 0)

    def errors(self, noise: Floats) -> Floats:
        """About how far each row of slopes is off, if its value has this noise."""
        return noise * np.linalg.norm(1 / self.sizes[self.sizes > 0])

    def reach(self, slopes: Floats) -> Floats:
        """The most that a probe changes each value."""
        return np.abs(slopes * self.sizes).max(axis=1)

    def _kept(self, point: Floats, lengths: Floats) -> Floats:
        """The share of each coordinate's step that is left when the point has been made valid."""
        frame = self.frame
        moves = frame.steps(point, frame.problem.snap(frame.points(point, np.diag(lengths)))).diagonal()
        return np.where(lengths == 0, 0, np.minimum(moves / lengths, 1))

    def _plan(self, lengths: Floats) -> int:
        rows = np.flatnonzero(lengths)
        self.places, self.lengths = rows % len(self.frame), lengths[rows]
        return len(rows)
