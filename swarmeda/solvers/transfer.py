"""Chooses a job's first points from what earlier jobs found.

Where a Gaussian process suits the problem, it is Bayesian optimization with the prior of `models.transfer`. Elsewhere,
and before there is any result, it tries the earlier jobs' promising points, from each in proportion to its weight. A
few random points among them show which jobs mislead, and keep a swarm or a distribution wide.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit, logit

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful
from swarmeda.core.threads import one_thread
from swarmeda.models.acquisition import optimize_acquisition
from swarmeda.models.earlier_job import EarlierJob
from swarmeda.models.feasibility import constraint_name
from swarmeda.models.gp import MAX_DIMENSIONS
from swarmeda.models.transfer import EarlierModel, TransferCache
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.solvers.bayes_opt import choose_points
from swarmeda.tuning.models import BayesOptTuning
from swarmeda.tuning.solvers import SelectionTuning
from swarmeda.tuning.transfer import TransferTuning as Tuned

_MAX_MODELLED_BATCH = 32
_MAX_CONSTRAINTS = 4  # that get a prior. Each costs as much as the objective
_AFFORDABLE_JOBS = 10  # weighing more of them takes so long that an acquisition gets fewer candidates
_SAME = 1e-9  # in ranges


def can_model(problem: Problem) -> bool:
    return problem.objectives == 1 and problem.dimensions <= MAX_DIMENSIONS and not (problem.orders or problem.subsets)


class TransferSearch(Stateful):
    saved = ("cache",)

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.cube = problem, rng, UnitCube(problem)
        self.cache = TransferCache(self.cube.parameter_index)

    @one_thread()
    def choose(
        self, count: int, jobs: Sequence[tuple[EarlierJob, float]], model_of: Callable[[int], EarlierModel | None]
    ) -> Floats:
        """`jobs` have their weights, the highest first. `model_of` gives the joint model of one of their columns."""
        problem, cube = self.problem, self.cube
        is_modelled = can_model(problem) and count <= _MAX_MODELLED_BATCH
        model = model_of(0) if is_modelled else None
        starts = np.vstack([np.empty((0, problem.dimensions)), *(job.promising[:2] for job, _ in jobs[:2])])
        with np.errstate(all="ignore"):
            if is_modelled and len(problem.history) and (model or not jobs):
                self.cache.earlier = {"value": model, **self._constraint_models(jobs[0][0], model_of)} if model else {}
                self.cache.candidate_share = min(_AFFORDABLE_JOBS / max(len(jobs), 1), 1)
                controls = self._controls(jobs, model)[:count]
                is_greedy = (
                    bool(model) and jobs[0][1] >= Tuned.FIRST_WEIGHT and len(problem.history) < Tuned.GREEDY_UNTIL
                )
                count -= len(controls)
                rest = choose_points(count, cube, self.cache, self.rng, problem.noisy, starts, controls, is_greedy)
                return cube.from_unit(np.vstack((controls, rest)))
            if not jobs:
                return cube.from_unit(cube.latin_hypercube(self.rng, count))
            first = self._optimum(model, starts) if model and not problem.constrained else starts[:0]
            return cube.from_unit(self._promising(count, jobs, first))

    def _known(self) -> Floats:
        history = self.problem.history
        return self.cube.scale(np.vstack((history.points, history.pending)))

    def _controls(self, jobs: Sequence[tuple[EarlierJob, float]], model: EarlierModel | None) -> Floats:
        """Points in regions that have not been tried. The more doubtful the earlier jobs are, the more it takes.

        The new values have no known scale. So results from one region cannot show that all of that region is poor.
        """
        cube, rng, known = self.cube, self.rng, self._known()
        agreement = model.jobs_agree if model else None
        odds = logit(jobs[0][1] if jobs else 0) + {None: 0, True: 1, False: -1}[agreement] * Tuned.AGREEMENT_ODDS
        radius, regions = Tuned.REGION_RADIUS * math.sqrt(cube.parameters), known[:0]

        def distances(units: Floats) -> Floats:
            return cdist(units, regions).min(axis=1, initial=np.inf)

        if len(known) > Tuned.CONTROLS_UNTIL:
            return regions
        for unit in known:
            regions = np.vstack((regions, unit)) if distances(unit[None]) > radius else regions
        tried = len(regions)
        rivals = [job.promising[:1] for job, _ in jobs] if agreement is False else []
        preferred = cube.snap(np.vstack([rng.uniform(*SelectionTuning.START_REGION, known[:1].shape), *rivals]))
        while len(regions) < round(1 + Tuned.MAX_CONTROLS * expit(-odds)):
            options = cube.snap(rng.uniform(*Tuned.CONTROL_REGION, (Tuned.CONTROL_OPTIONS, known.shape[1])))
            far = preferred[distances(preferred) > radius]
            regions = np.vstack((regions, far[0] if len(far) else options[distances(options).argmax()]))
        return regions[tried:]

    def _constraint_models(
        self, leader: EarlierJob, model_of: Callable[[int], EarlierModel | None]
    ) -> dict[str, EarlierModel]:
        """Of those that were violated most often."""
        violations = (leader.numbers[:, 1:] > 0).sum(axis=0)
        columns = (-violations).argsort(kind="stable")[: min(np.count_nonzero(violations), _MAX_CONSTRAINTS)].tolist()
        return {constraint_name(column): model for column in columns if (model := model_of(1 + column))}

    def _optimum(self, model: EarlierModel, starts: Floats) -> Floats:
        """With a margin, since a model is most hopeful where it has no results."""

        def loss(units: Floats) -> Floats:
            _, means, explained, _ = model.project(units)
            return means + Tuned.FIRST_CAUTION * np.sqrt(np.maximum(1 - np.square(explained).sum(axis=1), 0))

        return optimize_acquisition(loss, starts, self.cube, self.rng, BayesOptTuning.ROUNDS)[:1]

    def _promising(self, count: int, jobs: Sequence[tuple[EarlierJob, float]], first: Floats) -> Floats:
        """Each job's next point that has not been tried. A job that has none left gives one near its best ones."""
        cube, rng, known = self.cube, self.rng, self._known()
        queues = [cube.snap(job.promising) for job, _ in jobs]
        is_new = [cdist(queue, known, "chebyshev").min(axis=1, initial=np.inf) > _SAME for queue in queues]
        weights, used = np.array([weight for _, weight in jobs]), np.array([(~each).sum() for each in is_new])
        chosen = [] if len(known) else list(first)
        while len(chosen) < count:
            if (index := len(known) + len(chosen)) % Tuned.RANDOM_EVERY == 1:
                low, high = SelectionTuning.START_REGION if index == 1 else (0, 1)  # as a cold start begins
                chosen.append(rng.uniform(low, high, self.problem.dimensions))
                continue
            queue, own = queues[place := int((weights / (1 + used)).argmax())], is_new[place]
            used[place] += 1
            if own.any():
                chosen.append(queue[own.argmax()])
            else:
                parent = queue[[int(len(queue) * rng.random() ** 2)]]
                chosen.append(cube.mutate(rng, parent, np.array([2 * Tuned.SPACING]), rng.random(1))[0])
            for other, mask in zip(queues, is_new, strict=True):
                mask &= np.abs(other - chosen[-1]).max(axis=1) > _SAME
        return np.array(chosen)
