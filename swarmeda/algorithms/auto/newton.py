"""Quasi-Newton descent with finite differences: by far the fastest way down a smooth valley."""

import math

import numpy as np

from swarmeda.algorithms.auto.curvature import Curvature
from swarmeda.algorithms.auto.line import next_length, share_of_change
from swarmeda.algorithms.auto.slope import Differences
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, value, violation
from swarmeda.operators.covariance.run import RESOLUTION
from swarmeda.solvers.base import BatchSolver, SharedState, height, heights

_FIRST_STEP = 0.1  # in widths, of a typical coordinate: the line search corrects it either way in a try or two
_LONGEST_STEP = 0.5  # in widths, of any coordinate: a longer one would only run along the bounds
# With clients to spare, trying these lengths at once costs no time.
_SPARE_LENGTHS = np.array([1, 0.55, 0.25, 1.8, 0.08, 3.5, 0.02])
_SPARE_SHARES = np.array([1, 0.5, 1.6, 0.1])  # likewise, around a later guess
_REACH = (0.2, 2.5)  # of the bet: the lengths to which its slope can be carried over
_BETTING_TRIES = 3  # times as many lengths as a lone client may try
_GOOD_BET = 0.7  # the share of the line's best gain for which a slope in hand is worth more than the rest
# A descent is given up when its latest steps have gained less than this share of its gap to the record.
_HOPE = 0.01
_NEXT_DOOR = 0.1  # in widths: the furthest that an integer with many levels moves
_CLEAR = 1e3  # a first difference has to be this many times the values' resolution
_COARSENING = (1e3, 1e5)  # of the differences, if the first were not clear, and if they showed nothing at all
# In steps of the differences: a shorter move is within their error, and a far shorter try cannot even be measured.
_MIN_CENTRAL_MOVE, _MIN_TRY = 1e-3, 1e-4


class Newton(BatchSolver):
    """The first descent starts at the record, and the others anywhere. Only continuous coordinates move.

    With many clients a round costs the same whatever it holds, so it tries several lengths and, on a bet that the
    first is good, takes the next slope there too (after Schnabel's speculative gradients).
    """

    name = "newton"
    saved = (
        *("curvature", "differences", "stage", "point", "score", "unit"),
        *("slope", "last_step", "direction", "lengths", "tried", "path", "bet", "guessed"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.columns = columns = np.flatnonzero(self.continuous)
        self.low, self.high, self.span = problem.low[columns], problem.high[columns], self.width[columns]
        self.window = max(3, len(columns) // 3)  # how many steps it takes to judge progress
        self.curvature = Curvature(len(columns))
        self.differences = Differences(self.low, self.high)
        self.stage: str | None = None  # what the round under way is for: "start", "slope" or "line"
        self.point, self.score = record.point, FAILED
        self.unit = 0.0  # heights are divided by it, so that their products neither overflow nor vanish
        self.slope = self.direction = np.zeros(len(columns))  # in widths of the box
        self.last_step: Floats | None = None
        self.lengths: Floats = np.empty(0)  # along the direction: those tried, and then those of this round
        self.tried: Scores = np.empty(0, np.complex128)
        self.bet = 0.0  # the length at which this round also takes the next slope, if it does
        self.guessed = False  # whether the slope was interpolated
        self.path: list[float] = []  # the heights after the latest steps

    def start(self) -> None:
        if self.stage is None and self.record.score != FAILED:
            self._descend_from(self.record.point, self.record.score)
            return
        self.point = self.problem.uniform(self.rng, 1)[0] if self.continuous.all() else self._next_door()
        self.stage = "start"
        self.plan(1)

    def _next_door(self) -> Floats:
        """The record with a discrete parameter or two changed. Such a change often pays only once the floats follow."""
        problem = self.problem
        point = problem.snap(self.record.point[None])[0]
        for _ in range(self.rng.integers(1, 3)):
            moved = point.copy()
            column = self.rng.choice(np.flatnonzero((problem.levels > 0) | (~self.continuous & (point == 0))))
            if problem.levels[column]:
                step = self.rng.choice([-1, 1]) * max(
                    self.width[column] / problem.levels[column], _NEXT_DOOR * self.width[column] * self.rng.random()
                )
                moved[column] += step if problem.low[column] < point[column] + step < problem.high[column] else -step
            else:
                (columns,) = (columns for columns in problem.categories if columns.start <= column < columns.stop)
                moved[columns], moved[column] = 0, 1
            point = problem.snap(moved[None])[0]
        return point

    def points_at(self, rows: Ints) -> Floats:
        points = np.tile(self.point, (len(rows), 1))
        if self.stage == "start":
            return points
        lengths = self.lengths[len(self.tried) :] if self.stage == "line" else self.lengths[:0]
        along = rows < len(lengths)
        if len(lengths):
            points[:, self.columns] = self._along(lengths[np.where(along, rows, 0)])
        if not along.all():
            probing = (~along).nonzero()[0]
            probes = rows[probing] - len(lengths)
            places = self.differences.probes(points[probing[0], self.columns])
            points[probing, self.columns[probes % len(self.columns)]] = places[probes]
        return points

    def conclude(self, scores: Scores) -> None:
        if self.stage == "slope":
            self._take_slope(scores)
        elif self.stage == "line":
            self._search_line(scores)
        elif scores[0] != FAILED:
            self._descend_from(self.point, complex(scores[0]))

    def _descend_from(self, point: Floats, score: complex) -> None:
        self.point, self.score = point, score
        self.curvature.forget()
        self.differences.reset(self._grain() / (abs(height(score)) or 1))
        self.unit, self.last_step, self.path = 0.0, None, [height(score)]
        self._plan_slope()

    def _grain(self) -> float:
        signs = self.record.signs
        return signs.grain(height(self.score)) if signs.coarse else 0.0

    def _plan_slope(self) -> None:
        self.stage, self.guessed = "slope", False
        self.plan(len(self.differences))

    def _rises(self, scores: Scores, base: complex) -> Floats:
        rises = (violation(scores) if self.score.real else value(scores)) - height(base)
        return np.where(np.isfinite(rises), rises, 0)

    def _take_slope(self, scores: Scores) -> None:
        rises = self._rises(scores, self.score)
        if not self.unit:
            largest = float(np.abs(rises).max())
            if largest <= _CLEAR * RESOLUTION * abs(height(self.score)):
                if self.differences.coarsen(_COARSENING[0 if largest else 1]):
                    self._plan_slope()
                return
            self.unit = largest / self.differences.step
        self._follow(self.differences.slope(self.point[self.columns], rises / self.unit))

    def _follow(self, slope: Floats) -> None:
        if self.last_step is not None:
            self.curvature.add(self.last_step, slope - self.slope)
        self.slope, self.last_step = slope, None
        direction = self._downhill()
        if np.isfinite(direction).all():
            self.direction = direction / max(1.0, float(np.abs(direction).max()) / _LONGEST_STEP)
            self.stage, self.lengths, self.tried = "line", np.zeros(1), np.array([self.score])
            self._plan_line(_SPARE_LENGTHS)

    def _downhill(self) -> Floats:
        """Coordinates that press against a bound stay there. It is not finite if all of them do."""
        x, slope = self.point[self.columns], self.slope
        at_low, at_high = x <= self.low, x >= self.high
        free = ~((at_low & (slope > 0)) | (at_high & (slope < 0)))
        direction = self.curvature.newton_step(slope, free)
        if direction is not None and (outward := (at_low & (direction < 0)) | (at_high & (direction > 0))).any():
            direction = self.curvature.newton_step(slope, free & ~outward)
        if direction is not None and direction @ slope < 0:
            return direction
        return -slope * free * (_FIRST_STEP * math.sqrt(len(x)) / np.linalg.norm(slope * free))

    def _along(self, lengths: Floats) -> Floats:
        return (self.point[self.columns] + lengths[:, None] * self.direction * self.span).clip(self.low, self.high)

    def _plan_line(self, lengths: Floats) -> None:
        """Try the first length, and the others if there are clients to spare. With more, bet on the first."""
        clients, probes = self.problem.parallelism, len(self.differences)
        self.bet = float(lengths[0]) if 2 * clients > probes + 1 else 0.0  # so a lost bet costs one wait at most
        lengths = lengths[: clients - probes % clients if self.bet else clients]
        self.lengths = np.concatenate((self.lengths, lengths))
        self.plan(len(lengths) + (probes if self.bet else 0))

    def _search_line(self, scores: Scores) -> None:
        fresh = len(self.lengths) - len(self.tried)
        scores, probed = scores[:fresh], scores[fresh:]
        self.lengths, order = np.unique(self.lengths, return_index=True)
        self.tried = np.concatenate((self.tried, scores))[order]
        rises = (heights(self.tried, self.score) - height(self.score)) / self.unit
        best = int(self.tried.argmin())
        if self.bet and self._cash_bet(rises, probed):
            return
        if self.guessed and not best:  # the slope may be at fault, and not the length
            self._plan_slope()
            return
        length = next_length(self.lengths, rises, float(self.slope @ self.direction), _BETTING_TRIES if self.bet else 1)
        if length is not None and length * np.abs(self.direction).max() > _MIN_TRY * self.differences.step:
            self._plan_line(length * _SPARE_SHARES)
        else:
            self._step_to(best)

    def _cash_bet(self, rises: Floats, probed: Scores) -> bool:
        """Step on with no round for the slope, if the one taken at the bet is near enough to the best length."""
        row, best = int(self.lengths.searchsorted(self.bet)), int(rises.argmin())
        if not np.isfinite(rises[row]):
            return False
        x = self._along(self.lengths[row : row + 1])[0]
        there = self.differences.slope(x, self._rises(probed, complex(self.tried[row])) / self.unit)
        if rises[row] < _GOOD_BET * rises[best]:
            self._step_to(row, there)
        elif _REACH[0] <= self.lengths[best] / self.bet <= _REACH[1]:
            along = float(self.slope @ self.direction), float(there @ self.direction)
            self._step_to(
                best, self.slope + share_of_change(self.lengths, rises, self.bet, *along) * (there - self.slope)
            )
            self.guessed = self.stage == "line"
        else:
            return False
        return True

    def _step_to(self, row: int, slope: Floats | None = None) -> None:
        """Move to this length of the line. `slope` is the one there, if it is known already."""
        score, point = complex(self.tried[row]), self.point.copy()
        point[self.columns] = self._along(self.lengths[row : row + 1])[0]
        if self.score.real and not score.real:  # feasible at last, so from here on it is the value that falls
            self._descend_from(point, score)
            return
        differences, size = self.differences, abs(height(score))
        gain, step = height(self.score) - height(score), (point - self.point)[self.columns] / self.span
        self.point, self.score = point, score
        self.path = [*self.path[-self.window :], height(score)]
        lead = self.record.lead_over(score)
        if len(self.path) > self.window and self.path[0] - self.path[-1] < _HOPE * lead:
            return
        least_move = differences.step * (_MIN_CENTRAL_MOVE if differences.central else 1)
        if gain > RESOLUTION * size and np.abs(step).max() > least_move:
            self.last_step = step
            self.guessed = False
            differences.balance(size / self.unit, self._grain() / self.unit, self.curvature.sharpest())
            if slope is not None:
                self._follow(slope)
                return
        elif differences.central or lead > 0:
            return
        else:
            differences.central = True  # the error of one-sided differences may be all that is left of the slope
        self._plan_slope()
