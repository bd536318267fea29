"""ACO_R's model of where the good points lie, which EDPSO borrows. Equation numbers are the EDPSO paper's."""

from typing import Annotated

import numpy as np

from swarmeda.core.arrays import Floats, Tiled
from swarmeda.operators.categorical import CategoricalSampler
from swarmeda.operators.options import limited

Locality = Annotated[
    float, *limited(ge=1e-6, le=100, description="How far down the ranking the model looks: small favours the best")
]
Spread = Annotated[
    float, *limited(gt=0, le=10, description="ξ, the width of the model's normals: small converges fast")
]


class RankMixture:
    """For each dimension, a mixture with a normal around each of k ranked points."""

    def __init__(self, size: int, dimensions: int, q: float, xi: float) -> None:
        self._ranks = CategoricalSampler(np.exp(-0.5 * (np.arange(size) / (q * size)) ** 2))  # eq. 5 and 6
        self._columns = Tiled(np.arange(dimensions))
        self._factors = np.arange(2.0 - size, size + 1, 2)[:, None].repeat(dimensions, axis=1)
        self._scale = xi / (size - 1)

    def pick(self, ranked: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The mean and deviation of one normal for each component of `count` new points. `ranked` is best first."""
        columns = self._columns(count)
        cells = self._ranks.draw(columns.size, rng).reshape(columns.shape)
        cells *= ranked.shape[1]
        cells += columns
        deviations = self._total_distances(ranked).take(cells)
        deviations *= self._scale  # eq. 7
        return ranked.take(cells), deviations

    def _total_distances(self, points: Floats) -> Floats:
        """For each entry, the sum of its distances to the others in its column, in O(k log k) a column.

        In a sorted column y with running sums s, that is (2j − k)·yⱼ − 2·sⱼ + sₖ for the jth entry.
        """
        cells = points.argsort(axis=0)
        cells *= points.shape[1]
        cells += self._columns(len(points))
        ordered = points.take(cells)
        ordered -= ordered[0].copy()  # keeps the digits of a swarm that has converged far from zero
        sums = ordered.cumsum(axis=0)
        ordered *= self._factors
        ordered -= sums
        ordered += sums[-1] - sums
        totals = np.empty(points.size)
        totals[cells] = ordered
        return totals
