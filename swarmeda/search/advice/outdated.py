"""Finds out whether the results that a job was given still hold.

A new result is compared with the nearest given one. If both are true, they differ by about as much as given results do
among themselves over that distance, or new ones do. That takes the function's slope and its noise into account.
"""

import math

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
        gap = float(np.linalg.norm(units[ours] - units[theirs]))
        usual = max(
            _largest_change(units[given] - units[theirs], values[given] - values[theirs], gap, Tuned.NEIGHBOURS),
            _largest_change(units[new] - units[ours], values[new] - values[ours], gap, Tuned.NEW_NEIGHBOURS),
            _ROUNDING * abs(values[theirs]),
        )
        disagreeing += abs(values[ours] - values[theirs]) / Tuned.FACTOR > usual
    return disagreeing >= max(Tuned.MIN_DISAGREEING, Tuned.MIN_SHARE * len(closest))


def _largest_change(offsets: Floats, changes: Floats, gap: float, neighbours: int) -> float:
    """From one result to those around it, of which so many must be further away than `gap`."""
    distances = np.linalg.norm(offsets, axis=1)
    further = np.sort(distances[distances > gap])[:neighbours]
    if len(further) < neighbours:  # they say nothing about a step of that length
        return math.inf
    return float(np.abs(changes[distances <= further.max(initial=Tuned.REACH * gap)]).max())
