"""How much each parameter matters: its total Sobol index on a model of the job, as a share of all of them."""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.models.analysis import AnalysisModel

# Pairs of points for each parameter: as many as this work allows, which grows with the square of the parameters.
_WORK, _MIN_PAIRS, _MAX_PAIRS = 100_000, 128, 4096
_REACH = 0.25  # of the tried part of a range, to either side: points seldom lie at its very ends


def importances(surface: AnalysisModel) -> Floats:
    """A share for each parameter of the space. They sum to 1.

    A parameter's total index is the mean square of the change when it alone is drawn again (Jansen 1999), so it counts
    its interactions too. Redrawing a parameter that is idle changes nothing, and redrawing its parent wakes it.
    """
    count = min(max(_WORK // len(surface.coordinates) ** 2, _MIN_PAIRS), _MAX_PAIRS)
    rng = np.random.default_rng(0)  # the same job always gives the same answer
    first, second = _draw(surface, rng, count), _draw(surface, rng, count)
    before = surface.mean(surface.cube.snap(first))
    changes = np.zeros((len(surface.space.axes), count))
    for index, own in surface.coordinates.items():
        changes[index] = surface.mean(surface.cube.snap(np.where(own, second, first))) - before
    if not changes.any():  # the model sees no effect at all, and so prefers none
        changes[list(surface.coordinates)] = 1
    totals = ((changes / np.abs(changes).max()) ** 2).mean(axis=1)
    return totals / totals.sum()


def _draw(surface: AnalysisModel, rng: np.random.Generator, count: int) -> Floats:
    """Evenly over the part of each range that the job has tried, and a little more. Beyond, the model is blind."""
    low, high = surface.units.min(axis=0), surface.units.max(axis=0)
    levels = surface.cube.problem.levels
    half_level = 0.499 / np.maximum(levels, 1)  # so that the outermost levels get their full share
    margin = np.where(levels > 0, half_level, _REACH * (high - low))
    return rng.uniform(np.maximum(low - margin, 0), np.minimum(high + margin, 1), (count, len(low)))
