"""Finds out whether the results that a job was given still hold.

A new result is compared with the nearest given one. If both are true, they differ by about as much as given results do
among themselves over that distance, or new ones do. That takes the function's slope and its noise into account.
"""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.search.advice.sample import Sample
from swarmeda.tuning.advice import OutdatedAdviceTuning as Tuned

_ROUNDING = 1e-6  # relative. Given results may have come through a file that kept few digits


def given_results_disagree(sample: Sample) -> bool:
    given, new = np.flatnonzero(sample.added), np.flatnonzero(~sample.added)
    if len(given) < Tuned.MIN_GIVEN or len(new) < Tuned.MIN_DISAGREEING:
        return False
    units, values = sample.units, sample.values
    squares = (units * units).sum(axis=1)
    gaps = squares[new, None] + squares[given] - 2 * units[new] @ units[given].T
    closest = gaps.min(axis=1).argsort()[: Tuned.CLOSEST]
    disagreeing = 0
    for ours, theirs in zip(new[closest], given[gaps[closest].argmin(axis=1)], strict=True):
        reach = Tuned.REACH * np.linalg.norm(units[ours] - units[theirs])
        usual = max(
            _largest_change(units[given] - units[theirs], values[given] - values[theirs], reach, Tuned.NEIGHBOURS),
            _largest_change(units[new] - units[ours], values[new] - values[ours], reach, 0),
            _ROUNDING * abs(values[theirs]),
        )
        disagreeing += abs(values[ours] - values[theirs]) / Tuned.FACTOR > usual
    return disagreeing >= max(Tuned.MIN_DISAGREEING, Tuned.MIN_SHARE * len(closest))


def _largest_change(offsets: Floats, changes: Floats, reach: float, neighbours: int) -> float:
    """Among the results within reach of one of them, or among its nearest neighbours if those are more."""
    distances = np.linalg.norm(offsets, axis=1)
    return float(np.abs(changes[distances <= max(reach, np.sort(distances)[neighbours])]).max())
