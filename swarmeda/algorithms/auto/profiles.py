"""The function along each coordinate through one point, and where to look next: Brent-STEP, for all at once.

See Baudiš and Pošík, Global Line Search Algorithm Hybridized with Quadratic Interpolation (2015).
"""

import numpy as np

from swarmeda.algorithms.auto.line import parabola
from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful

_AMBITION = 1e-4  # by how much an opening has to beat the best, as a share of the worst rise
_LOPSIDED = 4.0  # the ratio of a bracket's two sides from which interpolation crawls


class Profiles(Stateful):
    """A column per coordinate: ascending `places`, and the `rises` there over the current point. NaN pads the end."""

    saved = ("places", "rises")

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.columns = np.arange(problem.dimensions)
        self.places = self.rises = np.empty((0, problem.dimensions))

    def __len__(self) -> int:
        return len(self.places)

    def reset(self, point: Floats) -> None:
        self.places, self.rises = point[None].copy(), np.zeros((1, len(point)))

    def has(self, places: Floats) -> Bools:
        return (self.places == places).any(axis=0)

    def add(self, places: Floats, rises: Floats) -> None:
        """One more place for each coordinate, or NaN."""
        places, rises = np.vstack((self.places, places)), np.vstack((self.rises, rises))
        order = places.argsort(axis=0)
        self.places, self.rises = places[order, self.columns], rises[order, self.columns]

    def tidy(self) -> None:
        """Drop the rows that are all padding."""
        filled = ~np.isnan(self.places).all(axis=1)
        self.places, self.rises = self.places[filled], self.rises[filled]

    def opening_beside(self, places: Floats) -> Floats:
        """A second place for each coordinate, in another interval than the first, or NaN."""
        return self._widest_opening(self.places, self._heights()[0], places)

    def propose(self, resolution: float, explore: bool) -> Floats:
        """The next place for each coordinate, or NaN where none is left. Smaller gains than `resolution` are noise."""
        x, (y, unit) = self.places, self._heights()
        places = self._widest_opening(x, y)
        if explore or len(x) < 3:
            return places
        dip, depth = self._deepest_dip(x, y)
        dip = self.problem.snap(np.where(np.isfinite(dip), dip, x[0])[None])[0]
        return np.where((depth * unit > resolution) & ~self.has(dip), dip, places)

    def _heights(self) -> tuple[Floats, Floats]:
        """The rises as shares of each coordinate's worst, and that unit. A failure counts as high ground."""
        finite = np.isfinite(self.rises)
        worst = np.where(finite, self.rises, 0).max(axis=0)
        unit = np.where(worst > 0, worst, 1)
        return np.where(finite, self.rises / unit, 2), unit

    def _widest_opening(self, x: Floats, y: Floats, taken: Floats | None = None) -> Floats:
        """The middle of the interval where the gentlest parabola through both ends would beat the best."""
        middles = (x[:-1] + x[1:]) / 2
        middles = self.problem.snap(np.where(np.isnan(middles), x[0], middles))
        roots = np.sqrt(y + _AMBITION)
        ease = np.where((x[:-1] < middles) & (middles < x[1:]), (x[1:] - x[:-1]) / (roots[:-1] + roots[1:]), 0)
        if taken is not None:
            ease[(x[:-1] < taken) & (taken < x[1:])] = 0
        rows = ease.argmax(axis=0)
        return np.where(ease[rows, self.columns] > 0, middles[rows, self.columns], np.nan)

    def _deepest_dip(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The lowest vertex of the parabolas through each local minimum, and how far it is below the best."""
        left, middle, right = x[:-2], x[1:-1], x[2:]
        vertex, bend = parabola(np.array([left, middle, right]), np.array([y[:-2], y[1:-1], y[2:]]))
        depth = bend * (vertex - middle) ** 2 - y[1:-1]
        depth = np.where((y[1:-1] <= y[:-2]) & (y[1:-1] <= y[2:]) & (bend > 0), depth, -np.inf)
        rows = depth.argmax(axis=0), self.columns
        vertex, middle, before, after = vertex[rows], middle[rows], (middle - left)[rows], (right - middle)[rows]
        # Interpolation crawls when one end of the bracket stays far off, so that end is brought in.
        near, far = np.minimum(before, after), np.maximum(before, after)
        inward = middle + np.sign(after - before) * np.minimum(2 * near, np.sqrt(near * far))
        return np.where((far > _LOPSIDED * near) & (len(x) % 2 == 0), inward, vertex), depth[rows]
