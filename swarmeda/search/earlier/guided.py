"""Lets earlier jobs choose a job's first points. Its algorithm then starts from their results, like any warm start.

So no algorithm ever sees an earlier value, and none needs to know about earlier jobs.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy.special import expit, logit

from swarmeda.algorithms.auto import selection
from swarmeda.algorithms.auto.portfolio import Auto
from swarmeda.algorithms.base import Algorithm, Diagnostics
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.core.threads import one_thread
from swarmeda.models.observations import Observations
from swarmeda.search.earlier.knowledge import Knowledge, knowledge_of
from swarmeda.search.trials import EXTERNAL
from swarmeda.solvers.transfer import TransferSearch, can_model
from swarmeda.spec.job import JobSpec
from swarmeda.tuning.transfer import TransferTuning as Tuned

GUIDED = EXTERNAL - 1  # the slot of a trial that earlier jobs suggested


class Guided(Algorithm[Any]):
    """The results of its own points come back through `observe_external`."""

    reads_history = True
    saved = ("algorithm", "opening", "has_handed_over", "log_odds", "weighed_at", "is_weighing_due", "pool")

    def __init__(self, algorithm: Algorithm[Any], spec: JobSpec, kept: bytes) -> None:
        self.algorithm, self._spec, self._kept = algorithm, spec, kept
        for name in ("parameters", "problem", "rng", "population", "asynchronous"):
            setattr(self, name, getattr(algorithm, name))
        for name in ("name", "follows_parallelism", "state_version"):
            setattr(self, name, getattr(algorithm, name))
        self.opening = TransferSearch(self.problem, self.rng)
        self.has_handed_over = False
        self.log_odds: Floats = np.empty(0)  # that each earlier job is related. Empty until they are first weighed
        self.weighed_at, self.is_weighing_due = -1, True
        self.pool: list[int] = []  # the earlier jobs in the joint model

    @property
    def weights(self) -> list[float]:
        return [float(weight) for weight in expit(self.log_odds)]

    @property
    def restarts_freely(self) -> bool:
        return not self.has_handed_over or self.algorithm.restarts_freely

    @property
    def is_expensive(self) -> bool:
        return not self.has_handed_over or self.is_weighing_due or self.algorithm.is_expensive

    @property
    def sees_noise(self) -> bool:
        return self.algorithm.sees_noise

    def warm_start(self, points: Floats, scores: Scores) -> None:
        """The algorithm gets the whole history when it takes over."""

    def observe_external(self, points: Floats, scores: Scores) -> None:
        if self.has_handed_over:
            self.algorithm.observe_external(points, scores)

    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        self.algorithm.tell(slots, points, scores)

    def diagnostics(self) -> Diagnostics:
        if self.has_handed_over:
            return self.algorithm.diagnostics()
        return {"part": "learn"} if isinstance(self.algorithm, Auto) else {}

    def ask(self) -> tuple[Ints, Floats]:
        history = self.problem.history
        if self.is_weighing_due and self.weighed_at < (count := _counted(min(history.count, Tuned.MAX_WEIGHED))):
            self.weighed_at = count
            # A long job that starts again has lost its first results, and its weights stay as they were.
            if len(history) == history.count or history.spent < self._opening_length():
                self._weigh(min(count, len(history)))
        # Decided a step ahead, so that `is_expensive` knows.
        step = self.problem.parallelism if self.follows_parallelism else self.population
        self.is_weighing_due = self.weighed_at < _counted(min(history.count + step, Tuned.MAX_WEIGHED))
        if not self.has_handed_over:
            if (points := self._opening_points()) is not None:
                return np.full(len(points), GUIDED), points
            self.has_handed_over, order = True, history.scores.argsort(kind="stable")
            if len(order):
                self.algorithm.warm_start(history.points[order], history.scores[order])
        return self.algorithm.ask()

    @functools.cached_property
    def _knowledge(self) -> Knowledge:
        return knowledge_of(self._spec, self._kept)

    @property
    def _batch_size(self) -> int:
        """A swarm's first generation comes in two halves, so that the second follows from the weights."""
        return max(self.problem.parallelism, 1 if self.follows_parallelism else math.ceil(self.population / 2))

    @one_thread()
    def _weigh(self, count: int) -> None:
        """On the job's first results. Later ones crowd around its best, where no earlier job can tell them apart."""
        data, knowledge = Observations.of(self.opening.cube), self._knowledge
        data = data.take(np.linspace(0, count - 1, min(count, knowledge.model_rows)).astype(int))
        self.log_odds = np.array([job.log_odds(data) if len(job) else -math.inf for job in knowledge.jobs])

    def _opening_points(self) -> Floats | None:
        """None when it is time for the algorithm."""
        history, knowledge, odds = self.problem.history, self._knowledge, self.log_odds
        left, pending = self._opening_length() - history.spent, len(history.pending)
        trusted = np.flatnonzero(odds >= logit(Tuned.MIN_WEIGHT))
        if left <= 0 or not any(map(len, knowledge.jobs)) or not (len(trusted) or can_model(self.problem)):
            return None
        count = self._batch_size - pending * self.asynchronous
        if count <= 0 or (pending and not self.follows_parallelism and pending >= left):
            return history.pending[:0]
        # Of jobs that are equally good, the last in the list is likely to be the latest.
        ranked = sorted(trusted.tolist(), key=lambda place: (-odds[place], -place))
        # Those in the joint model stay while they keep up, because a new one takes as long as several points.
        leading = [place for place in ranked if odds[place] >= odds.max() - Tuned.POOL_MARGIN]
        self.pool = sorted(sorted(leading, key=lambda place: place not in self.pool)[: Tuned.MAX_POOLED])
        jobs = [(knowledge.jobs[place], float(expit(odds[place]))) for place in ranked]
        return self.opening.choose(count, jobs, lambda column: knowledge.model(tuple(self.pool), column))

    def _opening_length(self) -> int:
        """In evaluations. For `auto` it includes those that would go to Bayesian optimization."""
        problem = self.problem
        if not isinstance(self.algorithm, Auto):
            return self.population
        share, least, most = Tuned.OPENING if problem.objectives == 1 else Tuned.OPENING_FOR_FRONTS
        modelled = selection.bo_evaluations(selection.ProblemFeatures(problem, noisy=problem.noisy))
        modelled = min(modelled, Tuned.MAX_MODELLED) * (can_model(problem) and not problem.residuals)
        return max(min(max(int(share * problem.budget), least), most), modelled)


@functools.cache
def _counted(results: int) -> int:
    """How many of them decide the weights. It rises in steps, which saves time, and is the same after a restart."""
    count = 0
    while (more := max(count + 1, int(Tuned.WEIGHING_GROWTH * count))) <= results:
        count = more
    return count
