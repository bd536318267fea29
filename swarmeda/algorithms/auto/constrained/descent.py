"""Sequential quadratic programming in a trust region, with a model of each constraint from finite differences."""

from dataclasses import replace
from typing import Literal

import numpy as np

from swarmeda.algorithms.auto.constrained.folds import Folds
from swarmeda.algorithms.auto.constrained.frame import Frame
from swarmeda.algorithms.auto.constrained.noise import PLACES, Noise
from swarmeda.algorithms.auto.constrained.probes import Probes
from swarmeda.algorithms.auto.constrained.starts import HOPS, Kind, Starts
from swarmeda.algorithms.auto.constrained.steps import facing
from swarmeda.algorithms.auto.constrained.tangent import Tangent
from swarmeda.algorithms.auto.constrained.walk import Walk
from swarmeda.algorithms.auto.part import Rounds
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores

# A descent is given up when its last two walks have gained less than a share of what it still has to gain:
_HOPE = 0.05  # of its gap to the record
_CRAWL = 0.03  # or, while restoring, of its distance to feasibility
_SAME = 0.01  # a walk that ends within this share of its gain of the lowest end is on its way to that minimum again
_DONE = 1e-10  # a gain that is worth less than a step of this length ends the descent
_HOP = 0.5  # the first radius, against the hop from the record: a longer step would lead back
_MOST_WALKS, _MOST_WALKS_PER_COLUMN, _MOST_WALKS_IN_A_BLOCK = 50, 10, 12

Stage = Literal["start", "noise", "slopes", "trial", "side"]


class Descent(Rounds):
    """Measures the noise if need be, then the slopes, walks as far as those lead, and measures them again."""

    saved = (
        *("frame", "noise", "probes", "folds", "walk", "stage", "point", "values", "slopes"),
        *("moves", "table", "trial", "reported", "gain", "kind", "scouts", "walks", "guarded"),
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
        nothing = np.empty(0)
        self.stage: Stage = "start"  # what the round under way is for
        self.point, self.values, self.slopes = nothing, nothing, nothing  # where the descent stands
        self.moves, self.table = nothing, nothing  # the round's steps from there, as evaluated, and their values
        self.trial, self.reported = nothing, nothing  # the latest trial and its values
        self.gain = np.inf  # of the last walk, against the least that keeps the descent going
        self.kind: Kind = "record"
        self.scouts = nothing  # the candidates for its start
        self.walks = 0
        self.guarded = False  # whether values have been missing beyond a constraint

    def start(self) -> None:
        self.frame.choose(self.rng)
        self.kind, self.scouts = self.starts.next()
        self.point, self.walks = self.scouts[0], 0
        self.walk.levels_move = self.kind != "redraw"
        history = self.problem.history
        known = np.flatnonzero((history.points == self.point).all(axis=1))[-1:]
        if len(known) and len(self.scouts) == 1:
            told = np.hstack((history.objectives[known, :1], history.constraints[known]))
            self._begin(self.point, self._with_rules(self.point[None], told)[0])
        else:
            self._plan("start", len(self.scouts))

    def points_at(self, rows: Ints) -> Floats:
        if self.stage == "noise":
            return self.frame.points(self.point, self.noise.steps()[rows])
        if self.stage == "slopes":
            return self.frame.points(self.point, self.probes.steps(rows))
        if self.stage == "side":
            return self.frame.points(self.trial, self._sidestep()[None][rows])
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
        if not self.running and self.walks:
            self.starts.finish(self.kind, self.walk.best, self.walk.multipliers)

    def _take_round(self) -> None:
        if self.stage == "start":
            chosen = self.starts.choose(self.scouts, self.table)
            self._begin(self.scouts[chosen], self.table[chosen])
        elif self.stage == "noise":
            self._take_noise()
        elif self.stage == "slopes":
            self._take_slopes()
        elif self.stage == "side":
            self._take_side()
        elif np.isfinite(self.reported[1:]).all() and self._sidestep().any():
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
        self.point, self.values = point, self.folds.opened(reported)
        self.slopes = np.zeros((len(self.values), len(self.frame)))
        self.walk.forget(len(self.values) - 1)
        self.starts.visit(point)
        if self.kind in HOPS and (hop := np.abs(self.frame.steps(self.record.point, point)).max()):
            self.walk.radius = min(self.walk.radius, _HOP * hop)
        self.probes.central = False
        self.gain, self.walks = np.inf, 0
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
        if self.walks and not walk.restoring:  # the step at which noise and curvature do equal harm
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
        step = self.frame.steps(walk.base.point, base.point) if self.walks else np.zeros(1)
        if np.abs(step).max() > probes.size and np.isfinite(walk.base.values[0]):
            walk.bends.add(step, base.slopes - walk.base.slopes)
        self._set_out(base)

    def _set_out(self, base: Tangent) -> None:
        walk, probes = self.walk, self.probes
        noise = self.noise.at(self.folds.reported(np.abs(base.values) + base.steepness))
        walk.pairs = facing(base, 5 * probes.errors(self.folds.mirrored(noise, 1))[1:])
        if self.guarded:  # so far inside that the probes have values too
            walk.clearance = np.nan_to_num(1.5 * probes.reach(base.slopes[1:]) / base.steepness[1:])
        self.walks += 1
        if walk.begin(base):
            self._plan("trial", 1)
        else:
            self._arrive()

    def _sidestep(self) -> Floats:
        """A tiny step from the trial that moves every constraint that may have a crease. Zeros if none may."""
        here, frame = self.walk.here, self.frame
        columns = self.folds.in_doubt(self.reported, frame.steps(here.point, self.trial))
        columns = columns[here.steepness[columns] > 0]
        if not len(columns):
            return np.zeros(len(frame))
        size = max(1e-8, 30 * (self.walk.noise[columns] / here.steepness[columns]).max())
        low, high = frame.room(self.trial)
        rows = (
            here.slopes[columns] / here.steepness[columns, None] * (~frame.levelled & (np.minimum(high, -low) > size))
        )
        return size * np.linalg.lstsq(rows, np.ones(len(rows)), rcond=1e-2)[0] if np.isfinite(rows).all() else 0 * low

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
        walk, frame = self.walk, self.frame
        merit = walk.merit(walk.best.values)
        lead = 0 if walk.restoring else merit - self._record_value()
        needed = _CRAWL * merit if walk.restoring else _HOPE * lead
        before, self.gain = self.gain, walk.gain / needed if needed > 0 else np.inf
        most = _MOST_WALKS_IN_A_BLOCK if frame.partial else _MOST_WALKS + _MOST_WALKS_PER_COLUMN * len(frame)
        known = not walk.restoring and abs(merit - self.starts.lowest) < _SAME * walk.gain - 10 * walk.blur
        if before + self.gain < 1 or self.walks > most or (known and self.kind != "record"):
            return
        if walk.moved and not (walk.base.feasible and walk.gain < _DONE * walk.base.steepness[0]):
            self.point, self.values, self.slopes = (
                walk.best.point,
                self.folds.reopened(walk.best.values),
                walk.best.slopes,
            )
            self._survey(self.noise.due(self.values[0]))
        elif (
            lead <= 10 * walk.blur
            and not (self.probes.central or walk.restoring)
            and (self.noise.rough or walk.retreats)
        ):
            # The error of one-sided differences may be all that is left of the slope.
            self.probes.central, walk.radius = True, max(walk.radius, 0.01)
            self._survey(True)
