"""A swarm that spreads along a front, a distribution that fills it in, and mutations that keep both from sticking."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.operators.fronts.aims import by_feasibility, even_aims, weighed
from swarmeda.operators.fronts.elite import Elite
from swarmeda.operators.fronts.steps import Steps, log_uniform, square_distances

MOVES = ("swarm", "distribution", "mutation")
_SWARM, _DISTRIBUTION, _MUTATION = range(3)

_MIN_SHARE = 0.1  # of the points, for each kind of move, so that one which pays only later is still tried
_MEMORY = 200  # results, over which a move's credit fades
_INERTIA, _PULL = 0.4, 1.6  # less inertia than PSO's usual, since the leaders keep moving anyway
_NEIGHBOURS = 8  # from which a covariance is estimated
_SPREADS = (0.3, 2.0)  # of a sample, in deviations of those neighbours
_STEPS = (0.003, 0.5)  # of a mutation, in widths
_JUMPS = 0.2  # of the mutations. They reach the pieces of a front that constraints have cut off


class Hybrid(Stateful):
    """Never waits: any number of points may be out. A tag names the kind of move, and for the swarm the particle."""

    saved = ("elite", "positions", "velocities", "bests", "best_results", "turn", "credits", "tries", "heard")

    def __init__(self, problem: Problem, rng: np.random.Generator, particles: int, archive: int) -> None:
        self.rng, self.cube = rng, Steps(problem)
        self.objectives, dimensions = problem.objectives, problem.dimensions
        self.elite = Elite(dimensions, problem.objectives, problem.constraints, particles, archive)
        self.aims = even_aims(particles, problem.objectives)
        self.positions = rng.random((particles, dimensions))
        self.velocities = np.zeros((particles, dimensions))
        self.bests = self.positions.copy()
        self.best_results = np.full((particles, problem.objectives + problem.constraints), np.nan)
        self.turn = 0  # the particle that moves next
        self.credits, self.tries = np.zeros(len(MOVES)), np.ones(len(MOVES))
        self.heard = 0  # results

    @property
    def shares(self) -> Floats:
        """Each kind of move gets points in proportion to what its latest ones added to the front."""
        rates = self.credits / self.tries + 1e-12
        return _MIN_SHARE + (1 - len(MOVES) * _MIN_SHARE) * rates / rates.sum()

    def propose(self, count: int) -> tuple[Ints, Floats]:
        """Tags, and points of the unit cube."""
        rng = self.rng
        if not len(self.elite.points) or not count:
            return np.full(count, _MUTATION), rng.random((count, self.positions.shape[1]))
        tags = np.minimum(self.shares.cumsum().searchsorted(rng.random(count)), _MUTATION)
        points = self.elite.points[self.elite.leaders(rng, count)]
        flown, sampled, mutated = (np.flatnonzero(tags == move) for move in range(len(MOVES)))
        if len(flown):
            particles = (self.turn + np.arange(len(flown))) % len(self.positions)
            self.turn = int(particles[-1]) + 1
            tags[flown], points[flown] = _SWARM + len(MOVES) * particles, self._fly(particles)
        if len(sampled):
            points[sampled] = self._sample(points[sampled])
        if len(mutated):
            points[mutated] = self._mutate(points[mutated])
        return tags, points.clip(0, 1)

    def learn(self, tags: Ints) -> None:
        """The history's last rows are the results of these tags. A negative one is not the hybrid's."""
        history, own = self.cube.problem.history, tags >= 0
        if not own.any() or history.count - self.heard != len(tags):  # others' results came in among them
            return
        objectives, constraints = (table[own] for table in history.latest(len(tags)))
        points, results = self.cube.place(history.points[-len(tags) :][own]), np.hstack((objectives, constraints))
        particles, moves = np.divmod(tags[own], len(MOVES))
        fading = np.exp(-len(moves) / _MEMORY)
        credits = np.sqrt(self.elite.gains(objectives, constraints))  # the root, so that one stroke of luck is not all
        self.credits = fading * self.credits + np.bincount(moves, credits, len(MOVES))
        self.tries = fading * self.tries + np.bincount(moves, minlength=len(MOVES)) + 1e-9
        if (flown := moves == _SWARM).any():
            self._keep_bests(particles[flown], points[flown], results[flown])

    def expire_leases(self) -> None:
        """Give the elite the results that are new in the history, whoever asked for them."""
        history = self.cube.problem.history
        if new := min(history.count - self.heard, len(history)):
            self.elite.add(self.cube.place(history.points[-new:]), *history.latest(new))
            self.heard = history.count

    def _sample(self, centres: Floats) -> Floats:
        """From a normal distribution around each, with the covariance of the elite's points that are near it.

        Those lie along the front, and so do the samples. Summing their offsets with normal weights needs no matrix.
        """
        rng, points, count = self.rng, self.elite.points, len(centres)
        # Neighbourhoods come in all sizes: small ones follow a bend, and large ones bridge a gap.
        pools = np.minimum(log_uniform(rng, _NEIGHBOURS, max(len(points), _NEIGHBOURS), count), len(points))
        ranks = (pools[:, None] * rng.random((count, _NEIGHBOURS))).astype(np.int64)
        near = points[np.take_along_axis(square_distances(centres, points).argsort(axis=1), ranks, axis=1)]
        weights = rng.standard_normal((count, _NEIGHBOURS)) * log_uniform(rng, *_SPREADS, count)[:, None]
        steps = np.einsum("ij,ijk->ik", weights, near - near.mean(axis=1, keepdims=True)) / np.sqrt(_NEIGHBOURS)
        # Half of the samples move some parameters only, which leaves the flat that the neighbours span.
        return centres + steps * self.cube.some_parameters(rng, np.minimum(2 * rng.random(count), 1))

    def _mutate(self, parents: Floats) -> Floats:
        rng, count = self.rng, len(parents)
        shares = rng.random(count) ** 4  # most change a single parameter
        mutants = self.cube.mutants(rng, parents, log_uniform(rng, *_STEPS, count), shares)
        return np.where(rng.random((count, 1)) < _JUMPS, self.cube.jumps(rng, parents), mutants)

    def _fly(self, particles: Ints) -> Floats:
        """Each is drawn to its own best and to the elite's, both judged by its own aim."""
        elite, here = self.elite, self.positions[particles]
        leaders = weighed(elite.front, self.aims[particles, None]).argmin(axis=1) if elite.size else 0
        own, social = _PULL * self.rng.random((2, *here.shape))
        velocities = _INERTIA * self.velocities[particles] + own * (self.bests[particles] - here)
        self.positions[particles] = moved = (here + velocities + social * (elite.points[leaders] - here)).clip(0, 1)
        self.velocities[particles] = moved - here
        return moved

    def _keep_bests(self, particles: Ints, points: Floats, results: Floats) -> None:
        objectives, constraints = np.hsplit(np.vstack((results, self.best_results[particles])), [self.objectives])
        heights = weighed(self.elite.scale(objectives), np.tile(self.aims[particles], (2, 1)))
        new, old = np.split(by_feasibility(heights, constraints), 2)
        won = new <= old
        self.bests[particles[won]], self.best_results[particles[won]] = points[won], results[won]
