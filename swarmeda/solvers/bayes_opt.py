"""Bayesian optimization with a Gaussian process and expected improvement (Jones, Schonlau and Welch 1998).

Each point maximizes `ConstrainedLogEI`. Pending points, and the earlier points of a batch, enter the model by the
kriging believer. The solver reads the history, and keeps only the hyperparameters of its models.
"""

import math
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.models.acquisition import ConstrainedLogEI, optimize_acquisition
from swarmeda.models.fitting import HyperparameterCache
from swarmeda.models.observations import Observations
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.solvers.base import SharedState, Solver
from swarmeda.tuning.models import BayesOptTuning as Tuned
from swarmeda.tuning.transfer import TransferTuning

_MAX_PENDING = 64  # only the latest pending points enter the model
# Candidates times results times parameters times models, for one `ask`. Beyond it, each point gets fewer candidates.
_MAX_WORK = 100_000_000


class BayesOpt(Solver):
    name = "bayes"
    saved = ("hyperparameters",)

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.cube = UnitCube(problem)
        self.hyperparameters = HyperparameterCache(self.cube.parameter_index)

    def start(self) -> None:
        self.running = True

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        count = min(limit, self.problem.parallelism)
        units = choose_points(count, self.cube, self.hyperparameters, self.rng, self.shared.noise.noisy)
        return np.zeros(count, np.int64), self.cube.from_unit(units)

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        """Nothing to do: the results are in the history."""


def choose_points(
    count: int,
    cube: UnitCube,
    cache: HyperparameterCache,
    rng: np.random.Generator,
    noisy: bool,
    hints: Floats | None = None,
    chosen: Floats | None = None,
    is_greedy: bool = False,
) -> Floats:
    """In the unit cube. The acquisition is searched around the best results, and around any `hints`.

    `chosen` are further points of the same batch. If it `is_greedy`, it refines as at the end of a long run.
    """
    problem, history = cube.problem, cube.problem.history
    if not count or (len(history) < Tuned.MIN_RESULTS and not cache.has_prior("value")):
        return cube.latin_hypercube(rng, count)
    data = Observations.of(cube).training_set()
    left = problem.budget - history.spent - len(history.pending)
    left = min(left, Tuned.LEFT_IF_OPEN_ENDED) if problem.open_ended else left
    left = min(left, TransferTuning.LEFT_IF_GREEDY) if is_greedy else left
    acquisition = ConstrainedLogEI(data, cache, noisy, left)
    if not acquisition.informative:
        return cube.latin_hypercube(rng, count)
    pending = cube.to_unit(history.pending[-_MAX_PENDING:])
    pending = pending if chosen is None else np.vstack((pending, chosen))
    acquisition.condition_on_pending(pending)
    age = history.count - (0 if is_greedy else Tuned.SHRINK_AFTER)
    distance = Tuned.MIN_DISTANCE * 0.5 ** min(max(0, age) / Tuned.HALF_LIFE, 30)
    known = data.units[:0] if problem.noisy else data.units

    def loss(units: Floats) -> Floats:
        new = (_nearest(units, known) > distance) & (_nearest(units, pending) > Tuned.PENDING_FACTOR * distance)
        return np.where(new, -acquisition(units), np.inf)

    feasibility, free = acquisition.feasibility, cube.continuous
    repair = partial(feasibility.project, free=free) if feasibility.equalities and free.any() else None
    work = count * sum(Tuned.ROUNDS) * (len(data) + len(pending)) * cube.parameters * (1 + feasibility.models)
    rounds = [math.ceil(size * min(cache.candidate_share, _MAX_WORK / work)) for size in Tuned.ROUNDS]
    starts = acquisition.starts if hints is None else np.vstack((acquisition.starts, hints))
    for index in range(count):
        if index:
            acquisition.condition_on_pending(pending[-1:])
        ranked = optimize_acquisition(loss, starts, cube, rng, rounds, random_share=Tuned.RANDOM_SHARE, repair=repair)
        pending = np.vstack((pending, ranked[0]))
    return pending[-count:]


def _nearest(units: Floats, others: Floats) -> Floats:
    """The distance from each point to the nearest of the others, in the coordinate that differs most."""
    return cdist(units, others, "chebyshev").min(axis=1, initial=np.inf)
