"""Two evaluations that show whether the objective is noisy."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, value
from swarmeda.models.noise import NoiseEstimate
from swarmeda.solvers.base import SharedState, Solver, nudged

# In widths, from the record. The record itself may sit on a cusp or an edge, where the least move matters.
_OFFSET = 1e-4
_STEEPEST = 1e4  # times the slope from the record: no exact function is so much steeper between the twins
_LAST_DIGITS = 1e-12  # of the value: a long sum in floating point is off by as much
_SLIGHT = 1e-8  # of the value: with less noise than this, finite differences still work


class NoiseProbe(Solver):
    """Sends a point twice, but for its last bits. Nothing waits for the answer, and the plan follows when it comes."""

    name = "twins"
    retries = True
    saved = ("pair", "values", "sent", "origin")

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.pair: Floats = np.empty((0, problem.dimensions))
        self.values: Floats = np.empty(0)  # NaN until heard
        self.sent = 0
        self.origin = FAILED  # the record's score when the pair was placed

    def start(self) -> None:
        problem, record = self.problem, self.record
        if record.score == FAILED or record.signs.noisy or np.isnan(self.values).any():
            return
        inward = np.where(record.point < problem.low + self.width / 2, self.width, -self.width)
        point = record.point + _OFFSET * self.continuous * inward * self.rng.uniform(0.5, 1, problem.dimensions)
        self.pair, self.values = np.array([point, nudged(problem, point)]), np.full(2, np.nan)
        self.sent, self.origin, self.running = 0, record.score, True

    def ask(self, most: int) -> tuple[Ints, Floats]:
        rows = np.arange(self.sent, min(self.sent + most, 2))
        self.sent += len(rows)
        self.running = self.sent < 2
        return rows, self.pair[rows]

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats | None = None) -> None:
        self.pair[tags], self.values[tags] = self.problem.snap(points), value(scores)
        if not np.isfinite(self.values).all():
            return
        apart = float(np.abs(np.diff(self.pair, axis=0) / self.width).max())
        _compare(self.record.signs, self.values[0], self.values[1], apart, self.origin.imag)


def read_replicates(problem: Problem, signs: NoiseEstimate) -> None:
    """Look in the history for points that were evaluated twice: the user's replicates, or earlier twins."""
    history = problem.history
    usable = np.flatnonzero(np.isfinite(history.objectives[:, 0]) & ~history.stopped)
    points, values = history.points[usable], history.objectives[usable, 0]
    twins, records = nudged(problem, points), np.minimum.accumulate(values)
    firsts: dict[bytes, int] = {}
    for row, (point, twin) in enumerate(zip(points, twins, strict=True)):
        if (first := firsts.get(point.tobytes())) is not None:
            apart = float((np.abs(point - points[first]) / (problem.high - problem.low)).max())
            _compare(signs, values[first], values[row], apart, records[max(0, first - 1)])
        firsts[point.tobytes()] = firsts[twin.tobytes()] = row


def _compare(signs: NoiseEstimate, first: float, second: float, apart: float, origin: float) -> None:
    """Judge two values that were measured so many widths apart, near a point with the value `origin`."""
    first, second, origin = float(first), float(second), float(origin)  # numpy's would warn where they overflow
    gap, explained = abs(first - second), _STEEPEST * abs(first - origin) * apart / _OFFSET
    if apart > _OFFSET or gap <= max(explained, _LAST_DIGITS * abs(first)):
        return
    if gap > _SLIGHT * abs(first):
        signs.noisy = True
    else:
        signs.jitter = gap


read_repeats = read_replicates
