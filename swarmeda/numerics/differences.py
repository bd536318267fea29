"""Derivatives by finite differences, with steps that suit the noise in the values.

See Moré and Wild, Estimating Computational Noise (2011), and Estimating Derivatives of Noisy Simulations (2012).
"""

from typing import ClassVar

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.state import Stateful
from swarmeda.numerics.subspace import Subspace

EPSILON = 2e-16  # the relative rounding error of a double
_CENTRAL_FACTOR = 4  # central differences have no error from curvature to balance, so their step is longer
_STEP_LIMITS = (1e-9, 0.05)  # for a Jacobian
_UNEXPLORED = 1e-3  # a direction in which the probes moved less than this share of their length tells nothing


def optimal_step(noise: float, curvature: Floats | float) -> Floats:
    """The step of a forward difference at which the errors from noise and from curvature are equal."""
    return np.asarray(2 * np.sqrt(noise / curvature))


class FiniteDifferences(Stateful):
    """Forward or central differences that stay within the bounds. A probe is a point with one coordinate moved."""

    saved: ClassVar[tuple[str, ...]] = ("central", "sizes", "columns", "offsets")

    def __init__(self, subspace: Subspace) -> None:
        self.subspace = subspace
        self.central = False
        self.sizes: Floats = np.empty(0)  # of the differences, by coordinate; 0 for integers
        self.columns: Ints = np.empty(0, np.int64)  # the coordinate that each probe of this batch moves
        self.offsets: Floats = np.empty(0)  # and by how much

    def plan(self, point: Floats, sizes: Floats | float) -> int:
        """Plan a batch from the step sizes of forward differences, and say how many probes it has."""
        up, down = self._both_sides(point, sizes)
        return self._set_offsets(np.concatenate((up, down)) if self.central else np.where(up != 0, up, down))

    def steps(self, rows: Ints) -> Floats:
        steps = np.zeros((len(rows), len(self.subspace)))
        steps[np.arange(len(rows)), self.columns[rows]] = self.offsets[rows]
        return steps

    def gradient(self, delta_f: Floats) -> Floats:
        """From how much each probe changed the value."""
        delta_x = np.bincount(self.columns, np.abs(self.offsets), len(self.subspace))
        changes = np.bincount(self.columns, np.sign(self.offsets) * delta_f, len(self.subspace))
        return np.where(delta_x > 0, changes / delta_x, 0)

    def _both_sides(self, point: Floats, sizes: Floats | float) -> tuple[Floats, Floats]:
        """Each float's step up and down as floating point can take it, or 0 where a bound is in the way."""
        subspace = self.subspace
        x, width = point[subspace.columns], subspace.width
        sizes = np.maximum(sizes * (_CENTRAL_FACTOR if self.central else 1), 8 * np.spacing(np.abs(x)) / width)
        self.sizes = np.where(subspace.is_integer, 0, sizes)
        low, high = subspace.steps_to_bounds(point)
        up, down = (x + self.sizes * width - x) / width, (x - self.sizes * width - x) / width
        return np.where(up <= high, up, 0), np.where(down >= low, down, 0)

    def _set_offsets(self, offsets: Floats) -> int:
        rows = np.flatnonzero(offsets)
        self.columns, self.offsets = rows % len(self.subspace), offsets[rows]
        return len(rows)


class JacobianDifferences(FiniteDifferences):
    """For all values at once, also over integers, and where a probe may fail or be moved by a rule."""

    saved = ("backups", "moves", "deltas")

    def __init__(self, subspace: Subspace) -> None:
        super().__init__(subspace)
        self.backups: Floats = np.empty(0)  # by coordinate: the offset to try if its probe fails
        self.moves: Floats = np.empty(0)  # the steps of the probes that have results, as they were evaluated
        self.deltas: Floats = np.empty(0)  # and how each changed the values

    def plan_with_integers(self, point: Floats, sizes: Floats, integers: Bools) -> int:
        subspace, is_integer = self.subspace, self.subspace.is_integer
        limits = np.divide(_STEP_LIMITS, _CENTRAL_FACTOR if self.central else 1)
        up, down = self._both_sides(point, np.nan_to_num(sizes).clip(*limits))
        if integers.any():
            one = integers.astype(np.float64)
            up, down = up + subspace.next_levels(point, one), down + subspace.next_levels(point, -one)
        # A probe that a rule or a condition undoes says little or nothing, so the side that is kept best goes first.
        kept_up, kept_down = self._kept_share(point, up), self._kept_share(point, down)
        up, down = up * (kept_up > _UNEXPLORED), down * (kept_down > _UNEXPLORED)
        upwards = kept_up >= 0.99 * kept_down
        first, second = np.where(upwards, up, down), np.where(upwards, down, up)
        self.backups = np.where((second == 0) | self.central | is_integer, first / 2 * ~is_integer, second)
        self.moves = self.deltas = np.empty(0)
        # A level is so long a step that curvature would spoil a one-sided difference.
        return self._set_offsets(np.concatenate((first, second * (self.central | is_integer))))

    def record(self, moves: Floats, deltas: Floats) -> int:
        """Says how many probes another batch has: those that lack a number get a second chance."""
        if len(self.moves):
            self.moves, self.deltas = np.vstack((self.moves, moves)), np.vstack((self.deltas, deltas))
            return 0
        self.moves, self.deltas = moves, deltas
        lacking = np.isnan(deltas[:, 1:]).any(axis=1) | (np.isnan(deltas[:, 0]) & np.isfinite(deltas[:, 0]).any())
        lacking |= np.isnan(deltas).all(axis=1)
        self.backups[self.columns[~lacking]] = 0
        return self._set_offsets(self.backups)

    def jacobian(self, guess: Floats) -> Floats:
        """By least squares, since a probe may have been moved. In directions that none explored, the guess stays."""
        lengths = np.linalg.norm(self.moves, axis=1)[:, None]
        moves, residuals = self.moves / lengths, (self.deltas - self.moves @ guess.T) / lengths
        self.moves = self.deltas = np.empty(0)
        jacobian = guess.copy()
        for columns in (slice(0, 1), slice(1, None)):  # the objective may be missing where the constraints are not
            rows = np.isfinite(residuals[:, columns]).all(axis=1) & (lengths[:, 0] > 0)
            if rows.any():
                jacobian[columns] += (np.linalg.pinv(moves[rows], rcond=_UNEXPLORED) @ residuals[rows, columns]).T
        return jacobian

    def rule_jacobian(self, point: Floats) -> Floats:
        """Rules cost nothing and can be evaluated where they are broken, so they get central differences."""
        subspace, rules = self.subspace, self.subspace.problem.rules
        assert rules is not None
        up, down = (sign * self.sizes + subspace.next_levels(point, np.full(len(subspace), sign)) for sign in (1, -1))
        above, below = subspace.points(point, np.diag(up)), subspace.points(point, np.diag(down))
        jacobian = (rules(above) - rules(below)).T / subspace.steps(below, above).diagonal()
        return np.where(np.isfinite(jacobian), jacobian, 0)

    def gradient_errors(self, noise: Floats) -> Floats:
        """About how far each gradient is off, if its value has this noise."""
        return noise * np.linalg.norm(1 / self.sizes[self.sizes > 0])

    def _kept_share(self, point: Floats, offsets: Floats) -> Floats:
        """The share of each coordinate's step that is left when the point has been made valid."""
        subspace = self.subspace
        moves = subspace.steps(point, subspace.problem.snap(subspace.points(point, np.diag(offsets)))).diagonal()
        return np.where(offsets == 0, 0, np.minimum(moves / offsets, 1))


class ECNoise(Stateful):
    """The noise in each value, rounding included: its scatter around a parabola along a short line."""

    POSITIONS = np.array([0.17, 0.41, 0.58, 0.83, 1.0])  # along the line; even spacing could match the rounding
    _MIN_LENGTH, _MAX_LENGTH, _LENGTHENING = 2e-4, 0.1, 22.0
    _MIN_SCATTER = 1e-7  # as a share of the change along the line; less may be only the third derivative
    _STALE_FACTOR = 10.0  # rounding to digits grows with a number, so it is measured again after such a change

    saved = ("deviations", "magnitude", "relative", "length", "direction")

    def __init__(self, count: int) -> None:
        self.deviations = np.zeros(count)
        self.magnitude: float | None = None  # of the objective, where the noise was last measured
        self.relative = EPSILON  # the noise over the directional derivative, for the noisier values
        self.length = self._MIN_LENGTH
        self.direction: Floats = np.empty(0)

    def is_due(self, objective: float) -> bool:
        if self.magnitude is None:
            return True
        similar = self.magnitude / self._STALE_FACTOR <= abs(objective) <= self.magnitude * self._STALE_FACTOR
        return bool(self.deviations.any() and np.isfinite(objective) and not similar)

    def at(self, values: Floats) -> Floats:
        return np.fmax(self.deviations, EPSILON * np.abs(values))

    def plan(self, direction: Floats) -> None:
        self.direction = direction / np.linalg.norm(direction)
        self.length = max(self._MIN_LENGTH, self.length / self._LENGTHENING)

    def steps(self) -> Floats:
        return self.length * self.POSITIONS[:, None] * self.direction

    def measure(self, steps: Floats, table: Floats) -> bool:
        """From the values at the line's start and at these steps. False if a longer line has to be tried."""
        positions = np.append(0, steps @ self.direction) / self.length
        too_short, relatives = False, [EPSILON]
        for column, values in enumerate(table.T):
            known = np.isfinite(values)
            if np.count_nonzero(known) < 4:
                continue
            deltas = values[known] - values[known][0]
            distinct, change = len(np.unique(deltas)), np.ptp(deltas)
            # A constraint that stays the same may not depend on the floats at all, or be cut off at 0.
            too_short |= distinct <= len(deltas) / 2 and (distinct > 1 or column == 0)
            self.deviations[column] = 0
            if 0 < change < np.inf:
                powers = np.vander(positions[known], 3)
                residuals = deltas / change - powers @ np.linalg.lstsq(powers, deltas / change)[0]
                scatter = np.sqrt(residuals @ residuals / (len(deltas) - 3))
                self.deviations[column] = scatter * change if scatter > self._MIN_SCATTER else 0
                relatives.append(self.deviations[column] / change * self.length)
        if too_short and self.length * self._LENGTHENING <= self._MAX_LENGTH:
            self.length *= self._LENGTHENING
            return False
        self.magnitude, self.relative = abs(float(table[0, 0])), float(np.median(np.sort(relatives)[-3:]))
        return True
