"""Sequential quadratic programming in a trust region, with a model of each constraint from finite differences."""

from dataclasses import replace
from typing import Literal

import numpy as np

from swarmeda.algorithms.auto.constrained.folds import Folds
from swarmeda.algorithms.auto.constrained.frame import Frame
from swarmeda.algorithms.auto.constrained.noise import PLACES, Noise
from swarmeda.algorithms.auto.constrained.patience import Patience
from swarmeda.algorithms.auto.constrained.probes import Probes
from swarmeda.algorithms.auto.constrained.starts import HOPS, Kind, Starts
from swarmeda.algorithms.auto.constrained.steps import facing
from swarmeda.algorithms.auto.constrained.tangent import Tangent
from swarmeda.algorithms.auto.constrained.walk import Walk
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.solvers.base import BatchSolver

_HOP = 0.5  # the first radius, against the hop from the record: a longer step would lead back
_SECOND_RADIUS = 0.01  # at least, when it looks again with differences on both sides
_SLOPE_ERRORS = 5  # within so many of their errors, two slopes count as opposite
_CLEARANCE = 1.5  # probes' lengths to keep from a boundary beyond which values are missing, so that probes have them

Stage = Literal["start", "noise", "slopes", "trial", "side"]


class Descent(BatchSolver):
    """Measures the noise if need be, then the slopes, walks as far as those lead, and measures them again."""

    saved = (
        *("frame", "noise", "probes", "folds", "walk", "stage", "point", "values", "slopes"),
        *("moves", "table", "trial", "reported", "patience", "kind", "scouts", "guarded"),
    )

    def __init__(self, starts: Starts) -> None:
        super().__init__(problem := starts.problem, starts.rng, starts.record)
        self.starts = starts
        rules = problem.rules(problem.low[None]).shape[1] if problem.rules else 0
        self.count = 1 + problem.constraints + rules  # of a result's values; the rules' come last
        self.frame = Frame(problem)
        self.noise = Noise(self.count)
        self.probes = Probes(self.frame)
        self.folds = Folds(problem)
        self.walk = Walk(self.frame)
        self.patience = Patience()
        nothing = np.empty(0)
        self.stage: Stage = "start"  # what the round under way is for
        self.point, self.values, self.slopes = nothing, nothing, nothing  # where the descent stands
        self.moves, self.table = nothing, nothing  # the round's steps from there, as evaluated, and their values
        self.trial, self.reported = nothing, nothing  # the latest trial and its values
        self.kind: Kind = "record"
        self.scouts = nothing  # the candidates for its start
        self.guarded = False  # whether values have been missing beyond a constraint

    def start(self) -> None:
        self.frame.choose(self.rng)
        self.kind, self.scouts = self.starts.next()
        self.point = self.problem.round(self.record.point[None])[0]  # a scout may yet move the record
        self.patience.renew()
        history = self.problem.history
        known = np.flatnonzero((history.points == self.scouts[0]).all(axis=1))[-1:]
        if len(known) and len(self.scouts) == 1:
            told = np.hstack((history.objectives[known, :1], history.constraints[known]))
            self._begin(self.scouts[0], self._with_rules(self.scouts, told)[0])
        else:
            self._plan("start", len(self.scouts))

    def points_at(self, rows: Ints) -> Floats:
        if self.stage == "noise":
            return self.frame.points(self.point, self.noise.steps()[rows])
        if self.stage == "slopes":
            return self.frame.points(self.point, self.probes.steps(rows))
        if self.stage == "side":
            return self.frame.points(self.trial, self.folds.sidestep(self.walk, self.trial, self.reported)[None][rows])
        return (self.walk.target[None] if self.stage == "trial" else self.scouts)[rows]

    def tell(self, tags: Ints, points: Floats, scores: Scores) -> None:
        points = points if self.continuous.all() else self.problem.snap(points)
        self.moves[tags] = self.frame.steps(self.trial if self.stage == "side" else self.point, points)
        self.table[tags] = self._with_rules(points, self.told)
        if self.stage == "start":
            self.scouts[tags] = points
        elif self.stage == "trial":
            self.trial, self.reported = points[0].copy(), self.table[0].copy()
        self.guarded |= bool((np.isnan(self.told[:, 0]) & (self.told[:, 1:] > 0).any(axis=1)).any())
        super().tell(tags, points, scores)

    def conclude(self, scores: Scores) -> None:
        self._take_round()
        if not self.running and self.patience.walks:
            self.starts.finish(self.kind, self.walk.best, self.walk.multipliers)

    def _take_round(self) -> None:
        if self.stage == "start":
            chosen = self.starts.choose(self.scouts, self.table, self.point)
            self._begin(self.scouts[chosen], self.table[chosen])
        elif self.stage == "noise":
            self._take_noise()
        elif self.stage == "slopes":
            self._take_slopes()
        elif self.stage == "side":
            self._take_side()
        elif np.isfinite(self.reported[1:]).all() and self.folds.sidestep(self.walk, self.trial, self.reported).any():
            self._plan("side", 1)
        else:
            self._take_trial(self.folds.opened(self.reported))

    def _plan(self, stage: Stage, count: int) -> None:
        self.stage = stage
        self.moves, self.table = np.zeros((count, len(self.frame))), np.zeros((count, self.count))
        self.plan(count)

    def _with_rules(self, points: Floats, told: Floats) -> Floats:
        if self.problem.rules:  # every evaluated point keeps them, whatever rounding says
            told = np.hstack((told, np.fmax(np.fmin(self.problem.rules(points), 0), -np.finfo(float).max)))
        return np.where(np.isfinite(told), told, np.nan)

    def _begin(self, point: Floats, reported: Floats) -> None:
        hop = np.abs(self.frame.steps(self.point, point)) * (self.kind in HOPS)
        self.point, self.values = point, self.folds.opened(reported)
        self.slopes = np.zeros((len(self.values), len(self.frame)))
        self.walk.forget(len(self.values) - 1)
        self.starts.visit(point)
        self.walk.radius = min(self.walk.radius, _HOP * hop.max() or np.inf)
        # A new level gets its chance: the floats adapt to it before anything could undo it.
        self.walk.levels_move = not (self.kind == "redraw" and hop[self.frame.levelled].any())
        self.probes.central = False
        if np.isfinite(reported[1:]).all() and (np.isfinite(reported[0]) or (reported[1:] > 0).any()):
            self._survey(self.noise.due(reported[0]))

    def _survey(self, noise_first: bool) -> None:
        frame, walk = self.frame, self.walk
        if noise_first and not frame.levelled.all():
            low, high = frame.room(self.point)
            self.noise.aim(self.rng.uniform(0.3, 1, len(frame)) * np.where(high > -low, 1, -1) * ~frame.levelled)
            self._plan("noise", len(PLACES))
            return
        walk.noise = self.folds.mirrored(self.noise.at(self.folds.reported(self.values)), 1)
        sizes = np.full(len(frame), np.sqrt(self.noise.share))
        if self.patience.walks and not walk.restoring:  # the step at which noise and curvature do equal harm
            sizes = 2 * np.sqrt(walk.blur / np.maximum(walk.hessian.diagonal(), 0.1 * walk.base.steepness[0]))
        levels = self.problem.levels[frame.columns]
        in_reach = (2 * walk.radius * levels > 1) & walk.levels_move & (not self.probes.central)
        self._plan("slopes", self.probes.aim(self.point, sizes, in_reach))

    def _take_noise(self) -> None:
        table, folds = self.table.copy(), self.folds
        crossed = folds.flipped(self.values + self.moves @ self.slopes.T) != folds.flipped(self.values)
        table[:, folds.columns] = np.where(crossed, np.nan, table[:, folds.columns])  # a crease is no noise
        table[:, 1 + self.problem.constraints :] = np.nan  # and nor have rules any
        if self.noise.measure(self.moves, np.vstack((folds.reported(self.values), table))):
            self._survey(False)
        else:
            self._plan("noise", len(PLACES))

    def _take_slopes(self) -> None:
        walk, probes, folds = self.walk, self.probes, self.folds
        values = folds.opened(self.table, folds.flipped(self.values + self.moves @ self.slopes.T))
        if count := probes.hear(self.moves, values - self.values):
            self._plan("slopes", count)
            return
        self.slopes = probes.slopes(self.slopes)
        if self.problem.rules:
            self.slopes[1 + self.problem.constraints : self.count] = probes.rule_slopes(self.point)
        base = Tangent(self.point, self.values, self.slopes)
        if not np.isfinite(base.steepness).all():
            return
        step = self.frame.steps(walk.base.point, base.point) if self.patience.walks else np.zeros(1)
        if np.abs(step).max() > probes.size and np.isfinite(walk.base.values[0]):
            walk.bends.add(step, base.slopes - walk.base.slopes)
        self._set_out(base)

    def _set_out(self, base: Tangent) -> None:
        walk, probes = self.walk, self.probes
        noise = self.noise.at(self.folds.reported(np.abs(base.values) + base.steepness))
        walk.pairs = facing(base, _SLOPE_ERRORS * probes.errors(self.folds.mirrored(noise, 1))[1:])
        if self.guarded:
            walk.clearance = np.nan_to_num(_CLEARANCE * probes.reach(base.slopes[1:]) / base.steepness[1:])
        self.patience.walks += 1
        if walk.begin(base):
            self._plan("trial", 1)
        else:
            self._arrive()

    def _take_side(self) -> None:
        walk, folds, here = self.walk, self.folds, self.walk.here
        step = self.frame.steps(here.point, self.trial)
        ratios = (self.table[0] - self.reported) / (here.slopes[: self.count] @ self.moves[0])
        doubted = folds.in_doubt(self.reported, step)
        if len(found := folds.discover(here, doubted, ratios[doubted])):
            base = folds.add(walk.base, found)
            self.values, self.slopes = base.values, base.slopes
            walk.forget(len(base.values) - 1)
            walk.noise = np.append(walk.noise, walk.noise[found])
            self._set_out(base)
            return
        guess = folds.flipped(here.values + here.slopes @ step)
        flipped = np.where(np.abs(ratios[folds.columns]) > 0, ratios[folds.columns] < 0, guess)
        folds.sound(here, step, self.reported, flipped)
        walk.here = replace(here, values=folds.reopened(here.values))
        self._take_trial(folds.opened(self.reported, flipped))

    def _take_trial(self, values: Floats) -> None:
        if self.walk.hear(self.trial, values, self._record_value()):
            self._plan("trial", 1)
        else:
            self._arrive()

    def _record_value(self) -> float:
        return np.inf if self.record.score.real else self.record.score.imag

    def _arrive(self) -> None:
        walk, best = self.walk, self.walk.best
        known = np.inf if self.kind == "record" else self.starts.lowest
        verdict = self.patience.judge(walk, self._record_value(), known)
        if verdict == "onward":
            self.point, self.values, self.slopes = best.point, self.folds.reopened(best.values), best.slopes
            self._survey(self.noise.due(self.values[0]))
        elif verdict == "stuck" and not self.probes.central and (self.noise.rough or walk.retreats):
            # The error of one-sided differences may be all that is left of the slope.
            self.probes.central, walk.radius = True, max(walk.radius, _SECOND_RADIUS)
            self._survey(True)
