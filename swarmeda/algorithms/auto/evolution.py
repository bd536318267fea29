"""CMA-ES that evaluates only as much of each generation as its surrogate needs to rank the rest."""

import copy
import math
from typing import Any, ClassVar

import numpy as np

from swarmeda.algorithms.auto.blur import Blur
from swarmeda.algorithms.auto.constrained.lagrangian import Lagrangian
from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, failed
from swarmeda.models.surrogate import Fit, Surrogate
from swarmeda.operators.covariance.gaussian import default_population
from swarmeda.operators.covariance.run import MAX_FULL_DIMENSIONS, Run
from swarmeda.solvers.base import SharedState, Solver

_SAMPLES_PER_CLIENT = 2  # in a generation, so that the surrogate can still spare half of them
_HOPE = 0.02  # a run is given up when its leaders differ by less than this share of their gap to the record
_QUOTA_GROWTH = 1.5  # while the surrogate is not trusted, as in lq-CMA-ES
_DROWNED = 1.4  # the clarity below which a small generation learns next to nothing
_BEATEN = 4  # spreads of a generation's values: settling gains less than this, so a basin so far behind is left


class Evolution(Solver):
    """It never has to wait: asked for more than a generation holds, it samples more. Late results feed the model."""

    retries = True
    saved: ClassVar[tuple[str, ...]] = (
        *("run", "surrogate", "lagrangian", "blur"),
        *("samples", "scores", "heard", "queue", "first_tag", "quota"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.run = Run(problem, problem.dimensions <= MAX_FULL_DIMENSIONS)
        self.modelled = self.run.gaussian.full
        self.surrogate = Surrogate(self.run, record.signs)
        self.lagrangian = Lagrangian(problem)
        self.blur = Blur()
        self.least_population = max(default_population(problem.dimensions), _SAMPLES_PER_CLIENT * problem.parallelism)
        self.samples: Floats = np.empty((0, problem.dimensions))  # the generation under way
        self.scores: Scores = np.empty(0, np.complex128)
        self.heard: Bools = np.empty(0, bool)
        self.queue: Ints = np.empty(0, np.int64)  # the rows not yet sent, the most promising first
        self.first_tag = 0
        self.quota = 0  # how many results it wants before it consults the model

    def keep_only(self, allowed: frozenset[str]) -> None:
        self.modelled &= "surrogate" in allowed

    def begin(self, point: Floats, step: float, population: float, gaussian: dict[str, Any] | None = None) -> None:
        """A new run, or with `gaussian` the sequel of one."""
        self.running = True
        self.run.start(point, step, self.run.affordable(int(population), self.least_population))
        if gaussian:
            self.run.gaussian.restore(gaussian)
        self.surrogate.forget()
        self.lagrangian.forget()
        self.blur.forget()
        self._next_generation(None, self.run.population)

    def ask(self, most: int) -> tuple[Ints, Floats]:
        if self.problem.parallelism == 1:
            most = min(most, self.quota - (len(self.samples) - len(self.queue)))
        elif most > len(self.queue):
            self._sample(max(most, self.problem.parallelism // 2))
        rows, self.queue = self.queue[:most], self.queue[most:]
        return self.first_tag + rows, self.run.fold.into_box(self.samples[rows])

    def tell(self, tags: Ints, points: Floats, scores: Scores) -> None:
        if self.modelled:
            self.surrogate.add(points, scores)
        current = tags >= self.first_tag
        if not (self.running and current.any()):
            return
        rows = tags[current] - self.first_tag
        self.samples[rows] = self.run.as_evaluated(self.samples[rows], points[current])
        self.scores[rows], self.heard[rows] = scores[current], True
        if self.problem.bands:
            self.lagrangian.note(rows, self.told[current])
        count = int(np.count_nonzero(self.heard))
        if count >= self.quota:
            self._review(count)

    def _review(self, count: int) -> None:
        run, scores = self.run, self.scores[self.heard]
        fit = self.surrogate.fit(count)
        trusted = fit is not None and fit.trusted and not failed(scores).any()
        if count >= run.population and self.problem.bands and not failed(scores).all():
            order = self.lagrangian.order(self.heard)
            run.learn_ranked(self.samples[self.heard][order], scores[order[0]])
        elif count >= run.population:
            run.learn(self.samples[self.heard], scores)
        elif fit and trusted:
            run.learn_ranked(self.samples[fit.order(self.samples)], scores.min())
        else:
            self.quota = min(run.population, math.ceil(_QUOTA_GROWTH * count))
            if fit and len(self.queue):
                self.queue = self.queue[fit.order(self.samples[self.queue])]
            return
        if self.record.signs.noisy and count >= run.population:
            self.blur.measure(self.scores, self.heard)
            self.record.level = min(self.record.level, self.blur.level)
            self.face_noise()
        if run.ended or self._hopeless():
            self.running = False
        else:
            self._next_generation(fit, count // 2 if trusted else count)

    def face_noise(self) -> None:
        """After each whole generation of a noisy job."""
        if self.blur.clarity < _DROWNED or (self.run.ended and any(self.blur.gaps)):
            self.leave_basin()

    def leave_basin(self) -> None:
        """The run ends, and leaves its basin to `settle` if it is the best so far."""
        self.run.ended = True
        basin, level = self.record.basin, self.blur.level
        beaten = level - self.record.level > _BEATEN * self.blur.spread
        if not beaten and (basin is None or level < basin["level"]):
            self.record.basin = {"level": level, "gaussian": copy.deepcopy(self.run.gaussian.state())}

    def _hopeless(self) -> bool:
        if not len(self.run.leaders):
            return False
        best = self.run.leaders.min()
        if best.real and self.run.penalty.log_weight is not None:  # the growing penalty has yet to bring it back
            return False
        lead = best.imag - self.record.level if self.record.signs.noisy else self.record.lead_over(best)
        return bool(self.run.recent_spread(self.run.window) < _HOPE * lead)

    def _next_generation(self, fit: Fit | None, quota: int) -> None:
        population = self.run.population
        self.first_tag += len(self.samples)
        self.samples, self.scores, self.heard = self.samples[:0], self.scores[:0], self.heard[:0]
        self.queue = self.queue[:0]
        self._sample(population)
        self.quota = min(population, max(quota, self.problem.parallelism))
        if self.record.signs.noisy:
            self.blur.pair(self.samples)
        if fit:
            self.samples[0] = fit.suggestion()
            self.queue = fit.order(self.samples)

    def _sample(self, count: int) -> None:
        self.queue = np.concatenate((self.queue, len(self.samples) + np.arange(count)))
        self.samples = np.concatenate((self.samples, self.run.sample(self.rng, count)))
        self.scores = np.concatenate((self.scores, np.full(count, FAILED)))
        self.heard = np.concatenate((self.heard, np.zeros(count, bool)))
