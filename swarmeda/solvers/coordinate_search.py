"""A global line search along every coordinate at once, for separable functions: those whose parameters do not interact.

The line search is Brent-STEP, from Baudiš and Pošík, Global Line Search Algorithm Hybridized with Quadratic
Interpolation and Its Extension to Separable Functions (2015).
"""

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores
from swarmeda.core.state import Stateful
from swarmeda.numerics.line_search import parabola
from swarmeda.solvers.base import BatchSolver, SharedState, is_better, merit, merits
from swarmeda.tuning.solvers import CoordinateSearchTuning as Tuned

_MAX_NUMBERS = 30_000  # in the line searches, which keeps a snapshot small in many dimensions


class BrentSTEP(Stateful):
    """A column per coordinate: ascending `x`, and `delta_f` there against the current point. NaN pads the end."""

    saved = ("x", "delta_f")

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.columns = np.arange(problem.dimensions)
        self.x = self.delta_f = np.empty((0, problem.dimensions))

    def __len__(self) -> int:
        return len(self.x)

    def reset(self, point: Floats) -> None:
        self.x, self.delta_f = point[None].copy(), np.zeros((1, len(point)))

    def has(self, x: Floats) -> Bools:
        return (self.x == x).any(axis=0)

    def add(self, x: Floats, delta_f: Floats) -> None:
        """One more position for each coordinate, or NaN."""
        x, delta_f = np.vstack((self.x, x)), np.vstack((self.delta_f, delta_f))
        order = x.argsort(axis=0)
        self.x, self.delta_f = x[order, self.columns], delta_f[order, self.columns]

    def drop_padding(self) -> None:
        filled = ~np.isnan(self.x).all(axis=1)
        self.x, self.delta_f = self.x[filled], self.delta_f[filled]

    def propose(self, resolution: float, explore: bool) -> Floats:
        """The next position for each coordinate, or NaN where none is left. Gains below `resolution` are noise."""
        middles = self.easiest_interval()
        if explore or len(self) < 3:
            return middles
        y, unit = self._normalized()
        vertex, depth = self._best_bracket(self.x, y)
        vertex = self.problem.snap(np.where(np.isfinite(vertex), vertex, self.x[0])[None])[0]
        return np.where((depth * unit > resolution) & ~self.has(vertex), vertex, middles)

    def easiest_interval(self, taken: Floats | None = None) -> Floats:
        """STEP: the middle of the interval in which the flattest parabola through both ends would beat the best."""
        x = self.x
        middles = (x[:-1] + x[1:]) / 2
        middles = self.problem.snap(np.where(np.isnan(middles), x[0], middles))
        roots = np.sqrt(self._normalized()[0] + Tuned.STEP_EPSILON)
        ease = np.where((x[:-1] < middles) & (middles < x[1:]), (x[1:] - x[:-1]) / (roots[:-1] + roots[1:]), 0)
        if taken is not None:
            ease[(x[:-1] < taken) & (taken < x[1:])] = 0
        rows = ease.argmax(axis=0)
        return np.where(ease[rows, self.columns] > 0, middles[rows, self.columns], np.nan)

    def _normalized(self) -> tuple[Floats, Floats]:
        """`delta_f` as shares of each coordinate's worst, and that unit. A failure counts as twice the worst."""
        finite = np.isfinite(self.delta_f)
        worst = np.where(finite, self.delta_f, 0).max(axis=0)
        unit = np.where(worst > 0, worst, 1)
        return np.where(finite, self.delta_f / unit, 2), unit

    def _best_bracket(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Brent: the lowest vertex of the parabolas through each local minimum, and how far it is below the best."""
        left, middle, right = x[:-2], x[1:-1], x[2:]
        vertex, curvature = parabola(np.array([left, middle, right]), np.array([y[:-2], y[1:-1], y[2:]]))
        depth = curvature * (vertex - middle) ** 2 - y[1:-1]
        depth = np.where((y[1:-1] <= y[:-2]) & (y[1:-1] <= y[2:]) & (curvature > 0), depth, -np.inf)
        rows = depth.argmax(axis=0), self.columns
        vertex, middle, before, after = vertex[rows], middle[rows], (middle - left)[rows], (right - middle)[rows]
        # Interpolation is slow while one end of the bracket stays far off, so that end is brought in.
        near, far = np.minimum(before, after), np.maximum(before, after)
        inward = middle + np.sign(after - before) * np.minimum(2 * near, np.sqrt(near * far))
        return np.where((far > Tuned.MAX_BRACKET_RATIO * near) & (len(x) % 2 == 0), inward, vertex), depth[rows]


class CoordinateSearch(BatchSolver):
    """A batch probes every coordinate alone, and the next one tries all the improvements together.

    That joint point also shows whether the function is separable. The first run goes on only while it is.
    """

    name = "sweep"
    saved = (
        *("lines", "point", "score", "probes", "extra_probes", "probe_scores"),
        *("combining", "assumed_gain", "separable", "stalled", "runs"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.lines = BrentSTEP(problem)
        self.capacity = int(np.clip(_MAX_NUMBERS // problem.dimensions, Tuned.MIN_CAPACITY, Tuned.MAX_CAPACITY))
        self.point, self.score = shared.incumbent, FAILED
        self.probes = np.full(problem.dimensions, np.nan)  # where this batch puts each coordinate, or NaN
        self.extra_probes = self.probes.copy()  # for clients that would be idle
        self.probe_scores: Scores = np.full(problem.dimensions, FAILED)
        self.combining = False  # whether this batch is the joint point
        self.assumed_gain = 0.0  # of a joint point that it has moved to without waiting for its result
        self.separable: bool | None = None  # None until a batch has had two improvements
        self.stalled = 0  # batches since the last improvement
        self.runs = 0

    def start(self) -> None:
        shared = self.shared
        self.runs += 1
        self.stalled, self.assumed_gain = 0, 0.0
        if shared.incumbent_score == FAILED:
            return
        if self.score != shared.incumbent_score or len(self.lines) >= self.capacity:
            self.point, self.score = self.problem.snap(shared.incumbent[None])[0], shared.incumbent_score
            self.lines.reset(self.point)
        self._start_probes()

    def points_at(self, rows: Ints) -> Floats:
        if self.combining:
            return self._moved(np.tile(self._gains() > 0, (len(rows), 1)))
        both = np.concatenate((self.probes, self.extra_probes))
        indices = np.append(np.flatnonzero(~np.isnan(both)), -1)[rows, None]  # the last is the point itself
        is_probe, is_extra = np.hsplit(indices == np.arange(len(both)), 2)
        return np.where(is_extra, self.extra_probes, self._moved(is_probe))

    def on_batch_complete(self, scores: Scores) -> None:
        if self.combining:
            self._move(complex(scores[0]))
            return
        if self.assumed_gain:
            reached, scores = complex(scores[-1]), scores[:-1]
            self.separable = not reached.real and self._adds_up(self.assumed_gain, self.score.imag - reached.imag)
            self.score, self.assumed_gain = reached, 0.0
            if not self.separable:
                return
        self._keep_better_probes(scores)
        if np.count_nonzero(gains := self._gains()) < 2:
            self._move(None)
        elif self.separable and self.problem.parallelism > 1 and not self.score.real:
            self.assumed_gain = float(gains.sum())  # a batch of one point would leave clients idle
            self._move(None)
        else:
            self.combining = True
            self.start_batch(1)

    def _keep_better_probes(self, scores: Scores) -> None:
        """Of two probes of one coordinate, the better may be moved to, and the other only joins the line search."""
        probes = np.array([self.probes, self.extra_probes])
        found = np.full(probes.shape, FAILED)
        found[~np.isnan(probes)] = scores
        if not np.isnan(self.extra_probes).all():
            swapped = found[1] < found[0]
            probes[:, swapped], found[:, swapped] = probes[::-1, swapped], found[::-1, swapped]
            self.lines.add(probes[1], np.abs(merits(found[1], self.score) - merit(self.score)))
            self.lines.drop_padding()
        self.probes, self.probe_scores = probes[0], found[0]

    def _adds_up(self, expected: float, gained: float) -> bool:
        rounding = len(self.point) * self.shared.noise.resolution(merit(self.score))
        return bool(abs(gained - expected) <= Tuned.SEPARABILITY_TOLERANCE * expected + rounding)

    def _moved(self, which: Bools) -> Floats:
        """For each row, the current point with these coordinates at their probes."""
        points = np.where(which, self.probes, self.point)
        for columns in self.problem.categories:
            chosen = which[:, columns].any(axis=1)
            points[chosen, columns] = which[chosen, columns]
        return points

    def _gains(self) -> Floats:
        """By how much each probe improved on the current point. Of one parameter's choices, only the best counts."""
        gains = np.maximum(merit(self.score) - merits(self.probe_scores, self.score), 0)
        for columns in self.problem.categories:
            gains[columns] *= np.arange(columns.stop - columns.start) == gains[columns].argmax()
        return gains

    def _move(self, joint_score: complex | None) -> None:
        gains, before = self._gains(), self.score
        delta_f = merits(self.probe_scores, before) - merit(before)
        taken = (np.arange(len(gains)) == gains.argmax()) & (gains > 0)
        if self.assumed_gain:
            taken = gains > 0
        elif taken.any():
            self.score = complex(self.probe_scores[gains.argmax()])
        if joint_score is not None:
            self.separable = self._adds_up(float(gains.sum()), merit(before) - merit(joint_score))
            if is_better(joint_score, self.score):
                taken, self.score = gains > 0, joint_score
        self.point = self._moved(taken[None])[0]
        # An improvement that could not be had together with the others is no longer trusted.
        self.lines.add(self.probes, np.where(taken, delta_f, np.abs(delta_f)))
        self.lines.delta_f[:, taken] += gains[taken]
        self.stalled = 0 if gains.max() > self.shared.noise.resolution(merit(before)) else self.stalled + 1
        if bool(before.real) != bool(self.score.real):
            self.lines.reset(self.point)
        if self.assumed_gain or self._should_continue():
            self._start_probes()

    def _should_continue(self) -> bool:
        share = Tuned.MAX_UNTESTED_SHARE * self.problem.budget if self.continuous.all() else np.inf
        most_untested = min(Tuned.MAX_UNTESTED, share)
        if self.separable is None and len(self.lines) * len(self.point) > most_untested:
            self.separable = False
        if self.separable is not False:
            return self.stalled < Tuned.PATIENCE_IF_SEPARABLE and len(self.lines) < self.capacity
        return self.runs > 1 and self.stalled < Tuned.PATIENCE and len(self.lines) < Tuned.MIN_CAPACITY

    def _start_probes(self) -> None:
        problem, lines = self.problem, self.lines
        if len(lines) == 1:
            share = (self.point - problem.low) / self.width
            jump = self.rng.uniform(*Tuned.FIRST_JUMPS, len(share)) * self.rng.choice([-1, 1], len(share))
            one_level = np.where(problem.levels > 0, 1 / np.maximum(problem.levels, 1), 0)
            jump = np.sign(jump) * np.maximum(np.abs(jump), one_level)
            share += np.where((share + jump < 0) | (share + jump > 1), -jump, jump)
            probes = problem.snap((problem.low + self.width * share.clip(0, 1))[None])[0]
            probes[problem.is_choice] = 1
        else:
            probes = lines.propose(
                self.shared.noise.resolution(merit(self.score)), len(lines) % Tuned.EXPLORE_EVERY == 0
            )
            for end in problem.snap(np.array([problem.low, problem.high])):
                probes = np.where(lines.has(end), probes, end)
            probes[problem.is_choice] = np.nan
        self.probes, self.extra_probes = np.where(lines.has(probes), np.nan, probes), np.full(len(probes), np.nan)
        self.combining = False
        count = int(np.count_nonzero(~np.isnan(self.probes))) + bool(self.assumed_gain)
        if self.separable and (idle_clients := -count % problem.parallelism) and count:
            extra = lines.easiest_interval(taken=self.probes)
            columns = self.rng.permutation(np.flatnonzero(~np.isnan(extra) & ~problem.is_choice))[:idle_clients]
            self.extra_probes[columns], count = extra[columns], count + len(columns)
        self.start_batch(count)
