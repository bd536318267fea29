"""The papers' hybrid: a swarm whose straying moves are redrawn from a model of each coordinate."""

import numpy as np

from swarmeda.algorithms.edpso import Edpso, EdpsoParameters
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.solvers.base import BatchSolver, SharedState, better, height

_PARTICLES = 20  # few, so that a budget of a thousand or two allows enough generations
_HOPE = 0.01  # it ends when the better half differs by this share of its gap to the record
_SETTLED = 1e-6  # or by this share of its values: other parts polish faster
_PATIENCE = 15  # or after so many generations in which its middle particle gains nothing


class Swarm(BatchSolver):
    """It starts away from the record, which would only draw it into the sweep's minimum."""

    name = "swarm"
    saved = ("edpso", "points", "idle")

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.parameters = EdpsoParameters(population=_PARTICLES)
        self.edpso = Edpso(self.parameters, problem, rng)
        self.points: Floats = np.empty((0, problem.dimensions))
        self.idle = 0  # generations since its middle particle improved

    def start(self) -> None:
        self.edpso = Edpso(self.parameters, self.problem, self.rng)
        self.idle = 0
        self._fly()

    def points_at(self, rows: Ints) -> Floats:
        return self.points[rows]

    def tell(self, tags: Ints, points: Floats, scores: Scores) -> None:
        self.points[tags] = points
        super().tell(tags, points, scores)

    def conclude(self, scores: Scores) -> None:
        before = complex(np.sort(self.edpso.best_scores)[_PARTICLES // 2])
        self.edpso.tell(np.arange(len(scores)), self.points, scores)
        bests = np.sort(self.edpso.best_scores)
        best, middle = complex(bests[0]), complex(bests[_PARTICLES // 2])
        self.idle = 0 if better(middle, before) else self.idle + 1
        spread = height(middle) - height(best) if bool(middle.real) == bool(best.real) else np.inf
        if self.idle < _PATIENCE and spread > max(_SETTLED * abs(height(best)), _HOPE * self.record.lead_over(best)):
            self._fly()

    def _fly(self) -> None:
        self.points = self.edpso.ask()[1].copy()
        self.plan(len(self.points))
