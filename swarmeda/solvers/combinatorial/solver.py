"""A PSO/EDA hybrid for orders, subsets and assignments, alone or beside other parameters.

One particle at a time descends to a local minimum. A Gaussian process screens its neighbours, and so learns which
similarities matter. The swarm keeps the best minima. Each new descent starts from one of two moves:

- swarm: one of those minima is attracted by the best. It goes part of the way there (path relinking), in the distance
  that the Gaussian process has learnt, and then makes a few random moves.
- distribution: a sample of a Markov network that is fitted to thousands of results.

The two share the descents by their recent success.
"""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores
from swarmeda.models.markov_network import MarkovNetwork
from swarmeda.models.neighbour_model import NeighbourModel, model_values
from swarmeda.operators.moves import Rounded
from swarmeda.operators.neighbourhood import Neighbourhood
from swarmeda.solvers.base import SharedState, Solver, is_better, merit
from swarmeda.solvers.combinatorial.archive import Archive
from swarmeda.solvers.combinatorial.screening import Screening
from swarmeda.tuning.combinatorial import CombinatorialTuning as Tuned

PARTS = ("screening", "attraction", "distribution")  # an ablation leaves some out
_SWARM, _DISTRIBUTION = range(2)
_TYPICAL_MOVES = 15  # enough for their median length


class CombinatorialSolver(Solver):
    """It never waits and never ends. A tag is the number of the descent."""

    name = "moves"
    saved = (
        *("archive", "screening", "ready", "descent", "position", "score", "stalled"),
        *("bests", "best_scores", "record", "origin", "credits", "tries", "reach", "parent", "sampled_at"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.neighbourhood = Neighbourhood(problem)
        self.archive = Archive(self.neighbourhood)
        self.screening = Screening(self.archive, rng, shared)
        self.parts = frozenset(PARTS)
        self.ready = self.archive.points  # chosen, and not yet handed out
        self.descent = 0
        self.position, self.score = self.neighbourhood.snap(shared.incumbent[None])[0], FAILED
        self.parent = -1  # the archive's number for the position whose neighbours were chosen last
        self.sampled_at = 0
        self.stalled = 0  # results since the descent last gained
        self.bests, self.best_scores = self.archive.points, np.empty(0, complex)  # the swarm's minima, best first
        self.record = FAILED  # the best score that it knows of
        self.origin = _SWARM  # of this descent's start
        self.credits, self.tries = np.ones(2), np.ones(2)
        self.reach = np.ones(2)  # how far each goes. It grows while their descents end in minima that are known

    def keep_only(self, allowed: frozenset[str]) -> None:
        self.parts = allowed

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
            elif not self.shared.noise.noisy and self.stalled >= self._patience(near := self._near_minima()):
                self._keep_minimum(near)
                self._start_descent(self._next_start())
            elif self._is_sample_due(Tuned.SAMPLE_GROWTH) and self.score != FAILED:
                sample = self.neighbourhood.snap(self._sample(self.position, reach=1)[None])
                self.ready = np.concatenate((sample[self.archive.is_new(sample, self.ready)], self.ready))
        if len(self.ready) < count:
            batch = self.screening.batch_size
            self.ready = np.concatenate((self.ready, self._choose(max(count - len(self.ready), batch))))
        points, self.ready = self.ready[:count], self.ready[count:]
        return np.full(count, self.descent), points.astype(float)

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        own = tags == self.descent
        if not own.any():
            return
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

    def _choose(self, count: int) -> Rounded:
        problem, noisy = self.problem, self.shared.noise.noisy
        if len(self.archive) < 2 or self.record == FAILED:
            return self.neighbourhood.snap(problem.uniform(self.rng, count))
        model = self.screening.model_near(self.position, self.archive.values)
        if noisy:
            self.position = _most_promising(model)
        self.parent = self.archive.number_of(self.position)
        screen = model if "screening" in self.parts else None
        rounds = 2 if screen and self.stalled < Tuned.SINGLE_MOVES_AFTER else 1
        candidates = self.screening.candidates(screen, self.position, count, rounds)
        return self.screening.choose(screen, self.position, candidates, count)

    def _patience(self, near: Bools) -> float:
        """After how many results without a gain the descent ends."""
        neighbours = self.neighbourhood.size
        patience = Tuned.PATIENCE * math.sqrt(neighbours)
        if (self.best_scores[near] <= self.score).any():  # it is on its way to a minimum that is known
            return Tuned.PATIENCE_IN_KNOWN_BASIN * patience
        if self.score == self.record:
            return max(patience, Tuned.RECORD_PATIENCE * min(neighbours, self.archive.seen / 2))
        return patience

    def _start_descent(self, position: Rounded) -> None:
        self.descent, self.position, self.score, self.stalled = self.descent + 1, position, FAILED, 0
        is_new = self.archive.is_new(position[None], self.ready[:0])[0]
        self.ready = position[None] if is_new else self.ready[:0]
        self.screening.look_again()

    def _near_minima(self) -> Bools:
        """Which of the swarm's minima are only a few moves from the particle."""
        if not len(self.bests):
            return np.zeros(0, bool)
        points = np.concatenate((self.bests, self.neighbourhood.around(self.rng, self.position, _TYPICAL_MOVES)))
        to_minima, steps = np.split(self.screening.kernel.distances_from(self.position, points), [len(self.bests)])
        return np.asarray(to_minima <= Tuned.NICHE * np.median(steps))

    def _keep_minimum(self, near: Bools) -> None:
        """It replaces the minima that are near, so that the swarm does not gather in one basin."""
        bests, scores = self.bests, self.best_scores
        is_kept = self.score != FAILED and not (scores[near] <= self.score).any()
        if len(bests):
            self.credits[self.origin] *= Tuned.MEMORY
            self.credits[self.origin] += is_kept * (scores >= self.score).mean() ** 2
            self.tries[self.origin] = Tuned.MEMORY * self.tries[self.origin] + 1
            growth = 1 / Tuned.REACH_GROWTH if is_kept else Tuned.REACH_GROWTH
            self.reach[self.origin] = np.clip(self.reach[self.origin] * growth, 1, Tuned.MAX_REACH)
        if is_kept:
            bests, scores = np.concatenate((self.position[None], bests[~near])), np.append(self.score, scores[~near])
            order = scores.argsort(kind="stable")[: Tuned.PARTICLES]
            self.bests, self.best_scores = bests[order], scores[order]

    def _next_start(self) -> Rounded:
        rng, neighbourhood = self.rng, self.neighbourhood
        if not len(self.bests):
            return neighbourhood.snap(self.problem.uniform(rng, 1))[0]
        rates = self.credits / self.tries + 1e-9
        share = Tuned.MIN_SHARE + (1 - 2 * Tuned.MIN_SHARE) * rates[_DISTRIBUTION] / rates.sum()
        self.origin = _DISTRIBUTION if self._is_sample_due() and rng.random() < share else _SWARM
        if self.origin == _DISTRIBUTION:
            start = self._sample(self.bests[0], self.reach[_DISTRIBUTION])
        else:
            start = self._attracted() if "attraction" in self.parts else self.bests[0]
            for _ in range(round(Tuned.KICK * self.reach[_SWARM])):
                start = neighbourhood.around(rng, start, 1)[0]
        return neighbourhood.snap(start[None])[0]

    def _is_sample_due(self, growth: float = 1.0) -> bool:
        return "distribution" in self.parts and self.archive.seen >= growth * self.sampled_at + Tuned.SAMPLE_GAP

    def _sample(self, start: Rounded, reach: float) -> Rounded:
        archive, self.sampled_at = self.archive, self.archive.seen
        values, parents = model_values(archive.values)[:, 0], archive.parents - archive.first
        network = MarkovNetwork(self.screening.kernel.similarities, archive.points, values, parents)
        return network.sample(self.rng, self.neighbourhood, start, reach)

    def _attracted(self) -> Rounded:
        """A point between one of the minima and the best."""
        distances = self.screening.kernel.distances_to(self.bests[:1])
        point = self.bests[self.rng.integers(len(self.bests))]
        goal = distances(point[None])[0, 0] * self.rng.uniform(*Tuned.REMAINING)
        for _ in range(min(self.neighbourhood.items, 100)):
            if distances(point[None])[0, 0] <= goal:
                break
            point = self.neighbourhood.walk(self.rng, point, lambda each: distances(each)[:, 0], np.zeros(1), 128)
        return point


def _most_promising(model: NeighbourModel) -> Rounded:
    """Under noise the best result is partly luck, so the model says which of its points is the best."""
    means = model.smoothed
    return model.points[np.lexsort((means[:, 0], np.maximum(means[:, 1:], 0).sum(axis=1)))[0]]
