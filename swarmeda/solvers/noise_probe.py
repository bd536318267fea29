"""Detects noise that the user did not declare, by evaluating two almost identical points."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, value
from swarmeda.models.noise import NoiseEstimate
from swarmeda.models.penalties import find_penalties
from swarmeda.solvers.base import SharedState, Solver, perturb_ulp
from swarmeda.tuning.models import NoiseTuning as Tuned


class NoiseProbe(Solver):
    """The two points differ only in their last bits. No other solver waits for their results."""

    name = "twins"
    retries_failures = True
    saved = ("pair", "values", "sent", "origin")

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.pair: Floats = np.empty((0, problem.dimensions))
        self.values: Floats = np.empty(0)  # NaN until they arrive
        self.sent = 0
        self.origin = FAILED  # the incumbent's score when the pair was placed

    def start(self) -> None:
        problem, shared = self.problem, self.shared
        if shared.incumbent_score == FAILED or shared.noise.noisy or np.isnan(self.values).any():
            return
        inward = (
            np.where(shared.incumbent < problem.low + self.width / 2, self.width, -self.width) * problem.is_continuous
        )
        point = shared.incumbent + Tuned.PROBE_OFFSET * inward * self.rng.uniform(0.5, 1, problem.dimensions)
        self.pair, self.values = np.array([point, perturb_ulp(problem, point)]), np.full(2, np.nan)
        self.sent, self.origin, self.running = 0, shared.incumbent_score, True

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        rows = np.arange(self.sent, min(self.sent + limit, 2))
        self.sent += len(rows)
        self.running = self.sent < 2
        return rows, self.pair[rows]

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        self.pair[tags], self.values[tags] = self.problem.snap(points), value(scores)
        if np.isfinite(self.values).all():
            _compare(self.problem, self.shared.noise, self.pair, self.values, self.origin.imag)


def read_replicates(problem: Problem, noise: NoiseEstimate) -> None:
    """Looks in the history for points that were evaluated twice, by the user or by an earlier probe."""
    history, objective = problem.history, find_penalties(problem)[1][:, 0]
    usable = np.flatnonzero(np.isfinite(objective) & ~history.approximate)
    points, values = history.points[usable], objective[usable]
    incumbents = np.minimum.accumulate(values)
    firsts: dict[bytes, int] = {}
    for row, (point, twin) in enumerate(zip(points, perturb_ulp(problem, points), strict=True)):
        if (first := firsts.get(point.tobytes())) is not None:
            _compare(problem, noise, points[[first, row]], values[[first, row]], float(incumbents[max(0, first - 1)]))
        firsts[point.tobytes()] = firsts[twin.tobytes()] = row


def _compare(problem: Problem, noise: NoiseEstimate, pair: Floats, values: Floats, origin: float) -> None:
    """`origin` is the incumbent's value. The change from it shows how steep the function is near the pair."""
    first, second = values.tolist()  # numpy's floats would warn where they overflow
    apart = float((np.abs(pair[1] - pair[0]) / (problem.high - problem.low)).max()) / Tuned.PROBE_OFFSET
    if apart <= 1:
        noise.add_replicates(first, second, Tuned.MAX_STEEPNESS * abs(first - origin) * apart if apart else 0.0)
