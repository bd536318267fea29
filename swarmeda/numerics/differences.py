"""Derivatives by finite differences, with steps that suit the noise in the values.

See Moré and Wild, Estimating Computational Noise (2011), and Estimating Derivatives of Noisy Simulations (2012).
"""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.state import Stateful
from swarmeda.numerics.subspace import Subspace

EPSILON = 2e-16  # the relative rounding error of a double

_FIRST_STEP = 1e-8  # the root of a double's precision, which is best while the curvature is unknown
_FINE_STEPS = (1e-12, 1e-6)  # the range within which the step follows the curvature
_COARSEST_STEP = 1e-3  # for rounded values; over a longer one, the curvature would swamp the gradient
_CENTRAL_STRETCH = 3  # central differences cancel the curvature, so their step may be longer


class GradientDifferences(Stateful):
    saved = ("step", "central")

    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.high = low, high
        self.reset()

    def reset(self, coarseness: float = 0.0) -> None:
        """`coarseness` is the share of a value that its rounding hides."""
        self.step = min(max(_FIRST_STEP, math.sqrt(coarseness)), _COARSEST_STEP)
        self.central = False

    def __len__(self) -> int:
        return len(self.low) * (2 if self.central else 1)

    def probes(self, x: Floats) -> Floats:
        """Where each coordinate is probed: once, or on both sides as far as the bounds allow."""
        step = np.maximum(self.step * (self.high - self.low), 4 * np.spacing(np.abs(x)))
        below = np.maximum(x - step, self.low)
        if self.central:
            return np.concatenate((np.minimum(x + step, self.high), below))
        return np.where(x + step <= self.high, x + step, below)

    def gradient(self, x: Floats, delta_f: Floats) -> Floats:
        count, probes = len(x), self.probes(x)
        if self.central:
            delta_f, delta_x = delta_f[:count] - delta_f[count:], probes[:count] - probes[count:]
        else:
            delta_x = probes - x
        return np.where(delta_x == 0, 0, delta_f / (delta_x / (self.high - self.low)))

    def coarsen(self, factor: float) -> bool:
        """For values with few digits. Says whether there was a coarser step to take."""
        if self.step > _COARSEST_STEP / 10:
            return False
        self.step = min(self.step * factor, _COARSEST_STEP)
        return True

    def balance(self, size: float, resolution: float, curvature: float) -> None:
        """Take the step at which rounding a value of this size and ignoring this curvature do equal harm."""
        finest, coarsest = _FINE_STEPS[0], _COARSEST_STEP if resolution else _FINE_STEPS[1]
        if curvature > 0 and self.step <= coarsest:
            noise = max(EPSILON * size, resolution)
            step = 2 * (_CENTRAL_STRETCH if self.central else 1) * math.sqrt(noise / curvature)
            self.step = min(max(finest, step), coarsest)


_MIN_STEP, _MAX_STEP = 1e-9, 0.05
_CENTRAL = 4  # times as far: central differences have no error from curvature to balance
_UNEXPLORED = 1e-3  # a direction in which the probes moved less than this share of their length tells nothing


class FiniteDifferences(Stateful):
    saved = ("central", "sizes", "columns", "offsets", "backups", "moves", "deltas")

    def __init__(self, subspace: Subspace) -> None:
        self.subspace = subspace
        self.central = False
        self.sizes: Floats = np.empty(0)  # of the differences, by coordinate; 0 for integers
        self.columns: Ints = np.empty(0, np.int64)  # the coordinate that each probe of this batch moves
        self.offsets: Floats = np.empty(0)  # and by how much
        self.backups: Floats = np.empty(0)  # by coordinate: the offset to try if its probe fails
        self.moves: Floats = np.empty(0)  # the steps of the probes that have results, as they were evaluated
        self.deltas: Floats = np.empty(0)  # and how each changed the values

    def plan(self, point: Floats, sizes: Floats, integers: Bools) -> int:
        """Plan a batch for the floats and these `integers`, and say how many probes it has."""
        subspace, is_integer = self.subspace, self.subspace.is_integer
        sizes = np.clip(np.nan_to_num(sizes) * (_CENTRAL if self.central else 1), _MIN_STEP, _MAX_STEP)
        sizes = np.maximum(sizes, 8 * np.spacing(np.abs(point[subspace.columns])) / subspace.width)
        self.sizes = np.where(is_integer, 0, sizes)
        low, high = subspace.steps_to_bounds(point)
        up, down = np.where(self.sizes <= high, self.sizes, 0), np.where(-self.sizes >= low, -self.sizes, 0)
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

    def steps(self, rows: Ints) -> Floats:
        steps = np.zeros((len(rows), len(self.subspace)))
        steps[np.arange(len(rows)), self.columns[rows]] = self.offsets[rows]
        return steps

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

    def _set_offsets(self, offsets: Floats) -> int:
        rows = np.flatnonzero(offsets)
        self.columns, self.offsets = rows % len(self.subspace), offsets[rows]
        return len(rows)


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
