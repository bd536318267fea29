"""The point to use when results are noisy, and the values to expect there."""

import math
from typing import NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.threads import one_thread
from swarmeda.models.noise import without_wild_replicates
from swarmeda.models.observations import Observations
from swarmeda.models.recommendation import NoisyOptimumEstimator
from swarmeda.operators.unit_cube import UnitCube

_MIN_RESULTS = 4  # to say anything about their noise
_LARGEST = 1e100  # of a scaled value, so that sums of squares stay finite


class Estimate(NamedTuple):
    point: Floats
    value: float  # to be minimized, without noise
    uncertainty: float  # its standard error
    constraints: Floats  # the expected value of each constraint column


@one_thread()
def estimate(problem: Problem) -> Estimate | None:
    """From the history alone, so that it serves every algorithm. None with no feasible result, or very few results."""
    history, everything = problem.history, Observations.of(UnitCube(problem))
    rows = np.flatnonzero(everything.measured & ~everything.approximate)
    data = everything.take(rows)
    if len(data) < _MIN_RESULTS or data.violating.all():
        return None
    # A full history keeps some older rows for their good values, and their luck would bias a model.
    unbiased = rows >= (history.capacity // 4 if history.count > len(history) else 0)
    with np.errstate(all="ignore"):
        halves = without_wild_replicates(data.units, data.objectives[:, 0] / 2)  # so that no difference overflows
        least = float(halves[~data.violating].min())
        scale = float(np.sort(np.abs(halves - least))[len(halves) // 2]) or 1.0
        values = ((halves - least) / scale).clip(-_LARGEST, _LARGEST)
        failures = everything.units[~everything.measured & ~everything.approximate]
        estimator = NoisyOptimumEstimator(data, values, unbiased, failures)
        unit, mean, error = estimator.estimate()
        constraints = estimator.constraints.expected(unit)
    same = rows[(data.units == unit).all(axis=1)]
    point = history.points[same[0]] if len(same) else data.cube.from_unit(unit)
    expected, uncertainty = 2 * (least + scale * mean), 2 * scale * error
    return Estimate(point, expected, uncertainty, constraints) if math.isfinite(expected + uncertainty) else None
