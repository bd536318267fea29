"""The points around one member of the front that a forecast expects to add most to it."""

from typing import NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.scores import Scores
from swarmeda.models.local_surrogate import LocalSurrogate
from swarmeda.operators.fronts.engine import ParetoSwarmEngine
from swarmeda.operators.fronts.indicators import dominance_margins, hypervolume_improvement
from swarmeda.operators.unit_cube import log_uniform, square_distances

_ROUNDS = (120, *[80] * 3)  # how many candidates each has
_PARENTS = 6  # of a round, for each point that is wanted
_STEPS = (0.02, 1.0)  # of the first round, in reaches
_SHRINKING = 0.6  # of the steps, from one round to the next
_ALONG = 3  # one candidate in so many moves by a difference between two parents
_MARGINS = (0.1, 1.0)  # of the reference point beyond the front, in its spans: wide ones reward its ends
_CLOSEST = 1e-3  # to a known point, in reaches
_REPAIRS, _OVERSHOOT = 2, 1.05  # Newton steps, each a little too long so that it ends on the feasible side


class Candidates(NamedTuple):
    points: Floats
    objectives: Floats  # scaled by the front
    constraints: Floats


class InfillOptimizer:
    """Its floats stay within `reach` of `centre`, where the forecast can be trusted."""

    def __init__(self, engine: ParetoSwarmEngine, surrogate: LocalSurrogate, centre: Floats, reach: float) -> None:
        self.surrogate, self.centre, self.reach = surrogate, centre, reach
        self.rng, self.cube, self.archive = engine.rng, engine.cube, engine.archive
        self.reference = 1 + float(log_uniform(self.rng, *_MARGINS, 1)[0])
        self.front, self.taken = self.archive.front, surrogate.points

    def condition_on_pending(self, points: Floats) -> None:
        """These are out, so no other should be chosen for what they will bring."""
        points = points[self._distances(points) <= 2 * self.reach]
        if len(points):
            self._believe(self._judged(points))

    def choose(self, limit: int) -> Floats:
        """The best point that a small EDA finds, and then those of its candidates that would still add something."""
        near = self.archive.points[self._distances(self.archive.points) <= self.reach]
        parents = np.vstack((self.centre, self.rng.permutation(near)))
        longest = self.reach / np.sqrt(self.cube.parameters)
        rounds, merits = [], np.empty(0, np.complex128)
        for size in _ROUNDS:
            rounds.append(self._repaired(self._judged(self._around(parents, size, longest))))
            pool, merits = (
                Candidates(*map(np.vstack, zip(*rounds, strict=True))),
                np.append(merits, self._merits(rounds[-1])),
            )
            order = merits.argsort(kind="stable")
            parents, longest = pool.points[order[: _PARENTS * limit]], longest * _SHRINKING
        chosen = [order[0]]
        while len(chosen) < limit:
            self._believe(Candidates(*(part[chosen[-1:]] for part in pool)))
            merits = self._merits(pool)
            if merits.min() >= 0:
                break
            chosen.append(merits.argmin())
        return pool.points[chosen]

    def _distances(self, points: Floats) -> Floats:
        return np.linalg.norm(points - self.centre, axis=1)

    def _judged(self, points: Floats) -> Candidates:
        objectives, constraints = self.surrogate(points)
        return Candidates(points, self.archive.scale(objectives), constraints)

    def _believe(self, coming: Candidates) -> None:
        self.taken = np.vstack((self.taken, coming.points))
        self.front = np.vstack((self.front, coming.objectives[(coming.constraints <= 0).all(axis=1)]))

    def _around(self, parents: Floats, count: int, longest: float) -> Floats:
        """The first parents get the most."""
        rng, floats = self.rng, self.cube.continuous
        own, first, second = parents[(len(parents) * rng.random((3, count)) ** 2).astype(int)]
        points = self.cube.mutate(rng, own, longest * log_uniform(rng, *_STEPS, count), 2 * rng.random(count) ** 2)
        # Differences between good points lie along the front, and along the constraints that hold it.
        points[::_ALONG] = (own + (first - second) * rng.normal(0, 0.7, (count, 1)))[::_ALONG]
        offsets = (points - self.centre) * floats
        lengths = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), self.reach)
        return self.cube.snap(points - offsets * (1 - self.reach / lengths))

    def _repaired(self, candidates: Candidates) -> Candidates:
        """Newton steps take them back to the boundaries that they are forecast to cross, where fronts often lie."""
        points, objectives, constraints = candidates
        rows = np.flatnonzero((constraints > 0).any(axis=1))
        if not len(rows) or not self.cube.continuous.any():
            return candidates
        slopes = self.surrogate.slopes(points[rows].mean(axis=0), self.reach)
        steepness = np.linalg.norm(slopes, axis=1) + 1e-30
        held = np.zeros((len(rows), len(slopes)), bool)  # once crossed, so that mending one does not break another
        for _ in range(_REPAIRS):
            excess, moving = np.maximum(constraints[rows], 0), points[rows]
            held |= excess > 0
            free = self.cube.continuous & (moving > 0) & (moving < 1)
            normals = slopes / steepness[:, None] * held[:, :, None] * free[:, None]
            gram = normals @ normals.transpose(0, 2, 1) + 1e-4 * np.eye(len(slopes))
            ways = np.minimum(_OVERSHOOT * excess / steepness, self.reach)
            steps = (np.linalg.solve(gram, ways[:, :, None]) * normals).sum(axis=1)
            steps *= self.reach / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), self.reach)
            points[rows], objectives[rows], constraints[rows] = self._judged(self.cube.snap(moving - steps))
        return candidates

    def _merits(self, candidates: Candidates) -> Scores:
        """By the feasibility rules. One that would add nothing is judged by how far it is from doing so."""
        points, objectives, constraints = candidates
        merits = np.maximum(constraints, 0).sum(axis=1).astype(np.complex128)
        merits.real[square_distances(points, self.taken).min(axis=1) < 1e-14 + (_CLOSEST * self.reach) ** 2] = np.inf
        merits.imag = -hypervolume_improvement(objectives, self.front, self.reference)
        idle = merits.imag == 0
        beyond = (objectives[idle] - self.reference).max(axis=1, initial=0)
        merits.imag[idle] = np.maximum(-dominance_margins(objectives[idle], self.front), beyond)
        return merits
