"""One run of CMA-ES in a problem's box, from its start until it converges or stagnates."""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.scores import RESOLUTION, UNMEASURED, Scores, failed
from swarmeda.core.state import Stateful
from swarmeda.operators.covariance.bound_transform import BoundTransform
from swarmeda.operators.covariance.gaussian import MAX_CONDITION, CMAState
from swarmeda.operators.covariance.margins import Margins
from swarmeda.operators.covariance.penalty import AdaptivePenalty
from swarmeda.tuning.solvers import CMARunTuning as Tuned

MAX_FULL_DIMENSIONS = 100  # beyond it, correlations take longer to learn than most budgets allow
_MIN_DEVIATION = 1e-30  # as a share of the width
_MAX_NUMBERS = 50_000  # in a generation


class CMARun(Stateful):
    """Its samples are unbounded: `transform.into_box` gives the points to evaluate."""

    saved = ("gaussian", "penalty", "population", "generation_bests", "ended")
    stored_as = {"generation_bests": "leaders"}

    def __init__(self, problem: Problem, full: bool) -> None:
        self.problem = problem
        self.width = problem.high - problem.low
        self.transform = BoundTransform(problem)
        self.gaussian = CMAState(problem.dimensions, full)
        self.penalty = AdaptivePenalty(problem.dimensions)
        self.population = 0
        self.generation_bests: Scores = np.empty(0, np.complex128)  # the best of each recent generation
        self.ended = True

        self.margins = Margins(problem)
        self.continuous = problem.is_continuous
        self._min_deviations = np.maximum(self.margins.min_deviations, _MIN_DEVIATION * self.width)

    def start(self, point: Floats, step: float, population: int) -> None:
        """`step` is the first deviation, as a share of the width."""
        point = self.margins.first_mean(point)
        self.gaussian.reset(
            self.transform.out_of_box(point, point), np.maximum(step * self.width, self._min_deviations)
        )
        self.penalty.log_weight = None
        self.population = population
        self.generation_bests = self.generation_bests[:0]
        self.ended = False

    @property
    def window(self) -> int:
        """How many generations it takes to judge progress."""
        return 10 + 30 * self.problem.dimensions // self.population

    @property
    def step(self) -> float:
        """The largest deviation, as a share of the width."""
        return float((self.gaussian.deviations / self.width).max())

    def affordable(self, population: int, smallest: int) -> int:
        """Limits a growing population to what a snapshot can hold."""
        return max(smallest, min(population, _MAX_NUMBERS // self.problem.dimensions))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Orthogonal sampling: steps at right angles to each other cover the space better than independent ones."""
        n = self.problem.dimensions
        if not self.gaussian.full:  # in so many dimensions, independent steps are nearly at right angles anyway
            return self.gaussian.unwhiten(rng.standard_normal((count, n)))
        blocks = rng.standard_normal((-(-count // n), n, min(count, n)))
        axes, triangle = np.linalg.qr(blocks)
        lengths = np.sqrt((blocks * blocks).sum(axis=1)) * np.sign(triangle.diagonal(axis1=1, axis2=2))
        z = (axes * lengths[:, None]).transpose(0, 2, 1).reshape(-1, n)[:count]
        return self.gaussian.unwhiten(z)

    def as_evaluated(self, samples: Floats, points: Floats) -> Floats:
        """The samples, but for the coordinates that were moved because a point was a repeat."""
        if self.continuous.any():
            return samples
        moved = self.problem.snap(points) != self.problem.snap(self.transform.into_box(samples))
        return np.where(moved, self.transform.out_of_box(points, self.gaussian.mean), samples)

    def update(self, samples: Floats, scores: Scores) -> None:
        if (
            not len(self.generation_bests) and failed(scores).all()
        ):  # there is nothing to follow yet, so look everywhere
            self.gaussian.bound_deviations(Tuned.MAX_DEVIATION * self.width, Tuned.MAX_DEVIATION * self.width)
            return
        order = self.penalty.order(scores) if self.problem.constrained else scores.argsort(kind="stable")
        self.update_ranked(samples[order], scores[order[0]])

    def update_ranked(self, samples: Floats, best: complex) -> None:
        """`samples` are best first, and `best` is the best score among them."""
        self.gaussian.update(samples)
        self.gaussian.bound_deviations(self._min_deviations, Tuned.MAX_DEVIATION * self.width)
        if self.problem.categories:
            mean = self.gaussian.mean
            held = self.margins.within_reach(self.transform.into_box(mean))
            self.gaussian.mean = np.where(self.problem.is_choice, self.transform.out_of_box(held, mean), mean)
        self.generation_bests = np.append(self.generation_bests[1 - Tuned.STAGNATION_WINDOWS * self.window :], best)
        self.ended = self._flat() or self._stagnant() or self._degenerate()

    def recent_spread(self, generations: int) -> float:
        """How much the recent best values differ, or their violations if none is feasible. Infinite if too few."""
        recent = self.generation_bests[-generations:]
        if len(recent) < generations or np.isinf(recent.real).any():
            return np.inf
        merits = recent.real if recent.real.all() and self.penalty.log_weight is None else recent.imag
        return float(merits.max()) - float(merits.min())

    def _flat(self) -> bool:
        spread = self.recent_spread(Tuned.FLAT_GENERATIONS if self.continuous.all() else self.window)
        best = self.generation_bests[-1]
        return spread < np.inf and spread <= RESOLUTION * abs(best.real if best.imag == UNMEASURED else best.imag)

    def _stagnant(self) -> bool:
        if len(self.generation_bests) < Tuned.STAGNATION_WINDOWS * self.window:
            return False
        # With a penalty, bests on either side of the boundary alternate, and only their spread shows progress.
        old, new = np.sort(self.generation_bests[: self.window]), np.sort(self.generation_bests[-self.window :])
        if self.penalty.log_weight is not None:
            return bool(new[0] >= old[0] and new[-1] >= old[-1])
        return bool(new[self.window // 2] >= old[self.window // 2])

    def _degenerate(self) -> bool:
        gaussian = self.gaussian
        if gaussian.condition > MAX_CONDITION or not 1e-60 < gaussian.sigma < 1e60:
            return True
        stuck = gaussian.deviations <= 2 * np.maximum(np.spacing(np.abs(gaussian.mean)), self._min_deviations)
        return bool(self.continuous.any() and stuck[self.continuous].all())
