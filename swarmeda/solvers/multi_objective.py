"""Shares a search for a front between models of the results and the hybrid, which needs none."""

import math

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.models.infill import InfillOptimizer
from swarmeda.models.local_surrogate import LocalSurrogate
from swarmeda.operators.fronts.engine import ParetoSwarmEngine
from swarmeda.operators.unit_cube import log_uniform
from swarmeda.solvers.base import SharedState, Solver

_PARTICLES, _ARCHIVE = 20, 300  # of the hybrid, as in `pareto_swarm`
_FIRST_RESULTS = 10  # random ones, before any model
_MAX_DIMENSIONS = 100  # for a model; beyond, its neighbours could not even give a slope

# While results are few, models choose nearly all points. They are greedy and take milliseconds, so after that their
# share falls with the root of the count, and once results are plenty with its square.
_FEW, _PLENTY = 200, 3000
_EARLY_SHARE, _LATER_SHARE = 0.95, 0.8
_MAX_PER_MODEL = 4  # points. One model chooses one more for each `_FEW` results
_MAX_MODELS = 16  # for one request, however many clients wait
_BATCH = 10  # for a single client once results are no longer few, which spares most of the work for each point

_NEIGHBOURS = 60  # results in a model: enough for a quadratic of nine parameters
_REACHES = (0.3, 1.5)  # within which a model is trusted, in the neighbours' median distance


class MultiObjectiveSolver(Solver):
    """Never waits, and never ends. A tag is 0 for a model's point, and else one more than the hybrid's own."""

    name = "front"
    saved = ("engine", "ready", "owed")

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.engine = ParetoSwarmEngine(problem, rng, _PARTICLES, _ARCHIVE)
        self.ready: Floats = np.empty((0, problem.dimensions))  # chosen by a model, and not yet handed out
        self.owed = 0.0  # how many points the models have had less than their share

    def start(self) -> None:
        self.running = True

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        problem, engine, history = self.problem, self.engine, self.problem.history
        engine.update_archive()
        if history.count < _FIRST_RESULTS:
            count = limit if problem.parallelism > 1 else _FIRST_RESULTS - history.count
            return np.zeros(count, np.int64), problem.uniform(self.rng, count)
        share = self._model_share()
        if problem.parallelism == 1:
            limit = min(limit, 1 if history.count < _FEW else _BATCH)
        self.owed = min(self.owed + share * limit, limit + _MAX_PER_MODEL)
        wanted = min(int(self.owed), limit)
        for _ in range(_MAX_MODELS):
            if len(self.ready) < wanted:
                self.ready = np.vstack((self.ready, self._modelled()))
        chosen, self.ready = self.ready[:wanted], self.ready[wanted:]
        self.owed -= len(chosen)
        tags, points = engine.propose(limit - len(chosen))
        return np.append(np.zeros(len(chosen), np.int64), tags + 1), engine.cube.from_unit(np.vstack((chosen, points)))

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats | None = None) -> None:
        self.engine.learn(tags - 1)

    def _model_share(self) -> float:
        count = self.problem.history.count
        if self.problem.dimensions > _MAX_DIMENSIONS or not len(self.engine.archive.points):
            return 0.0
        if count < _FEW:
            return _EARLY_SHARE
        return _LATER_SHARE * math.sqrt(_FEW / min(count, _PLENTY)) * min(1, _PLENTY / count) ** 2

    def _modelled(self) -> Floats:
        """Points around one of the elite's leaders."""
        rng, history, cube, archive = self.rng, self.problem.history, self.engine.cube, self.engine.archive
        centre = archive.points[archive.leaders(rng, 1)[0]]
        distances = np.linalg.norm(cube.scale(history.points) - centre, axis=1)
        rows = distances.argsort(kind="stable")
        # Failures say little, so they come on top of the neighbours, up to as many again.
        valued = np.isfinite(history.objectives[rows[: 2 * _NEIGHBOURS]]).all(axis=1).cumsum()
        rows = rows[: len(valued)][valued <= _NEIGHBOURS]
        reach = max(float(np.median(distances[rows]) * log_uniform(rng, *_REACHES, 1)[0]), 1e-9)
        guide = InfillOptimizer(self.engine, LocalSurrogate(cube, rows, rng), centre, reach)
        guide.condition_on_pending(np.vstack((self.ready, cube.to_unit(history.pending))))
        return guide.choose(min(1 + history.count // _FEW, _MAX_PER_MODEL))
