"""Shares a search for a front between models of the results and the hybrid, which needs none."""

import numpy as np

from swarmeda.algorithms.auto.front.forecast import Forecast
from swarmeda.algorithms.auto.front.guide import Guide
from swarmeda.algorithms.auto.part import Part, Record
from swarmeda.algorithms.parts.fronts.hybrid import Hybrid
from swarmeda.algorithms.parts.fronts.steps import log_uniform
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores

_PARTICLES, _ARCHIVE = 20, 300
_FIRST_RESULTS = 10  # before any model
_MOST_DIMENSIONS = 100  # for a model
_FEW = 200  # results; each further so many let one model choose one more point
_MOST_PER_MODEL = 1 + 3
_MOST_MODELS = 16  # for one request, however many clients wait
_NEIGHBOURS = 60
_REACHES = (0.3, 1.5)  # in the neighbours' median distance
_HYBRID_BATCH = 10
_MODELLED = (0.95, 0.6)
_PLENTY = 3000  # results


class TradeOffs(Part):
    """Never waits, and never ends. A tag is 0 for a model's point, and else one more than the hybrid's own."""

    name = "front"
    saved = ("hybrid", "ready", "owed")

    def __init__(self, problem: Problem, rng: np.random.Generator, record: Record) -> None:
        super().__init__(problem, rng, record)
        self.hybrid = Hybrid(problem, rng, _PARTICLES, _ARCHIVE)
        self.ready: Floats = np.empty((0, problem.dimensions))  # chosen by a model, and not yet handed out
        self.owed = 0.0  # how many points the models have had less than their share

    def start(self) -> None:
        self.running = True

    def ask(self, most: int) -> tuple[Ints, Floats]:
        problem, hybrid, history = self.problem, self.hybrid, self.problem.history
        hybrid.catch_up()
        if history.count < _FIRST_RESULTS:
            count = most if problem.parallelism > 1 else _FIRST_RESULTS - history.count
            return np.zeros(count, np.int64), problem.uniform(self.rng, count)
        share = self._model_share()
        if problem.parallelism == 1:
            few = history.count < _FEW
            most = min(most, 1 if few else _HYBRID_BATCH)
        self.owed = min(self.owed + share * most, most + _MOST_PER_MODEL)
        wanted = min(int(self.owed), most)
        for _ in range(_MOST_MODELS):
            if len(self.ready) < wanted:
                self.ready = np.vstack((self.ready, self._modelled()))
        chosen, self.ready = self.ready[:wanted], self.ready[wanted:]
        self.owed -= len(chosen)
        tags, points = hybrid.propose(most - len(chosen))
        return np.append(np.zeros(len(chosen), np.int64), tags + 1), hybrid.cube.boxed(np.vstack((chosen, points)))

    def tell(self, tags: Ints, points: Floats, scores: Scores) -> None:
        self.hybrid.learn(tags - 1)

    def _model_share(self) -> float:
        history = self.problem.history
        if self.problem.dimensions > _MOST_DIMENSIONS or not len(self.hybrid.elite.points):
            return 0.0
        return _MODELLED[history.count >= _FEW] * min(1, (_PLENTY / history.count) ** 2)

    def _modelled(self) -> Floats:
        """Points around one of the elite's leaders."""
        rng, history, cube, elite = self.rng, self.problem.history, self.hybrid.cube, self.hybrid.elite
        centre = elite.points[elite.leaders(rng, 1)[0]]
        distances = np.linalg.norm(cube.place(history.points) - centre, axis=1)
        rows = distances.argsort(kind="stable")
        # Failures say little, so they come on top of the neighbours, up to as many again.
        valued = np.isfinite(history.objectives[rows[: 2 * _NEIGHBOURS]]).all(axis=1).cumsum()
        rows = rows[: len(valued)][valued <= _NEIGHBOURS]
        reach = max(float(np.median(distances[rows]) * log_uniform(rng, *_REACHES, 1)[0]), 1e-9)
        guide = Guide(self.hybrid, Forecast(cube, rows, rng), centre, reach)
        guide.expect(np.vstack((self.ready, cube.unit(history.pending))))
        return guide.choose(min(1 + history.count // _FEW, _MOST_PER_MODEL))
