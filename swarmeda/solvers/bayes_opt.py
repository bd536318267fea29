"""Bayesian optimization, for when evaluations are few, and a model of every result so far is worth its cost."""

import math
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.models import candidates
from swarmeda.models.acquisition import ConstrainedLogEI
from swarmeda.models.training import HyperparameterCache, Observations
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.solvers.base import SharedState, Solver

_MIN_RESULTS = 4  # for a model; before that, points are spread evenly
_LEFT_IF_OPEN_ENDED = 10  # evaluations that it counts on, where the user may stop at any time
_MAX_PENDING = 64  # of the points that are out, the latest count in the model
# Gaps between a candidate and a result in one parameter, for all points of one ask, which bounds its time. Where there
# would be more, each point has fewer candidates.
_MAX_WORK = 100_000_000
# A new point differs from all others by this share of some range, so that a person can tell them apart. After so many
# results the gap begins to halve, at this pace, so that a longer run can still close in on a minimum.
_MIN_GAP, _PATIENCE, _HALVING = 2e-3, 30, 5
_WIDER = 25  # the gap to a point that is out, whose result would answer for its neighbours too


class BayesOpt(Solver):
    """Sends the point with the most promise. It reads the history, and keeps only its kernels' settings."""

    name = "bayes"
    saved = ("hyperparameters",)

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.cube = UnitCube(problem)
        self.hyperparameters = HyperparameterCache(self.cube.parameter_index)

    def start(self) -> None:
        self.running = True

    def ask(self, most: int) -> tuple[Ints, Floats]:
        count = min(most, self.problem.parallelism)
        return np.zeros(count, np.int64), self.cube.from_unit(self._choose(count))

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats | None = None) -> None:
        """They are in the history."""

    def _choose(self, count: int) -> Floats:
        problem, history, cube = self.problem, self.problem.history, self.cube
        if not count or len(history.scores) < _MIN_RESULTS:
            return cube.latin_hypercube(self.rng, count)
        sample = Observations.of(cube)
        left = problem.budget - history.spent - len(history.pending)
        left = min(left, _LEFT_IF_OPEN_ENDED) if problem.open_ended else left
        acquisition = ConstrainedLogEI(sample, self.hyperparameters, self.record.signs.noisy, left)
        if not acquisition.informed:
            return cube.latin_hypercube(self.rng, count)
        pending = cube.to_unit(history.pending[-_MAX_PENDING:])
        acquisition.condition_on_pending(pending)
        gap = _MIN_GAP * 0.5 ** min(max(0, history.count - _PATIENCE) / _HALVING, 30)
        known = sample.units[:0] if problem.noisy else sample.units

        def if_new(units: Floats) -> Floats:
            new = (_nearest(units, known) > gap) & (_nearest(units, pending) > _WIDER * gap)
            return np.where(new, acquisition(units), -np.inf)

        feasibility = acquisition.feasibility
        repair = partial(feasibility.onto_equalities, free=self.continuous) if feasibility.equalities else None
        gaps_each = (1 + feasibility.models) * (len(sample.units) + len(pending)) * cube.parameters
        work = count * sum(candidates.ROUNDS) * gaps_each
        rounds = tuple(math.ceil(size * min(1, _MAX_WORK / work)) for size in candidates.ROUNDS)
        for index in range(count):
            if index:
                acquisition.condition_on_pending(pending[-1:])
            chosen = candidates.maximize_acquisition(if_new, acquisition.starts, cube, self.rng, rounds, repair)
            pending = np.vstack((pending, chosen))
        return pending[-count:]


def _nearest(units: Floats, others: Floats) -> Floats:
    """How far each point is from the nearest of the others, in the coordinate that differs most."""
    return cdist(units, others, "chebyshev").min(axis=1, initial=np.inf)
