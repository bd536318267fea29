"""The best local minima so far, and the two ways to start a new descent from them.

- swarm: one of the minima is attracted by the best. It goes part of the way there (path relinking), in the distance
  that the Gaussian process has learnt, and then makes a few random or replayed moves.
- distribution: a sample of a Markov network that is fitted to thousands of results.

The two share the descents by their recent success.
"""

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.scores import FAILED, Scores
from swarmeda.core.state import Stateful
from swarmeda.models.markov_network import MarkovNetwork
from swarmeda.models.neighbour_model import Kernel, model_values
from swarmeda.operators.matching import ProbabilityMatching
from swarmeda.operators.moves import Rounded
from swarmeda.solvers.combinatorial.archive import Archive
from swarmeda.solvers.combinatorial.replay import replayed
from swarmeda.tuning.combinatorial import MinimaTuning as Tuned

_SWARM, _DISTRIBUTION = range(2)
_TYPICAL_MOVES = 15  # enough for their median length
_NEIGHBOURS_PER_RESULT, _MAX_GAP = 25, 1000  # between two samples
_MAX_PATH, _PATH_MOVES = 100, 128  # steps towards the best, and the moves among which each chooses


class Minima(Stateful):
    saved = ("points", "scores", "origin", "origins", "reach", "sampled_at")

    def __init__(self, archive: Archive, kernel: Kernel, rng: np.random.Generator, parts: frozenset[str]) -> None:
        self.archive, self.neighbourhood, self.kernel, self.rng = archive, archive.neighbourhood, kernel, rng
        self.parts = parts
        self.points: Rounded = archive.points[:0]  # best first
        self.scores: Scores = np.empty(0, complex)
        self.origin = _SWARM  # of the latest start
        self.origins = ProbabilityMatching(2, Tuned.MIN_SHARE, Tuned.MEMORY, prior_tries=1)
        self.reach: Floats = np.ones(2)  # how far each origin goes. It grows while its descents find nothing new
        self.sampled_at = 0  # how many results there were at the latest sample

    def near(self, point: Rounded) -> Bools:
        """Which of the minima are only a few moves from the point."""
        if not len(self.points):
            return np.zeros(0, bool)
        points = np.concatenate((self.points, self.neighbourhood.around(self.rng, point, _TYPICAL_MOVES)))
        to_minima, steps = np.split(self.kernel.distances_from(point, points), [len(self.points)])
        return np.asarray(to_minima <= Tuned.NICHE * np.median(steps))

    def add(self, point: Rounded, score: complex, near: Bools) -> None:
        """The end of a descent replaces the minima that are near, so that the swarm does not gather in one basin."""
        is_kept = score != FAILED and not (self.scores[near] <= score).any()
        if len(self.points):
            self.origins.record(self.origin, is_kept * (self.scores >= score).mean() ** 2)
            growth = 1 / Tuned.REACH_GROWTH if is_kept else Tuned.REACH_GROWTH
            self.reach[self.origin] = np.clip(self.reach[self.origin] * growth, 1, Tuned.MAX_REACH)
        if is_kept:
            points, scores = np.concatenate((point[None], self.points[~near])), np.append(score, self.scores[~near])
            best = scores.argsort(kind="stable")[: Tuned.PARTICLES]
            self.points, self.scores = points[best], scores[best]

    def next_start(self) -> Rounded:
        rng, neighbourhood = self.rng, self.neighbourhood
        if not len(self.points):
            return neighbourhood.snap(neighbourhood.problem.uniform(rng, 1))[0]
        samples = self.is_sample_due() and rng.random() < self.origins.shares[_DISTRIBUTION]
        self.origin = _DISTRIBUTION if samples else _SWARM
        if samples:
            start = self.sample(self.points[0], self.reach[_DISTRIBUTION])
        else:
            start = self._kicked(self._attracted() if "attraction" in self.parts else self.points[0])
        return neighbourhood.snap(start[None])[0]

    def is_sample_due(self, growth: float = 1.0) -> bool:
        """In a large space a sample takes longer, and it takes more results to improve the network."""
        gap = min(max(Tuned.SAMPLE_GAP, self.neighbourhood.size // _NEIGHBOURS_PER_RESULT), _MAX_GAP)
        return "distribution" in self.parts and self.archive.seen >= growth * self.sampled_at + gap

    def sample(self, start: Rounded, reach: float) -> Rounded:
        archive, self.sampled_at = self.archive, self.archive.seen
        values = model_values(archive.values)
        penalized = values[:, 0] + Tuned.PENALTY * np.maximum(values[:, 1:], 0).sum(axis=1)
        network = MarkovNetwork(self.kernel.similarities, archive.points, penalized, archive.parents - archive.first)
        return network.sample(self.rng, self.neighbourhood, start, reach)

    def _attracted(self) -> Rounded:
        """A point between one of the minima and the best."""
        to_best = self.kernel.distances_to(self.points[:1])

        def distances(points: Rounded) -> Floats:
            return to_best(points)[:, 0]

        point = self.points[self.rng.integers(len(self.points))]
        goal = distances(point[None])[0] * self.rng.uniform(*Tuned.REMAINING)
        for _ in range(min(self.neighbourhood.items, _MAX_PATH)):
            if distances(point[None])[0] <= goal:
                break
            point = self.neighbourhood.walk(self.rng, point, distances, np.zeros(1), _PATH_MOVES)
        return point

    def _kicked(self, point: Rounded) -> Rounded:
        rng = self.rng
        replays = "replay" in self.parts and rng.random() < Tuned.REPLAYED_KICKS
        for _ in range(round(Tuned.KICK * self.reach[_SWARM])):
            mild = replayed(self.archive, rng, point) if replays else self.points[:0]
            point = mild[rng.integers(len(mild))] if len(mild) else self.neighbourhood.around(rng, point, 1)[0]
        return point
