"""One run of CMA-ES in a problem's box, from its start to the moment when it has nothing more to give."""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.scores import UNMEASURED, Scores, failed
from swarmeda.core.state import Stateful
from swarmeda.operators.covariance.fold import Fold
from swarmeda.operators.covariance.gaussian import MAX_CONDITION, Gaussian
from swarmeda.operators.covariance.margins import Margins, continuous
from swarmeda.operators.covariance.penalty import Penalty

MAX_FULL_DIMENSIONS = 100  # beyond it, correlations take longer to learn than most budgets allow
RESOLUTION = 1e-14  # values that differ by less than this share of their size count as equal
_WIDEST = 0.35  # deviation, as a share of the width: any wider, and the fold would blur the ranking
_NARROWEST = 1e-30
_FLAT_GENERATIONS = 10
_STAGNATION_WINDOWS = 4
_MAX_NUMBERS = 50_000  # in a generation


class Run(Stateful):
    """Its samples are unbounded: `fold.into_box` gives the points to evaluate."""

    saved = ("gaussian", "penalty", "population", "leaders", "ended")

    def __init__(self, problem: Problem, full: bool) -> None:
        self.problem = problem
        self.width = problem.high - problem.low
        self.fold = Fold(problem)
        self.gaussian = Gaussian(problem.dimensions, full)
        self.penalty = Penalty(problem.dimensions)
        self.population = 0
        self.leaders: Scores = np.empty(0, np.complex128)  # the best of each recent generation
        self.ended = True

        self.margins = Margins(problem)
        self.continuous = continuous(problem)
        self._least = np.maximum(self.margins.least_deviations, _NARROWEST * self.width)

    def start(self, point: Floats, step: float, population: int) -> None:
        """`step` is the first deviation, as a share of the width."""
        point = self.margins.undecided(point)
        self.gaussian.reset(self.fold.out_of_box(point, point), np.maximum(step * self.width, self._least))
        self.penalty.log_weight = None
        self.population = population
        self.leaders = self.leaders[:0]
        self.ended = False

    @property
    def window(self) -> int:
        """How many generations it takes to judge progress."""
        return 10 + 30 * self.problem.dimensions // self.population

    @property
    def step(self) -> float:
        """The largest deviation, as a share of the width."""
        return float((self.gaussian.deviations / self.width).max())

    def affordable(self, population: int, least: int) -> int:
        """Holds a growing population to what a checkpoint can carry."""
        return max(least, min(population, _MAX_NUMBERS // self.problem.dimensions))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Steps at right angles to each other, as far as the dimensions allow, cover more ground than free ones."""
        n = self.problem.dimensions
        if not self.gaussian.full:  # in so many dimensions, free steps are nearly at right angles anyway
            return self.gaussian.colour(rng.standard_normal((count, n)))
        blocks = rng.standard_normal((-(-count // n), n, min(count, n)))
        axes, triangle = np.linalg.qr(blocks)
        lengths = np.sqrt((blocks * blocks).sum(axis=1)) * np.sign(triangle.diagonal(axis1=1, axis2=2))
        z = (axes * lengths[:, None]).transpose(0, 2, 1).reshape(-1, n)[:count]
        return self.gaussian.colour(z)

    def as_evaluated(self, samples: Floats, points: Floats) -> Floats:
        """The samples, but for the coordinates that were moved because a point was a repeat."""
        if self.continuous.any():
            return samples
        moved = self.problem.snap(points) != self.problem.snap(self.fold.into_box(samples))
        return np.where(moved, self.fold.out_of_box(points, self.gaussian.mean), samples)

    def learn(self, samples: Floats, scores: Scores) -> None:
        if not len(self.leaders) and failed(scores).all():  # there is nothing to follow yet, so look everywhere
            self.gaussian.bound_deviations(_WIDEST * self.width, _WIDEST * self.width)
            return
        order = self.penalty.order(scores) if self.problem.constrained else scores.argsort(kind="stable")
        self.learn_ranked(samples[order], scores[order[0]])

    def learn_ranked(self, samples: Floats, leader: complex) -> None:
        """`samples` are best first, and `leader` is the best score among them."""
        self.gaussian.update(samples)
        self.gaussian.bound_deviations(self._least, _WIDEST * self.width)
        if self.problem.categories:
            mean = self.gaussian.mean
            held = self.margins.within_reach(self.fold.into_box(mean))
            self.gaussian.mean = np.where(self.margins.choices, self.fold.out_of_box(held, mean), mean)
        self.leaders = np.append(self.leaders[1 - _STAGNATION_WINDOWS * self.window :], leader)
        self.ended = self._flat() or self._stagnant() or self._degenerate()

    def recent_spread(self, generations: int) -> float:
        """How much the leaders' values differ, or their violations if none is feasible. Infinite if too few."""
        recent = self.leaders[-generations:]
        if len(recent) < generations or np.isinf(recent.real).any():
            return np.inf
        heights = recent.real if recent.real.all() and self.penalty.log_weight is None else recent.imag
        return float(heights.max()) - float(heights.min())

    def _flat(self) -> bool:
        spread = self.recent_spread(_FLAT_GENERATIONS if self.continuous.all() else self.window)
        leader = self.leaders[-1]
        return spread < np.inf and spread <= RESOLUTION * abs(leader.real if leader.imag == UNMEASURED else leader.imag)

    def _stagnant(self) -> bool:
        if len(self.leaders) < _STAGNATION_WINDOWS * self.window:
            return False
        # With a penalty, leaders on either side of the boundary alternate, and only their spread shows progress.
        old, new = np.sort(self.leaders[: self.window]), np.sort(self.leaders[-self.window :])
        if self.penalty.log_weight is not None:
            return bool(new[0] >= old[0] and new[-1] >= old[-1])
        return bool(new[self.window // 2] >= old[self.window // 2])

    def _degenerate(self) -> bool:
        gaussian = self.gaussian
        if gaussian.condition > MAX_CONDITION or not 1e-60 < gaussian.sigma < 1e60:
            return True
        stuck = gaussian.deviations <= 2 * np.maximum(np.spacing(np.abs(gaussian.mean)), self._least)
        return bool(self.continuous.any() and stuck[self.continuous].all())
