"""CMA-ES with a quadratic surrogate, for rugged or noisy functions with an overall trend.

It evaluates only as much of each generation as the surrogate needs to rank the rest: lq-CMA-ES, from Hansen, A Global
Surrogate Assisted CMA-ES (2019). Restarts with growing populations are from Auger and Hansen's IPOP-CMA-ES (2005).
The update itself is in operators/covariance/.
"""

import copy
import math
from typing import Any, ClassVar

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, failed
from swarmeda.models.surrogate import Fit, Surrogate
from swarmeda.operators.covariance.gaussian import default_population
from swarmeda.operators.covariance.penalty import AugmentedLagrangian
from swarmeda.operators.covariance.run import MAX_FULL_DIMENSIONS, CMARun
from swarmeda.operators.covariance.uncertainty import UncertaintyHandler
from swarmeda.solvers.base import SharedState, Solver
from swarmeda.tuning.solvers import CMATuning as Tuned
from swarmeda.tuning.solvers import NoisyCMATuning as Noisy

_QUOTA_GROWTH = 1.5  # while the surrogate is not trusted, as in lq-CMA-ES
_POPULATION_GROWTH = 2.0  # from one run to the next, as in IPOP-CMA-ES


class SurrogateCMA(Solver):
    """It never waits: asked for more than a generation holds, it samples more. Late results only feed the surrogate."""

    retries_failures = True
    saved: ClassVar[tuple[str, ...]] = (
        *("run", "surrogate", "lagrangian", "uncertainty"),
        *("samples", "scores", "evaluated", "queue", "first_tag", "quota"),
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.run = CMARun(problem, problem.dimensions <= MAX_FULL_DIMENSIONS)
        self.uses_surrogate = self.run.gaussian.full
        self.surrogate = Surrogate(self.run, shared.noise)
        self.lagrangian = AugmentedLagrangian(problem)
        self.uncertainty = UncertaintyHandler()
        self.min_population = max(
            default_population(problem.dimensions), Tuned.SAMPLES_PER_CLIENT * problem.parallelism
        )
        self.samples: Floats = np.empty((0, problem.dimensions))  # the current generation
        self.scores: Scores = np.empty(0, np.complex128)
        self.evaluated: Bools = np.empty(0, bool)
        self.queue: Ints = np.empty(0, np.int64)  # the rows not yet sent, the most promising first
        self.first_tag = 0
        self.quota = 0  # how many results it wants before it consults the surrogate

    def keep_only(self, allowed: frozenset[str]) -> None:
        self.uses_surrogate &= "surrogate" in allowed

    def start_run(self, point: Floats, step: float, population: float, gaussian: dict[str, Any] | None = None) -> None:
        """With `gaussian`, it continues from that saved distribution."""
        self.running = True
        self.run.start(point, step, self.run.affordable(int(population), self.min_population))
        if gaussian:
            self.run.gaussian.restore(gaussian)
        self.surrogate.forget()
        self.lagrangian.reset()
        self.uncertainty.reset()
        self._next_generation(None, self.run.population)

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        if self.problem.parallelism == 1:
            limit = min(limit, self.quota - (len(self.samples) - len(self.queue)))
        elif limit > len(self.queue):
            self._sample(max(limit, self.problem.parallelism // 2))
        rows, self.queue = self.queue[:limit], self.queue[limit:]
        return self.first_tag + rows, self.run.transform.into_box(self.samples[rows])

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        if self.uses_surrogate:
            self.surrogate.add(points, scores)
        current = tags >= self.first_tag
        if not (self.running and current.any()):
            return
        rows = tags[current] - self.first_tag
        self.samples[rows] = self.run.as_evaluated(self.samples[rows], points[current])
        self.scores[rows], self.evaluated[rows] = scores[current], True
        if self.problem.bands:
            self.lagrangian.record(rows, values[current])
        if (count := int(np.count_nonzero(self.evaluated))) >= self.quota:
            self._update_or_raise_quota(count)

    def _update_or_raise_quota(self, count: int) -> None:
        run, scores = self.run, self.scores[self.evaluated]
        fit = self.surrogate.fit(count)
        trusted = fit is not None and fit.trusted and not failed(scores).any()
        if count >= run.population and self.problem.bands and not failed(scores).all():
            order = self.lagrangian.order(self.evaluated)
            run.update_ranked(self.samples[self.evaluated][order], scores[order[0]])
        elif count >= run.population:
            run.update(self.samples[self.evaluated], scores)
        elif fit and trusted:
            run.update_ranked(self.samples[fit.order(self.samples)], scores.min())
        else:
            self.quota = min(run.population, math.ceil(_QUOTA_GROWTH * count))
            if fit and len(self.queue):
                self.queue = self.queue[fit.order(self.samples[self.queue])]
            return
        if self.shared.noise.noisy and count >= run.population:
            self.uncertainty.measure(self.scores, self.evaluated)
            self.shared.best_level = min(self.shared.best_level, self.uncertainty.level)
            self.handle_noise()
        if run.ended or self._cannot_catch_up():
            self.running = False
        else:
            self._next_generation(fit, count // 2 if trusted else count)

    def handle_noise(self) -> None:
        """After each whole generation of a noisy job."""
        if self.uncertainty.signal_to_noise < Noisy.MIN_SNR or (self.run.ended and any(self.uncertainty.differences)):
            self.suspend()

    def suspend(self) -> None:
        """Ends the run. If it is the best so far, `NoisyCMA` will continue it."""
        self.run.ended = True
        other, level = self.shared.suspended_run, self.uncertainty.level
        far_behind = level - self.shared.best_level > Noisy.MAX_GAP * self.uncertainty.spread
        if not far_behind and (other is None or level < other["level"]):
            self.shared.suspended_run = {"level": level, "gaussian": copy.deepcopy(self.run.gaussian.state())}

    def _cannot_catch_up(self) -> bool:
        run, shared = self.run, self.shared
        if not len(run.generation_bests):
            return False
        best = run.generation_bests.min()
        if best.real and run.penalty.log_weight is not None:  # the growing penalty has yet to make it feasible
            return False
        gap = best.imag - shared.best_level if shared.noise.noisy else shared.gap_to_incumbent(best)
        return bool(run.recent_spread(run.window) < Tuned.STALL_RATIO * gap)

    def _next_generation(self, fit: Fit | None, quota: int) -> None:
        self.first_tag += len(self.samples)
        self.samples, self.scores, self.evaluated = self.samples[:0], self.scores[:0], self.evaluated[:0]
        self.queue = self.queue[:0]
        self._sample(self.run.population)
        self.quota = min(self.run.population, max(quota, self.problem.parallelism))
        if self.shared.noise.noisy:
            self.uncertainty.add_pairs(self.samples)
        if fit:
            self.samples[0] = fit.suggestion()
            self.queue = fit.order(self.samples)

    def _sample(self, count: int) -> None:
        self.queue = np.concatenate((self.queue, len(self.samples) + np.arange(count)))
        self.samples = np.concatenate((self.samples, self.run.sample(self.rng, count)))
        self.scores = np.concatenate((self.scores, np.full(count, FAILED)))
        self.evaluated = np.concatenate((self.evaluated, np.zeros(count, bool)))


class IpopCMA(SurrogateCMA):
    """Runs over the whole box, with populations that grow as far as the budget lets them converge."""

    name = "cma"

    def start(self) -> None:
        problem, spent = self.problem, self.shared.spent
        left = problem.budget - spent
        if problem.open_ended:
            left = min(left, max(Tuned.OPEN_HORIZON * problem.dimensions, spent))
        room = left / math.sqrt(problem.dimensions)
        if not self.run.population:
            largest = Tuned.MAX_FIRST_GROWTH * default_population(problem.dimensions)
            step = Tuned.FIRST_STEP if self.continuous.all() else Tuned.MIXED_STEP
            self.start_run(self.shared.incumbent, step, min(largest, room / Tuned.FIRST_GENERATIONS))
        else:
            point = problem.low + self.width * self.rng.uniform(*Tuned.RESTART_REGION, problem.dimensions)
            population = min(_POPULATION_GROWTH * self.run.population, room / Tuned.LAST_GENERATIONS)
            self.start_run(point, Tuned.RESTART_STEP, population)


class LocalCMA(SurrogateCMA):
    """Small runs around the incumbent, which refine it or find a better minimum nearby."""

    name = "local"

    def start(self) -> None:
        widest, narrowest = Tuned.LOCAL_STEPS
        self.start_run(self.shared.incumbent, widest * (narrowest / widest) ** self.rng.random(), self.min_population)


class NoisyCMA(SurrogateCMA):
    """Continues the best run that noise has halted, with larger generations and steps long enough to rank."""

    name = "settle"

    def start(self) -> None:
        suspended, self.shared.suspended_run = self.shared.suspended_run, None
        if suspended is None:
            return
        smallest = self.min_population
        population = min(Noisy.GROWTH * max(self.run.population, smallest), Noisy.MAX_GROWTH * smallest)
        population = max(population, Noisy.POPULATION_SHARE * self.shared.spent)
        self.start_run(self.shared.incumbent, Tuned.FIRST_STEP, population, suspended["gaussian"])

    def handle_noise(self) -> None:
        run, uncertainty = self.run, self.uncertainty
        size = max(1, run.population / (Noisy.MAX_GROWTH * self.min_population))
        wanted = 1 + (Noisy.TARGET_SNR - 1) / size  # a large generation can follow a weaker signal
        if uncertainty.signal_to_noise < wanted:
            found = max(uncertainty.signal_to_noise, wanted / Noisy.MAX_WIDENING**2)
            run.gaussian.sigma *= math.sqrt(wanted / found)  # values rise with the square of a step
        if any(uncertainty.differences):  # the best values are then luck, and say nothing about when to end
            run.generation_bests = run.generation_bests[-1:]
        if uncertainty.stalled >= Noisy.PATIENCE:
            self.suspend()
