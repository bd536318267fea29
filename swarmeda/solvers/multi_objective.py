"""Surrogate-assisted search for a Pareto front.

While results are few, most points come from local surrogates: one is fitted around a point of the front, and its
predicted hypervolume improvement is maximized within a trust region. The other points, and later nearly all, come from
`ParetoSwarmEngine`, which needs no model. For orders, subsets and assignments, `FrontScreening` is the surrogate.
"""

import math

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.models.acquisition import optimize_acquisition
from swarmeda.models.local_surrogate import LocalSurrogate
from swarmeda.models.observations import Observations
from swarmeda.operators.fronts.engine import ParetoSwarmEngine
from swarmeda.operators.fronts.indicators import dominance_margins, hypervolume_improvement
from swarmeda.operators.neighbourhood import Neighbourhood, is_combinatorial
from swarmeda.operators.unit_cube import log_uniform, square_distances
from swarmeda.solvers.base import SharedState, Solver
from swarmeda.solvers.combinatorial.front import FrontScreening
from swarmeda.tuning.combinatorial import FrontScreeningTuning
from swarmeda.tuning.models import MultiObjectiveTuning as Tuned

_MAX_DIMENSIONS = 100  # for a surrogate. Above this, its neighbours could not even give a gradient
_MAX_MODELS = 16  # for one `ask`, however many clients wait
_BATCH = 10  # points for a single client once results are no longer few, which saves most of the work per point
_DIFFERENCE_STEP = 0.05  # of the Jacobian, in radii


class MultiObjectiveSolver(Solver):
    """It never waits and never ends. A tag is 0 for a surrogate's point, and otherwise the engine's tag plus 1."""

    name = "front"
    saved = ("engine", "ready", "owed", "screening")

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.engine = ParetoSwarmEngine(problem, rng, Tuned.PARTICLES, Tuned.ARCHIVE)
        self.ready: Floats = np.empty((0, problem.dimensions))  # chosen by a surrogate, and not yet handed out
        self.owed = 0.0  # how many points the surrogates are behind their share
        self.screening = FrontScreening(Neighbourhood(problem), rng, shared) if is_combinatorial(problem) else None

    def start(self) -> None:
        self.running = True

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        problem, engine, history = self.problem, self.engine, self.problem.history
        engine.update_archive()
        if history.count < Tuned.FIRST_RESULTS:
            count = limit if problem.parallelism > 1 else Tuned.FIRST_RESULTS - history.count
            return np.zeros(count, np.int64), problem.uniform(self.rng, count)
        if problem.parallelism == 1:
            limit = min(limit, 1 if history.count < Tuned.FEW else _BATCH)
        self.owed = min(self.owed + self._surrogate_share() * limit, limit + Tuned.MAX_POINTS_PER_MODEL)
        wanted = min(int(self.owed), limit)
        for _ in range(_MAX_MODELS):
            if len(self.ready) < wanted:
                missing = min(wanted - len(self.ready), Tuned.MAX_POINTS_PER_MODEL)
                found = self.screening.choose(engine.archive, missing) if self.screening else self._infill()
                self.ready = np.vstack((self.ready, found))
        chosen, self.ready = self.ready[:wanted], self.ready[wanted:]
        self.owed -= len(chosen)
        tags, units = engine.propose(limit - len(chosen))
        return np.append(np.zeros(len(chosen), np.int64), tags + 1), engine.cube.from_unit(np.vstack((chosen, units)))

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        self.engine.learn(tags - 1)

    def _surrogate_share(self) -> float:
        count = self.problem.history.count
        if not len(self.engine.archive.points):
            return 0.0
        if self.screening:
            return FrontScreeningTuning.SHARE
        if self.problem.dimensions > _MAX_DIMENSIONS:
            return 0.0
        if count < Tuned.FEW:
            return Tuned.EARLY_SHARE
        return Tuned.LATER_SHARE * math.sqrt(Tuned.FEW / min(count, Tuned.PLENTY)) * min(1, Tuned.PLENTY / count) ** 2

    def _infill(self) -> Floats:
        """Points around one of the archive's leaders."""
        rng, cube, archive = self.rng, self.engine.cube, self.engine.archive
        centre, data = archive.points[archive.leaders(rng, 1)[0]], Observations.of(cube)
        distances = np.linalg.norm(data.units - centre, axis=1)
        rows = distances.argsort(kind="stable")[: 2 * Tuned.NEIGHBOURS]
        # Failures say little, so they do not count towards the number of neighbours.
        rows = rows[np.isfinite(data.objectives[rows]).all(axis=1).cumsum() <= Tuned.NEIGHBOURS]
        radius = max(float(np.median(distances[rows]) * log_uniform(rng, *Tuned.RADII, 1)[0]), 1e-9)
        optimizer = InfillOptimizer(self.engine, LocalSurrogate(data.take(rows), rng), centre, radius)
        optimizer.condition_on_pending(np.vstack((self.ready, cube.to_unit(self.problem.history.pending))))
        return optimizer.choose(min(1 + data.count // Tuned.FEW, Tuned.MAX_POINTS_PER_MODEL))


class InfillOptimizer:
    """Finds the points that a surrogate expects to add most to the front. Floats stay within `radius` of `centre`."""

    def __init__(self, engine: ParetoSwarmEngine, surrogate: LocalSurrogate, centre: Floats, radius: float) -> None:
        self.surrogate, self.centre, self.radius = surrogate, centre, radius
        self.rng, self.cube, self.archive = engine.rng, engine.cube, engine.archive
        self.reference = 1 + float(log_uniform(self.rng, *Tuned.REFERENCE_MARGINS, 1)[0])
        self.front, self.known = self.archive.front, surrogate.units

    def condition_on_pending(self, units: Floats) -> None:
        """Adds the predictions for these points to the front, so that no others are chosen for the same gain."""
        units = units[np.linalg.norm(units - self.centre, axis=1) <= 2 * self.radius]
        if len(units):
            objectives, constraints = self.surrogate(units)
            self.known = np.vstack((self.known, units))
            self.front = np.vstack((self.front, self.archive.scale(objectives[(constraints <= 0).all(axis=1)])))

    def choose(self, limit: int) -> Floats:
        """The best candidate, and then greedily those that would still add something."""
        near = self.archive.points[np.linalg.norm(self.archive.points - self.centre, axis=1) <= self.radius]
        ranked = optimize_acquisition(
            lambda units: self._scores(units, *self.surrogate(units)),
            np.vstack((self.centre, self.rng.permutation(near))),
            self.cube,
            self.rng,
            Tuned.ROUNDS,
            step=self.radius / math.sqrt(self.cube.parameters),
            parents=Tuned.PARENTS * limit,
            difference_share=Tuned.DIFFERENCE_SHARE,
            repair=self._repair,
        )
        chosen, predictions = [0], self.surrogate(ranked) if limit > 1 else ()
        while len(chosen) < limit:
            self.condition_on_pending(ranked[chosen[-1:]])
            scores = self._scores(ranked, *predictions)
            if scores.min() >= 0 or scores.argmin() in chosen:
                break
            chosen.append(int(scores.argmin()))
        return ranked[chosen]

    def _scores(self, units: Floats, objectives: Floats, constraints: Floats) -> Scores:
        """Feasibility first. A point that would add nothing is scored by how far it is from adding something."""
        objectives, scores = self.archive.scale(objectives), np.maximum(constraints, 0).sum(axis=1).astype(complex)
        too_close = square_distances(units, self.known).min(axis=1) < 1e-14 + (Tuned.MIN_DISTANCE * self.radius) ** 2
        scores.real[too_close] = np.inf
        scores.imag = -hypervolume_improvement(objectives, self.front, self.reference)
        useless = scores.imag == 0
        beyond = (objectives[useless] - self.reference).max(axis=1, initial=0)
        scores.imag[useless] = np.maximum(-dominance_margins(objectives[useless], self.front), beyond)
        return scores

    def _repair(self, units: Floats, _best: Floats) -> Floats:
        """Into the trust region, and by Newton steps back onto violated constraints, along which fronts often lie."""
        cube, radius = self.cube, self.radius
        offsets = (units - self.centre) * cube.continuous
        units = units - offsets * (1 - radius / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), radius))
        if not (self.surrogate.constrained and cube.continuous.any()):
            return units
        units = cube.snap(units)
        constraints = self.surrogate(units)[1]
        rows = np.flatnonzero((constraints > 0).any(axis=1))
        if not len(rows):
            return units
        jacobian = self.surrogate.jacobian(units[rows].mean(axis=0), _DIFFERENCE_STEP * radius)
        norms = np.linalg.norm(jacobian, axis=1) + 1e-30
        active = np.zeros((len(rows), len(jacobian)), bool)  # they stay active, or one repair would undo another
        for step in range(Tuned.REPAIR_STEPS):
            moving = units[rows]
            excess = np.maximum(self.surrogate(moving)[1] if step else constraints[rows], 0)
            active |= excess > 0
            free = cube.continuous & (moving > 0) & (moving < 1)
            normals = jacobian / norms[:, None] * active[:, :, None] * free[:, None]
            gram = normals @ normals.transpose(0, 2, 1) + 1e-4 * np.eye(len(jacobian))
            distances = np.minimum(Tuned.OVERSHOOT * excess / norms, radius)
            steps = (np.linalg.solve(gram, distances[:, :, None]) * normals).sum(axis=1)
            steps *= radius / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), radius)
            units[rows] = cube.snap(moving - steps)
        return units
