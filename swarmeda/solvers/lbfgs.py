"""Projected L-BFGS with finite-difference gradients, for smooth functions within bounds.

See Nocedal and Wright, Numerical Optimization (2006), section 7.2. With many clients, the batch of a line search also
takes the gradient at its first step: the speculative gradients of Schnabel, Concurrent Function Evaluations in Local
and Global Optimization (1987).

In many dimensions a budget holds too few steps for BFGS to learn how much each coordinate matters. If the first
gradient shows that they differ widely, one more probe along each measures the diagonal of the Hessian, which then
serves as a preconditioner.
"""

import math
from typing import Literal

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, RESOLUTION, Scores, value, violation
from swarmeda.numerics.bfgs import CurvaturePairs, diagonal_scales, largest_curvature, lbfgs_direction
from swarmeda.numerics.differences import EPSILON, FiniteDifferences, optimal_step
from swarmeda.numerics.line_search import interpolation_weight, next_length
from swarmeda.numerics.subspace import Subspace
from swarmeda.solvers.base import BatchSolver, SharedState, merit, merits
from swarmeda.tuning.solvers import LBFGSTuning as Tuned
from swarmeda.tuning.subspaces import PreconditionerTuning

_MAX_NUMBERS = 10_000  # in the stored steps, which keeps the cost linear in many dimensions
# The step of the differences: the root of a double's precision while the curvature is unknown, the range within which
# it then follows the curvature, and the most for rounded values.
_FIRST_DIFFERENCE, _MIN_DIFFERENCE, _MAX_DIFFERENCE, _MAX_ROUNDED_DIFFERENCE = 1e-8, 1e-12, 1e-6, 1e-3
_MIN_SIGNAL = 1e3  # the first differences have to be this many times the values' resolution
_COARSENING = (1e3, 1e5)  # of the differences' step, if they were smaller than that, and if they were all 0
# In steps of the differences: a shorter move is within their error, and a far shorter trial cannot even be measured.
_MIN_CENTRAL_MOVE, _MIN_TRIAL = 1e-3, 1e-4


class LBFGS(BatchSolver):
    """The first descent starts at the incumbent, and the others at random. Only floats move, as scaled variables."""

    name = "newton"
    saved = (
        *(
            "pairs",
            "differences",
            "difference",
            "stage",
            "point",
            "score",
            "unit",
            "gradient",
            "last_step",
            "direction",
        ),
        *("lengths", "line_scores", "recent_merits", "speculative_length", "interpolated"),
        *("scales", "has_had_gradient"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.subspace = Subspace(problem, self.continuous)
        n = len(self.subspace)
        self.window = max(3, n // 3)  # how many steps it takes to judge progress
        self.capacity = max(Tuned.RECENT_PAIRS, min(Tuned.PAIRS_PER_DIMENSION * n, _MAX_NUMBERS // max(1, n)))
        self.pairs = CurvaturePairs()
        self.differences = FiniteDifferences(self.subspace)
        self.difference = _FIRST_DIFFERENCE
        self.stage: Literal["start", "gradient", "curvature", "line"] | None = None  # what the current batch is for
        self.point, self.score = shared.incumbent, FAILED
        self.unit = 0.0  # merits are divided by it, so that their products neither overflow nor underflow
        self.gradient = self.direction = np.zeros(n)
        self.last_step: Floats | None = None
        self.lengths: Floats = np.empty(0)  # along the direction: those tried, and then those of this batch
        self.line_scores: Scores = np.empty(0, np.complex128)
        self.speculative_length = 0.0  # at which this batch also takes the next gradient, or 0
        self.interpolated = False  # whether the gradient is only an estimate from a speculative one
        self.recent_merits: list[float] = []
        self.scales = np.ones(n)  # the preconditioner: a natural step length for each coordinate
        self.has_had_gradient = False

    def start(self) -> None:
        if self.stage is None and self.shared.incumbent_score != FAILED:
            self._descend_from(self.shared.incumbent, self.shared.incumbent_score)
            return
        self.point = self.problem.uniform(self.rng, 1)[0] if self.continuous.all() else self._discrete_neighbour()
        self.stage = "start"
        self.start_batch(1)

    def _discrete_neighbour(self) -> Floats:
        """The incumbent with a discrete parameter or two changed, which often pays only once the floats follow."""
        problem, rng = self.problem, self.rng
        point = problem.snap(self.shared.incumbent[None])[0]
        for _ in range(rng.integers(1, 3)):
            moved = point.copy()
            column = rng.choice(np.flatnonzero((problem.levels > 0) | (problem.is_choice & (point == 0))))
            if levels := problem.levels[column]:
                width = self.width[column]
                step = rng.choice([-1, 1]) * max(width / levels, Tuned.NEIGHBOUR_DISTANCE * width * rng.random())
                moved[column] += step if problem.low[column] < point[column] + step < problem.high[column] else -step
            else:
                (columns,) = (columns for columns in problem.categories if columns.start <= column < columns.stop)
                moved[columns], moved[column] = 0, 1
            point = problem.snap(moved[None])[0]
        return point

    def points_at(self, rows: Ints) -> Floats:
        if self.stage == "start":
            return self.point[None][rows]
        if self.stage == "gradient":
            return self.subspace.points(self.point, self.differences.steps(rows))
        if self.stage == "curvature":
            return self.subspace.points(self.point, self.direction * (rows[:, None] == np.arange(len(self.subspace))))
        lengths = self.lengths[len(self.line_scores) :]
        probing = rows >= len(lengths)  # the speculative gradient, around the first length
        points = self._along(lengths[np.where(probing, 0, rows)])
        if probing.any():
            steps = self.differences.steps(rows[probing] - len(lengths))
            points[probing] = self.subspace.points(points[probing][0], steps)
        return points

    def on_batch_complete(self, scores: Scores) -> None:
        if self.stage == "gradient":
            self._on_gradient(scores)
        elif self.stage == "curvature":
            self._on_curvature(scores)
        elif self.stage == "line":
            self._on_line(scores)
        elif scores[0] != FAILED:
            self._descend_from(self.point, complex(scores[0]))

    def _descend_from(self, point: Floats, score: complex) -> None:
        self.point, self.score = point, score
        self.pairs.clear()
        rounding = math.sqrt(self._resolution() / (abs(merit(score)) or 1))
        self.difference = min(max(_FIRST_DIFFERENCE, rounding), _MAX_ROUNDED_DIFFERENCE)
        self.differences.central = False
        self.unit, self.last_step, self.recent_merits = 0.0, None, [merit(score)]
        self._start_gradient()

    def _resolution(self) -> float:
        noise = self.shared.noise
        return noise.resolution(merit(self.score)) if noise.quantized else 0.0

    def _adapt_difference(self, size: float) -> None:
        curvature = largest_curvature(self.pairs.s[-Tuned.RECENT_PAIRS :], self.pairs.y[-Tuned.RECENT_PAIRS :])
        limit = _MAX_ROUNDED_DIFFERENCE if self._resolution() else _MAX_DIFFERENCE
        if curvature > 0 and self.difference <= limit:
            best = optimal_step(max(EPSILON * size, self._resolution()) / self.unit, curvature)
            self.difference = min(max(_MIN_DIFFERENCE, float(best)), limit)

    def _start_gradient(self) -> None:
        self.stage, self.interpolated = "gradient", False
        self.start_batch(self.differences.plan(self.point, self.difference))

    def _delta_f(self, scores: Scores, base: complex) -> Floats:
        delta_f = (violation(scores) if self.score.real else value(scores)) - merit(base)
        return np.where(np.isfinite(delta_f), delta_f, 0)

    def _on_gradient(self, scores: Scores) -> None:
        delta_f = self._delta_f(scores, self.score)
        if not self.unit:
            largest = float(np.abs(delta_f).max())
            if largest <= _MIN_SIGNAL * RESOLUTION * abs(merit(self.score)):
                if self.difference <= _MAX_ROUNDED_DIFFERENCE / 10:
                    self.difference = min(self.difference * _COARSENING[0 if largest else 1], _MAX_ROUNDED_DIFFERENCE)
                    self._start_gradient()
                return
            self.unit = largest / self.difference
        gradient = self.differences.gradient(delta_f / self.unit)
        is_first, self.has_had_gradient = not self.has_had_gradient, True
        if is_first and self._looks_badly_scaled(gradient):
            self._start_curvature(gradient)
        else:
            self._start_line_search(gradient)

    def _looks_badly_scaled(self, gradient: Floats) -> bool:
        """A curve is left out: its entries interact too much for a diagonal to help."""
        if len(gradient) < PreconditionerTuning.MIN_FLOATS or self.shared.structure.curve is not None:
            return False
        typical, large = np.quantile(np.abs(gradient), [0.5, 0.98])
        return bool(large > PreconditionerTuning.MIN_RATIO * typical > 0)

    def _start_curvature(self, gradient: Floats) -> None:
        """A long step along each coordinate: downhill, unless a bound is in the way."""
        low, high = self.subspace.steps_to_bounds(self.point)
        steps = np.where(gradient > 0, -PreconditionerTuning.STEP, PreconditionerTuning.STEP)
        self.stage, self.gradient = "curvature", gradient
        self.direction = np.where((low <= steps) & (steps <= high), steps, -steps)
        self.start_batch(len(steps))

    def _on_curvature(self, scores: Scores) -> None:
        steps, gradient = self.direction, self.gradient
        curvatures = 2 * (self._delta_f(scores, self.score) / self.unit - gradient * steps) / steps**2
        self.scales = diagonal_scales(curvatures, gradient)
        self._start_line_search(gradient)

    def _start_line_search(self, gradient: Floats) -> None:
        if self.last_step is not None:
            self.pairs.add(self.last_step, gradient - self.gradient, self.capacity)
        self.gradient, self.last_step = gradient, None
        direction = self._search_direction()
        if np.isfinite(direction).all():
            self.direction = direction / max(1.0, float(np.abs(direction).max()) / Tuned.MAX_STEP)
            self.stage, self.lengths, self.line_scores = "line", np.zeros(1), np.array([self.score])
            self._try_lengths(np.array(Tuned.PARALLEL_LENGTHS))

    def _search_direction(self) -> Floats:
        """Coordinates at an active bound stay there. It is not finite if all of them do."""
        (low, high), gradient, pairs = self.subspace.steps_to_bounds(self.point), self.gradient, self.pairs

        def leaves_box(direction: Floats) -> Bools:
            return ((low >= 0) & (direction < 0)) | ((high <= 0) & (direction > 0))

        def quasi_newton(free: Bools) -> Floats | None:
            step = lbfgs_direction(pairs.s / scales, pairs.y * scales, gradient * scales, free) if len(pairs) else None
            return None if step is None else step * scales

        scales, free = self.scales, ~leaves_box(-gradient)
        direction = quasi_newton(free)
        if direction is not None and (outward := leaves_box(direction)).any():
            direction = quasi_newton(free & ~outward)
        if direction is not None and direction @ gradient < 0:
            return direction
        downhill = -gradient * free * scales**2
        return downhill * (Tuned.FIRST_STEP * math.sqrt(len(free)) / np.linalg.norm(downhill))

    def _along(self, lengths: Floats) -> Floats:
        return self.subspace.points(self.point, lengths[:, None] * self.direction)

    def _try_lengths(self, lengths: Floats) -> None:
        """The first length, and the others if clients are idle. With still more, take the gradient at the first."""
        clients, probes, self.speculative_length = self.problem.parallelism, 0, 0.0
        if 2 * clients > len(self.subspace) * (1 + self.differences.central) + 1:  # it costs one more wait at most
            probes = self.differences.plan(self._along(lengths[:1])[0], self.difference)
            self.speculative_length = float(lengths[0])
        lengths = lengths[: clients - probes % clients]
        self.lengths = np.concatenate((self.lengths, lengths))
        self.start_batch(len(lengths) + probes)

    def _on_line(self, scores: Scores) -> None:
        count = len(self.lengths) - len(self.line_scores)
        self.lengths, order = np.unique(self.lengths, return_index=True)
        self.line_scores = np.concatenate((self.line_scores, scores[:count]))[order]
        delta_f = (merits(self.line_scores, self.score) - merit(self.score)) / self.unit
        best = int(self.line_scores.argmin())
        if self.speculative_length and self._accept_speculative_gradient(delta_f, scores[count:]):
            return
        if self.interpolated and not best:  # the gradient may be at fault, and not the length
            self._start_gradient()
            return
        patience = Tuned.SPECULATIVE_PATIENCE if self.speculative_length else 1
        length = next_length(self.lengths, delta_f, float(self.gradient @ self.direction), patience)
        if length is not None and length * np.abs(self.direction).max() > _MIN_TRIAL * self.difference:
            self._try_lengths(length * np.array(Tuned.PARALLEL_FACTORS))
        else:
            self._step_to(best)

    def _accept_speculative_gradient(self, delta_f: Floats, probe_scores: Scores) -> bool:
        """Step on without a batch for the gradient, if the speculative one was taken near enough to the best length."""
        length, (shortest, longest) = self.speculative_length, Tuned.SPECULATIVE_RANGE
        row, best = int(self.lengths.searchsorted(length)), int(delta_f.argmin())
        if not np.isfinite(delta_f[row]):
            return False
        there = self.differences.gradient(self._delta_f(probe_scores, complex(self.line_scores[row])) / self.unit)
        if delta_f[row] < Tuned.SPECULATIVE_GAIN * delta_f[best]:
            self._step_to(row, there)
        elif shortest <= self.lengths[best] / length <= longest:
            derivatives = float(self.gradient @ self.direction), float(there @ self.direction)
            weight = interpolation_weight(self.lengths, delta_f, length, *derivatives)
            self._step_to(best, self.gradient + weight * (there - self.gradient))
            self.interpolated = self.stage == "line"
        else:
            return False
        return True

    def _step_to(self, row: int, gradient: Floats | None = None) -> None:
        """Move to this length of the line. `gradient` is the one there, if it is known already."""
        score, point = complex(self.line_scores[row]), self._along(self.lengths[row : row + 1])[0]
        if self.score.real and not score.real:  # now feasible, so from here on the value is reduced
            self._descend_from(point, score)
            return
        differences, size = self.differences, abs(merit(score))
        reduction, step = merit(self.score) - merit(score), self.subspace.steps(self.point, point)
        self.point, self.score = point, score
        self.recent_merits = recent = [*self.recent_merits[-self.window :], merit(score)]
        gap = self.shared.gap_to_incumbent(score)
        if len(recent) > self.window and recent[0] - recent[-1] < Tuned.STALL_RATIO * gap:
            return
        min_move = self.difference * (_MIN_CENTRAL_MOVE if differences.central else 1)
        if reduction > RESOLUTION * size and np.abs(step).max() > min_move:
            self.last_step, self.interpolated = step, False
            self._adapt_difference(size)
            if gradient is not None:
                self._start_line_search(gradient)
                return
        elif differences.central or gap > 0:
            return
        else:
            differences.central = True  # the error of forward differences may be all that is left of the gradient
        self._start_gradient()
