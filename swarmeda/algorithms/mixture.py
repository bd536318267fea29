"""ACO_R's model of where the good points lie, which EDPSO borrows. Equation numbers are the EDPSO paper's."""

from typing import Annotated

import numpy as np
from pydantic import Field

from swarmeda.arrays import Floats
from swarmeda.validation import Number

Locality = Annotated[
    Number, Field(ge=1e-6, le=100, description="How far down the ranking the model looks: small favours the best")
]
Spread = Annotated[Number, Field(gt=0, le=10, description="ξ, the width of the model's normals: small converges fast")]


class RankMixture:
    """For each dimension, a mixture with a normal around each of k ranked points."""

    def __init__(self, size: int, q: float, xi: float) -> None:
        weights = np.exp(-0.5 * (np.arange(size) / (q * size)) ** 2)  # eq. 5; its constant factor cancels in eq. 6
        self._cumulative = weights.cumsum()[:-1] / weights.sum()
        self._scale = xi / (size - 1)

    def pick(self, ranked: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The mean and deviation of one normal for each component of `count` new points. `ranked` is best first."""
        dimensions = ranked.shape[1]
        cells = self._cumulative.searchsorted(rng.random((count, dimensions)), "right")  # eq. 6
        cells *= dimensions
        cells += np.arange(dimensions)
        return ranked.take(cells), self._scale * total_distances(ranked).take(cells)  # eq. 7


def total_distances(points: Floats) -> Floats:
    """For each entry, the sum of its distances to the others in its column, in O(k log k) a column."""
    size, dimensions = points.shape
    cells = points.argsort(axis=0)
    cells *= dimensions
    cells += np.arange(dimensions)
    ordered = points.take(cells)
    # Summing gaps, and not coordinates, keeps the digits of a swarm that has converged far from zero.
    gaps = ordered[1:] - ordered[:-1]
    below = np.arange(1.0, size)[:, None]  # how many entries lie below each gap
    totals = np.empty_like(ordered)
    totals[0] = (gaps * (size - below)).sum(axis=0)
    # Crossing a gap moves away from all entries below it and closer to all above.
    np.multiply(gaps, 2 * below - size, out=totals[1:])
    ordered.put(cells, totals.cumsum(axis=0))
    return ordered
