"""The point to use when values are noisy. The best result is then the luckiest, so its neighbours decide."""

import math

import numpy as np

from swarmeda.core.problem import Problem
from swarmeda.core.scores import UNMEASURED, value, violation
from swarmeda.core.threads import one_thread
from swarmeda.models.recommendation import FEWEST, Estimate, NoisyOptimumEstimator
from swarmeda.operators.unit_cube import UnitCube

_LARGEST = 1e100  # of a scaled value, so that sums of squares stay finite


@one_thread()
def estimate(problem: Problem) -> Estimate | None:
    """From the history alone, so that it serves every algorithm. None with no feasible result, or very few results."""
    history, cube = problem.history, UnitCube(problem)
    measured = (value(history.scores) < UNMEASURED) & ~history.stopped
    feasible = violation(history.scores[measured]) == 0
    if len(feasible) < FEWEST or not feasible.any():
        return None
    units, halves = (
        cube.to_unit(history.points[measured]),
        value(history.scores[measured]) / 2,
    )  # so that no gap overflows
    least = float(halves[feasible].min())
    scale = float(np.sort(np.abs(halves - least))[len(halves) // 2]) or 1.0
    # A full history keeps some older rows for their good values, and their luck would drag a model down.
    fair = np.arange(len(history))[measured] >= (history.capacity // 4 if history.count > len(history) else 0)
    with np.errstate(all="ignore"):
        values = ((halves - least) / scale).clip(-_LARGEST, _LARGEST)
        results = NoisyOptimumEstimator(
            cube, units, values, feasible, cube.to_unit(history.points[~measured & ~history.stopped])
        )
        unit, mean, error, _ = results.estimate(fair)
    same = np.flatnonzero((units == unit).all(axis=1))
    point = history.points[measured][same[0]] if len(same) else cube.from_unit(unit)
    expected, uncertainty = 2 * (least + scale * mean), 2 * scale * error
    nearest = np.linalg.norm(units - unit, axis=1).argmin()
    constraints = history.constraints[measured][nearest]
    return Estimate(point, expected, uncertainty, constraints) if math.isfinite(expected + uncertainty) else None
