"""A search for a Pareto front with three operators, which share the evaluations by their recent success.

- swarm: particle swarm optimization. Each particle minimizes a Chebyshev scalarization along its own reference
  direction, as the subproblems of MOEA/D do (Zhang and Li 2007).
- distribution: samples from a local normal distribution of the archive's points, which fills the gaps of the front.
- mutation: Gaussian steps and random resets, which leave local fronts.

The shares follow probability matching, and an operator's credit is the hypervolume that its points added.
"""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.core.state import Stateful
from swarmeda.operators.fronts.archive import ParetoArchive, violations
from swarmeda.operators.unit_cube import UnitCube, log_uniform, square_distances
from swarmeda.tuning.models import ParetoSwarmTuning as Tuned

OPERATORS = ("swarm", "distribution", "mutation")
_SWARM, _DISTRIBUTION, _MUTATION = range(3)

_AUGMENTATION = 0.01  # the weight of the sum in a scalarization, so that a dominated point never ties with a better one
_MIN_WEIGHT = 1e-3  # of a reference direction, in any objective


class ParetoSwarmEngine(Stateful):
    """Any number of points may be pending. A point's tag names its operator, and for the swarm its particle."""

    saved = ("archive", "positions", "velocities", "bests", "best_results", "turn", "credits", "tries", "seen")
    stored_as = {"archive": "elite", "seen": "heard"}

    def __init__(self, problem: Problem, rng: np.random.Generator, particles: int, archive_size: int) -> None:
        self.rng, self.cube = rng, UnitCube(problem)
        self.objectives, dimensions = problem.objectives, problem.dimensions
        self.archive = ParetoArchive(dimensions, problem.objectives, problem.constraints, particles, archive_size)
        self.directions = _reference_directions(particles, problem.objectives)
        self.positions = rng.random((particles, dimensions))
        self.velocities = np.zeros((particles, dimensions))
        self.bests = self.positions.copy()
        self.best_results = np.full((particles, problem.objectives + problem.constraints), np.nan)
        self.turn = 0  # the particle that moves next
        self.credits, self.tries = np.zeros(len(OPERATORS)), np.ones(len(OPERATORS))
        self.seen = 0  # how many results the archive has been offered

    @property
    def shares(self) -> Floats:
        """Each operator gets points in proportion to what its latest ones added to the front."""
        rates = self.credits / self.tries + 1e-12
        return Tuned.MIN_SHARE + (1 - len(OPERATORS) * Tuned.MIN_SHARE) * rates / rates.sum()

    def propose(self, count: int) -> tuple[Ints, Floats]:
        """Tags, and points of the unit cube."""
        rng = self.rng
        if not len(self.archive.points) or not count:
            return np.full(count, _MUTATION), rng.random((count, self.positions.shape[1]))
        tags = np.minimum(self.shares.cumsum().searchsorted(rng.random(count)), _MUTATION)
        points = self.archive.points[self.archive.leaders(rng, count)]
        swarmed, sampled, mutated = (np.flatnonzero(tags == operator) for operator in range(len(OPERATORS)))
        if len(swarmed):
            particles = (self.turn + np.arange(len(swarmed))) % len(self.positions)
            self.turn = int(particles[-1]) + 1
            tags[swarmed], points[swarmed] = (
                _SWARM + len(OPERATORS) * particles,
                self._move_particles(particles),
            )
        if len(sampled):
            points[sampled] = self._sample(points[sampled])
        if len(mutated):
            points[mutated] = self._mutate(points[mutated])
        return tags, points.clip(0, 1)

    def learn(self, tags: Ints) -> None:
        """The history's last rows are the results of these tags. A negative tag marks someone else's point."""
        history, own = self.cube.problem.history, tags >= 0
        if not own.any() or history.count - self.seen != len(tags):  # others' results came in among them
            return
        objectives, constraints = (table[own] for table in history.latest(len(tags)))
        points, results = self.cube.scale(history.points[-len(tags) :][own]), np.hstack((objectives, constraints))
        particles, operators = np.divmod(tags[own], len(OPERATORS))
        fading = np.exp(-len(operators) / Tuned.CREDIT_MEMORY)
        credits = np.sqrt(
            self.archive.hypervolume_improvement(objectives, constraints)
        )  # the root damps one lucky result
        self.credits = fading * self.credits + np.bincount(operators, credits, len(OPERATORS))
        self.tries = fading * self.tries + np.bincount(operators, minlength=len(OPERATORS)) + 1e-9
        if (swarmed := operators == _SWARM).any():
            self._keep_bests(particles[swarmed], points[swarmed], results[swarmed])

    def update_archive(self) -> None:
        """Offers the archive the results that are new in the history, whoever asked for them."""
        history = self.cube.problem.history
        if new := min(history.count - self.seen, len(history)):
            columns = self.cube.scale(history.points[-new:]), *history.latest(new)
            self.archive.add(*(column[~history.outside[-new:]] for column in columns))
            self.seen = history.count

    def _sample(self, centres: Floats) -> Floats:
        """From a normal distribution around each, with the covariance of the archive's points that are near it.

        Those lie along the front, and so do the samples. Summing their offsets with normal weights needs no matrix.
        """
        rng, points, count = self.rng, self.archive.points, len(centres)
        # Neighbourhoods come in all sizes: small ones follow a bend, and large ones bridge a gap.
        pools = np.minimum(log_uniform(rng, Tuned.NEIGHBOURS, max(len(points), Tuned.NEIGHBOURS), count), len(points))
        ranks = (pools[:, None] * rng.random((count, Tuned.NEIGHBOURS))).astype(np.int64)
        near = points[np.take_along_axis(square_distances(centres, points).argsort(axis=1), ranks, axis=1)]
        weights = rng.standard_normal((count, Tuned.NEIGHBOURS)) * log_uniform(rng, *Tuned.SPREADS, count)[:, None]
        steps = np.einsum("ij,ijk->ik", weights, near - near.mean(axis=1, keepdims=True)) / np.sqrt(Tuned.NEIGHBOURS)
        # Half of the samples move some parameters only, which leaves the subspace that the neighbours span.
        return centres + steps * self.cube.some_parameters(rng, np.minimum(2 * rng.random(count), 1))

    def _mutate(self, parents: Floats) -> Floats:
        rng, count = self.rng, len(parents)
        shares = rng.random(count) ** 4  # most change a single parameter
        mutants = self.cube.mutate(rng, parents, log_uniform(rng, *Tuned.MUTATION_STEPS, count), shares)
        return np.where(rng.random((count, 1)) < Tuned.RESET_SHARE, self.cube.reset_one(rng, parents), mutants)

    def _move_particles(self, particles: Ints) -> Floats:
        """Each is attracted by its own best and by the archive's, both judged along its reference direction."""
        archive, here = self.archive, self.positions[particles]
        leaders = _chebyshev(archive.front, self.directions[particles, None]).argmin(axis=1) if archive.size else 0
        own, social = Tuned.ACCELERATION * self.rng.random((2, *here.shape))
        velocities = Tuned.INERTIA * self.velocities[particles] + own * (self.bests[particles] - here)
        self.positions[particles] = moved = (here + velocities + social * (archive.points[leaders] - here)).clip(0, 1)
        self.velocities[particles] = moved - here
        return moved

    def _keep_bests(self, particles: Ints, points: Floats, results: Floats) -> None:
        objectives, constraints = np.hsplit(np.vstack((results, self.best_results[particles])), [self.objectives])
        scalarized = _chebyshev(self.archive.scale(objectives), np.tile(self.directions[particles], (2, 1)))
        new, old = np.split(_feasibility_first(scalarized, constraints), 2)
        won = new <= old
        self.bests[particles[won]], self.best_results[particles[won]] = points[won], results[won]


def _reference_directions(count: int, objectives: int) -> Floats:
    """Spread evenly over the simplex, by a Kronecker sequence."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29][: objectives - 1])
    cuts = np.sort(np.arange(1, count + 1)[:, None] * steps % 1, axis=1)
    return np.maximum(np.diff(cuts, axis=1, prepend=0, append=1), _MIN_WEIGHT)


def _chebyshev(objectives: Floats, directions: Floats) -> Floats:
    """The augmented Chebyshev scalarization. It is lowest where the direction meets the front."""
    return (objectives / directions).max(axis=-1) + _AUGMENTATION * objectives.sum(axis=-1)


def _feasibility_first(values: Floats, constraints: Floats) -> Scores:
    """Scores that rank by violation and then by value. What was not measured ranks last."""
    scores = np.nan_to_num(violations(constraints), nan=1e9).astype(complex)
    scores.imag = np.nan_to_num(values, nan=np.inf)
    return scores
