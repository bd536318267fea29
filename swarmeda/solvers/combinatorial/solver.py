"""A PSO/EDA hybrid for orders, subsets and assignments, alone or beside other parameters.

One particle at a time descends to a local minimum, as in iterated local search. Its moves are screened by a Gaussian
process, which learns which similarities matter (`screening.py`). When they stop gaining, replayed moves (`replay.py`)
and random ones compete with them, because a wrong model can be worse than none. A swarm keeps the best minima. It and a
distribution give the starts of the later descents (`minima.py`).
"""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores
from swarmeda.models.neighbour_model import NeighbourModel
from swarmeda.operators.matching import ProbabilityMatching
from swarmeda.operators.moves import Rounded
from swarmeda.operators.neighbourhood import Neighbourhood
from swarmeda.solvers.base import SharedState, Solver, is_better, merit
from swarmeda.solvers.combinatorial.archive import Archive
from swarmeda.solvers.combinatorial.minima import Minima
from swarmeda.solvers.combinatorial.replay import replayed
from swarmeda.solvers.combinatorial.screening import Screening
from swarmeda.tuning.combinatorial import CombinatorialTuning as Tuned

PARTS = ("screening", "replay", "attraction", "distribution")  # an ablation leaves some out
_SOURCES = 4  # of a point
_SCREENED, _REPLAYED, _RANDOM, _UNCONTESTED = range(_SOURCES)  # the last takes no part in the competition
_MAX_SCREENED = 128  # points of one batch, since the time grows with their cube


class CombinatorialSolver(Solver):
    """It never waits and never ends. A tag holds the number of the descent and the source of the point."""

    name = "moves"
    saved = (
        *("archive", "screening", "minima", "sources", "ready", "ready_sources"),
        *("descent", "position", "score", "parent", "stalled", "record"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.neighbourhood = Neighbourhood(problem)
        self.archive = Archive(self.neighbourhood)
        self.screening = Screening(self.archive, rng, shared)
        self.parts = frozenset(PARTS)
        self.minima = Minima(self.archive, self.screening.kernel, rng, self.parts)
        self.ready = self.archive.points  # chosen, and not yet handed out
        self.ready_sources: Ints = np.empty(0, np.int64)
        self.descent = 0
        self.position, self.score = self.neighbourhood.snap(shared.incumbent[None])[0], FAILED
        self.parent = -1  # the archive's number for the position whose neighbours were chosen last
        self.stalled = 0  # results since the descent last gained
        self.record = FAILED  # the best score that it knows of
        self.sources = ProbabilityMatching(3, Tuned.MIN_SOURCE_SHARE, Tuned.SOURCE_MEMORY, Tuned.SOURCE_PRIOR)

    def keep_only(self, allowed: frozenset[str]) -> None:
        self.parts = self.minima.parts = allowed

    @property
    def has_points_ready(self) -> bool:
        """Whether the next `ask` needs no model."""
        return len(self.ready) >= self.problem.parallelism and self.shared.incumbent_score == self.record

    def start(self) -> None:
        self.running = True

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        count = min(limit, self.problem.parallelism)
        is_beaten = is_better(self.shared.incumbent_score, self.record)  # by another solver, or by the user's result
        if is_beaten or len(self.ready) < count:
            self.archive.update(self.parent)
            if is_beaten:
                self._start_descent(self.neighbourhood.snap(self.shared.incumbent[None])[0])
                self.score = self.record = self.shared.incumbent_score
            elif not self.shared.noise.noisy and self.stalled >= self._patience(
                near := self.minima.near(self.position)
            ):
                self.minima.add(self.position, self.score, near)
                self._start_descent(self.minima.next_start())
            elif self.minima.is_sample_due(Tuned.SAMPLE_GROWTH) and self.score != FAILED:
                self._add(self._new(self.minima.sample(self.position, reach=1)[None], 1), _UNCONTESTED)
        if len(self.ready) < count:
            self._choose(max(count - len(self.ready), self.screening.batch_size))
        sources, self.ready_sources = self.ready_sources[:count], self.ready_sources[count:]
        points, self.ready = self.ready[:count], self.ready[count:]
        return self.descent * _SOURCES + sources, points.astype(float)

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        descents, sources = np.divmod(tags, _SOURCES)
        own = descents == self.descent
        if not own.any():
            return
        for source, gained in zip(sources[own].tolist(), scores[own] < self.score, strict=True):
            if source != _UNCONTESTED:
                self.sources.record(source, float(gained))
        best = int(np.where(own, scores, FAILED).argmin())
        score = complex(scores[best]) if own[best] else FAILED
        is_slight = self.continuous.any() and abs(score - self.score) <= Tuned.MIN_GAIN * abs(merit(score))
        self.stalled = 0 if is_better(score, self.score) and not is_slight else self.stalled + int(own.sum())
        if score != FAILED and not is_better(self.score, score):  # an equal score moves it too, across a plateau
            if not self.shared.noise.noisy:
                self.position = self.problem.round(points[best][None])[0].astype(self.neighbourhood.dtype)
            self.score = score
        if is_better(score, self.record):
            self.record = score

    def _choose(self, count: int) -> None:
        """Makes so many more points ready. While the descent gains they are all screened."""
        problem, archive, rng = self.problem, self.archive, self.rng
        if len(archive) < 2 or self.record == FAILED:
            self._add(self.neighbourhood.snap(problem.uniform(rng, count)), _UNCONTESTED)
            return
        self.parent, wanted = archive.number_of(self.position), len(self.ready) + count
        is_contested = self.stalled >= Tuned.OTHER_SOURCES_AFTER and not self.shared.noise.noisy
        source = rng.choice(_UNCONTESTED, p=self.sources.shares) if is_contested else _SCREENED
        if source == _REPLAYED and "replay" in self.parts:
            self._add(self._new(replayed(archive, rng, self.position), count), _REPLAYED)
        if source != _SCREENED and (missing := wanted - len(self.ready)):
            self._add(self._new(self.neighbourhood.around(rng, self.position, 8 * missing), missing), _RANDOM)
        if missing := wanted - len(self.ready):
            self._add(self._screened(min(missing, _MAX_SCREENED)), _SCREENED if is_contested else _UNCONTESTED)
        if missing := wanted - len(self.ready):
            parents = self.ready[rng.integers(len(self.ready), size=missing)]
            self._add(self.neighbourhood.snap(self.neighbourhood.move(rng, parents)), _UNCONTESTED)

    def _screened(self, count: int) -> Rounded:
        model = self.screening.model_near(self.position, self.archive.values)
        if self.shared.noise.noisy:
            self.position = _most_promising(model)
            self.parent = self.archive.number_of(self.position)
        screen = model if "screening" in self.parts else None
        chained = screen is not None and self.stalled < Tuned.SINGLE_MOVES_AFTER
        candidates = self.screening.candidates(screen, self.position, count, chained)
        return self.screening.choose(screen, self.position, candidates, count, self._taken())

    def _taken(self) -> Rounded:
        """The points that are pending or ready."""
        return np.concatenate((self.problem.history.pending.astype(self.ready.dtype), self.ready))

    def _new(self, points: Rounded, limit: int) -> Rounded:
        """The first that are new, once they keep the rules."""
        points = points[self.archive.is_new(points, self._taken())][: 2 * limit]
        points = self.neighbourhood.snap(points) if len(points) else points
        return points[self.archive.is_new(points, self._taken())][:limit]

    def _add(self, points: Rounded, source: int) -> None:
        self.ready = np.concatenate((self.ready, points))
        self.ready_sources = np.append(self.ready_sources, np.full(len(points), source))

    def _patience(self, near: Bools) -> float:
        """After how many results without a gain the descent ends."""
        neighbours = self.neighbourhood.size
        patience = Tuned.PATIENCE * math.sqrt(neighbours)
        if (self.minima.scores[near] <= self.score).any():  # it is on its way to a minimum that is known
            return Tuned.PATIENCE_IN_KNOWN_BASIN * patience
        if self.score == self.record:
            return max(patience, Tuned.RECORD_PATIENCE * min(neighbours, self.archive.seen / 2))
        return patience

    def _start_descent(self, position: Rounded) -> None:
        self.descent, self.position, self.score, self.stalled = self.descent + 1, position, FAILED, 0
        self.ready, self.ready_sources = self.ready[:0], self.ready_sources[:0]
        self._add(self._new(position[None], 1), _UNCONTESTED)
        self.screening.look_again()


def _most_promising(model: NeighbourModel) -> Rounded:
    """Under noise the best result is partly luck, so the model says which of its points is the best."""
    means = model.smoothed
    return model.points[np.lexsort((means[:, 0], np.maximum(means[:, 1:], 0).sum(axis=1)))[0]]
