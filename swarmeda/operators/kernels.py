"""PSEDA's kernels: a draw near a centre, in the way that suits each kind of parameter."""

import numpy as np

from swarmeda.core.arrays import Floats, Tiled
from swarmeda.core.problem import Problem

_MAX_BINOMIAL_LEVELS = 1_000_000  # a finer grid is treated as a continuum; the binomial's n would soon overflow
_CHANGES_PER_POINT = 0.5  # σ soon falls far below one level, so discrete kernels keep at least this much spread


class Kernels:
    """`sigma` is always a share of each parameter's range."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.width = problem.high - problem.low
        self._widths = Tiled(self.width)
        on_grid = (problem.levels > 0) & (problem.low == -0.5)  # a logarithmic integer is not
        self.ordered = np.flatnonzero(on_grid & (problem.levels <= _MAX_BINOMIAL_LEVELS))
        # For each coordinate, the first one of its parameter. They differ only where choices take several.
        self.firsts = np.arange(problem.dimensions)
        for columns in problem.categories:
            self.firsts[columns] = columns.start
        self.least_change = _CHANGES_PER_POINT / len(np.unique(self.firsts))

    def draw(self, centres: Floats, sigma: float, rng: np.random.Generator) -> Floats:
        points = self._normal(centres, sigma, rng)
        if len(self.ordered):
            points[:, self.ordered] = self._binomial(centres[:, self.ordered], sigma, rng)
        for columns in self.problem.categories:
            points[:, columns] = self._needle(centres[:, columns], sigma, rng)
        return points

    def _normal(self, centres: Floats, sigma: float, rng: np.random.Generator) -> Floats:
        """Truncated to the box by drawing again. With `sigma` at most 1, a third of the draws or more are kept."""
        low, high, count = self.problem.low, self.problem.high, len(centres)
        points = rng.normal(0, sigma, centres.shape)
        points *= self._widths(count)
        points += centres
        cells = ((points < self.problem.lows(count)) | (points > self.problem.highs(count))).ravel().nonzero()[0]
        while len(cells):
            columns = cells % len(low)
            # A centre can be a rounding error outside the box, which a narrow normal would never get back from.
            means = centres.take(cells).clip(low[columns], high[columns])
            drawn = means + self.width[columns] * rng.normal(0, sigma, len(cells))
            points.put(cells, drawn)
            cells = cells[(drawn < low[columns]) | (drawn > high[columns])]
        return points

    def _binomial(self, centres: Floats, sigma: float, rng: np.random.Generator) -> Floats:
        """The difference of two binomials, which is symmetric and can have any variance, truncated to the levels."""
        levels = self.problem.levels[self.ordered]
        variances = np.maximum((sigma * levels) ** 2, self.least_change)
        n = np.ceil(2 * variances).astype(np.int64)
        p = (1 - np.sqrt(1 - 2 * variances / n)) / 2  # so that 2·n·p·(1 − p) is the variance
        centres = np.rint(centres).clip(0, levels - 1)
        points = np.empty_like(centres)
        cells = np.arange(centres.size)
        while len(cells):
            columns = cells % len(levels)
            up, down = rng.binomial(n[columns], p[columns], (2, len(cells)))
            drawn = centres.take(cells) + (up - down)
            points.put(cells, drawn)
            cells = cells[(drawn < 0) | (drawn >= levels[columns])]
        return points

    def _needle(self, centres: Floats, sigma: float, rng: np.random.Generator) -> Floats:
        """A histogram with a peak at the centre's choice, and equal chances for all the others."""
        count, choices = centres.shape
        change = min(max(sigma, self.least_change), 1 - 1 / choices)
        steps = rng.integers(1, choices, count) * (rng.random(count) < change)
        chosen = (centres.argmax(axis=1) + steps) % choices
        return (chosen[:, None] == np.arange(choices)).astype(float)
