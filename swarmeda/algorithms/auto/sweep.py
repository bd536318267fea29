"""A global search along every coordinate, which solves problems whose parameters do not interact."""

import numpy as np

from swarmeda.algorithms.auto.profiles import Profiles
from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores
from swarmeda.operators.covariance.margins import choices
from swarmeda.solvers.base import BatchSolver, SharedState, better, height, heights

_PATIENCE, _PATIENCE_IF_ADDITIVE = 8, 25  # rounds without a gain; where gains add up, a sweep can solve the problem
_MIN_CAPACITY, _MAX_CAPACITY = 40, 200  # rounds that the profiles hold: enough for one dip, and for dozens
_MAX_NUMBERS = 30_000  # in the profiles, which keeps a snapshot small in many dimensions
_FIRST_JUMPS = (0.1, 0.3)  # in widths: far enough to show how parameters interact, and near enough to gain often
_ADDITIVE = 0.01  # how far the joint gain may miss the sum of the single ones, as a share
_MAX_UNTESTED = 400  # probes for which gains are taken to add up, while no round has shown it
_EXPLORE_EVERY = 5  # rounds, so that refining one dip cannot hide the others


class Sweep(BatchSolver):
    """Each round probes every coordinate alone, and then tries all the gains together.

    That last point also shows whether the gains add up. The first episode goes on only while they do.
    """

    name = "sweep"
    saved = (
        *("profiles", "point", "score", "places", "seconds", "probed"),
        *("combining", "promised", "additive", "idle", "episodes"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.profiles = Profiles(problem)
        self.capacity = int(np.clip(_MAX_NUMBERS // problem.dimensions, _MIN_CAPACITY, _MAX_CAPACITY))
        self.choices = choices(problem)
        self.point, self.score = record.point, FAILED
        self.places = np.full(problem.dimensions, np.nan)  # of this round's probes; NaN where there is none
        self.seconds = self.places.copy()  # further probes, for clients that would be idle
        self.probed: Scores = np.full(problem.dimensions, FAILED)
        self.combining = False
        self.promised = 0.0  # the sum of gains that were taken on trust, so that the point is yet to be evaluated
        self.additive: bool | None = None  # until a round has had two gains
        self.idle = 0  # rounds since the last gain
        self.episodes = 0

    def start(self) -> None:
        self.episodes += 1
        self.idle, self.promised = 0, 0.0
        if self.record.score == FAILED:
            return
        if self.score != self.record.score or len(self.profiles) >= self.capacity:
            self.point, self.score = self.problem.snap(self.record.point[None])[0], self.record.score
            self.profiles.reset(self.point)
        self._plan_probes()

    def points_at(self, rows: Ints) -> Floats:
        if self.combining:
            return self._moved(np.tile(self._gains() > 0, (len(rows), 1)))
        layers = np.concatenate((self.places, self.seconds))
        probes = np.append(np.flatnonzero(~np.isnan(layers)), -1)[rows, None]  # the last is the point itself
        first, second = np.hsplit(probes == np.arange(len(layers)), 2)
        return np.where(second, self.seconds, self._moved(first))

    def conclude(self, scores: Scores) -> None:
        if self.combining:
            self._move(complex(scores[0]))
            return
        if self.promised:
            reached, scores = complex(scores[-1]), scores[:-1]
            self.additive = not reached.real and self._adds_up(self.promised, self.score.imag - reached.imag)
            self.score, self.promised = reached, 0.0
            if not self.additive:
                return
        self._sort_probes(scores)
        if np.count_nonzero(gains := self._gains()) < 2:
            self._move(None)
        elif self.additive and self.problem.parallelism > 1 and not self.score.real:
            self.promised = float(gains.sum())  # a round of one would idle clients
            self._move(None)
        else:
            self.combining = True
            self.plan(1)

    def _sort_probes(self, scores: Scores) -> None:
        """Of two probes of one coordinate, the better takes part in the round and the other only joins the profile."""
        places = np.array([self.places, self.seconds])
        probed = np.full(places.shape, FAILED)
        probed[~np.isnan(places)] = scores
        if not np.isnan(self.seconds).all():
            swapped = probed[1] < probed[0]
            places[:, swapped], probed[:, swapped] = places[::-1, swapped], probed[::-1, swapped]
            self.profiles.add(places[1], np.abs(heights(probed[1], self.score) - height(self.score)))
            self.profiles.tidy()
        self.places, self.probed = places[0], probed[0]

    def _adds_up(self, promised: float, gained: float) -> bool:
        rounding = len(self.point) * self.record.signs.grain(height(self.score))
        return bool(abs(gained - promised) <= _ADDITIVE * promised + rounding)

    def _moved(self, which: Bools) -> Floats:
        """For each row, the current point with these coordinates at their probes."""
        points = np.where(which, self.places, self.point)
        for columns in self.problem.categories:
            chosen = which[:, columns].any(axis=1)
            points[chosen, columns] = which[chosen, columns]
        return points

    def _gains(self) -> Floats:
        """What each probe gained. Of one parameter's choices, only the best counts."""
        gains = np.maximum(height(self.score) - heights(self.probed, self.score), 0)
        for columns in self.problem.categories:
            gains[columns] *= np.arange(columns.stop - columns.start) == gains[columns].argmax()
        return gains

    def _move(self, combined: complex | None) -> None:
        gains, before = self._gains(), self.score
        rises = heights(self.probed, before) - height(before)
        taken = (np.arange(len(gains)) == gains.argmax()) & (gains > 0)
        if self.promised:
            taken = gains > 0
        elif taken.any():
            self.score = complex(self.probed[gains.argmax()])
        resolution = self.record.signs.grain(height(before))
        if combined is not None:
            self.additive = self._adds_up(float(gains.sum()), height(before) - height(combined))
            if better(combined, self.score):
                taken, self.score = gains > 0, combined
        self.point = self._moved(taken[None])[0]
        # A gain that could not be had together with the others is no longer to be trusted.
        self.profiles.add(self.places, np.where(taken, rises, np.abs(rises)))
        self.profiles.rises[:, taken] += gains[taken]
        self.idle = 0 if gains.max() > resolution else self.idle + 1
        if bool(before.real) != bool(self.score.real):
            self.profiles.reset(self.point)
        if self.promised or self._worth_going_on():
            self._plan_probes()

    def _worth_going_on(self) -> bool:
        if self.additive is None and len(self.profiles) * len(self.point) > _MAX_UNTESTED:
            self.additive = False
        if self.additive is not False:
            return self.idle < _PATIENCE_IF_ADDITIVE and len(self.profiles) < self.capacity
        return self.episodes > 1 and self.idle < _PATIENCE and len(self.profiles) < _MIN_CAPACITY

    def _plan_probes(self) -> None:
        problem, profiles, rounds = self.problem, self.profiles, len(self.profiles)
        if rounds == 1:
            share = (self.point - problem.low) / self.width
            jump = self.rng.uniform(*_FIRST_JUMPS, len(share)) * self.rng.choice([-1, 1], len(share))
            jump = np.sign(jump) * np.maximum(
                np.abs(jump), np.where(problem.levels > 0, 1 / np.maximum(problem.levels, 1), 0)
            )
            share += np.where((share + jump < 0) | (share + jump > 1), -jump, jump)
            places = problem.snap((problem.low + self.width * share.clip(0, 1))[None])[0]
            places[self.choices] = 1
        else:
            places = profiles.propose(self.record.signs.grain(height(self.score)), explore=rounds % _EXPLORE_EVERY == 0)
            for end in problem.snap(np.array([problem.low, problem.high])):
                places = np.where(profiles.has(end), places, end)
            places[self.choices] = np.nan
        self.places = np.where(profiles.has(places), np.nan, places)
        self.combining = False
        count = int(np.count_nonzero(~np.isnan(self.places))) + bool(self.promised)
        self.seconds = np.full(len(places), np.nan)
        if self.additive and (idle := -count % problem.parallelism) and count:
            seconds = profiles.opening_beside(self.places)
            columns = self.rng.permutation(np.flatnonzero(~np.isnan(seconds) & ~self.choices))[:idle]
            self.seconds[columns], count = seconds[columns], count + len(columns)
        self.plan(count)
