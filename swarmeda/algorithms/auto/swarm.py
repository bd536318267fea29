"""The algorithm `edpso` as a solver, for choices that interact. It is not in solvers/, which imports no algorithm."""

import numpy as np

from swarmeda.algorithms.edpso import Edpso, EdpsoParameters
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.solvers.base import BatchSolver, SharedState, is_better, merit
from swarmeda.tuning.solvers import SwarmTuning as Tuned


class EdpsoSolver(BatchSolver):
    """It ignores the incumbent, which would only draw it into the minimum that the coordinate search found."""

    name = "swarm"
    saved = ("edpso", "points", "stalled")

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.points: Floats = np.empty((0, problem.dimensions))
        self.stalled = 0  # generations since its median particle improved
        self._new_swarm()

    def start(self) -> None:
        self._new_swarm()
        self._next_generation()

    def points_at(self, rows: Ints) -> Floats:
        return self.points[rows]

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        self.points[tags] = points
        super().tell(tags, points, scores, values)

    def on_batch_complete(self, scores: Scores) -> None:
        before = complex(np.sort(self.edpso.best_scores)[Tuned.PARTICLES // 2])
        self.edpso.tell(np.arange(len(scores)), self.points, scores)
        best, median = np.sort(self.edpso.best_scores)[[0, Tuned.PARTICLES // 2]].tolist()
        self.stalled = 0 if is_better(median, before) else self.stalled + 1
        spread = merit(median) - merit(best) if bool(median.real) == bool(best.real) else np.inf
        needed = max(Tuned.TOLERANCE * abs(merit(best)), Tuned.STALL_RATIO * self.shared.gap_to_incumbent(best))
        if self.stalled < Tuned.PATIENCE and spread > needed:
            self._next_generation()

    def _new_swarm(self) -> None:
        self.edpso = Edpso(EdpsoParameters(population=Tuned.PARTICLES), self.problem, self.rng)
        self.stalled = 0

    def _next_generation(self) -> None:
        self.points = self.edpso.ask()[1].copy()
        self.start_batch(len(self.points))
