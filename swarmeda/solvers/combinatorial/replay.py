"""Makes earlier moves again, at another point.

A move that hardly changed the result, such as the exchange of two items that can replace each other, is likely to be
harmless elsewhere too, and may gain there. A model of features needs many results to learn that.
"""

import numpy as np

from swarmeda.operators.moves import Rounded
from swarmeda.solvers.combinatorial.archive import Archive
from swarmeda.tuning.combinatorial import CombinatorialTuning as Tuned

_MAX_NUMBERS = 60_000  # in the moves that are tried at once


def replayed(archive: Archive, rng: np.random.Generator, point: Rounded) -> Rounded:
    """Where the mildest moves of the archive take `point`, forwards or backwards. The milder tend to come first."""
    rows = np.flatnonzero(archive.parents >= archive.first)
    parents = archive.parents[rows] - archive.first
    changes = np.abs(archive.values[rows, 0] - archive.values[parents, 0]) * rng.uniform(1, 2, len(rows))
    changes[(archive.values[rows, 1:] > 0).any(axis=1)] = np.inf
    count = min(int(Tuned.MILD_SHARE * len(rows)), _MAX_NUMBERS // (2 * len(point)))
    ends = np.column_stack((parents, rows))[np.lexsort((rng.random(len(rows)), changes))[:count]]
    before, after = archive.points[ends.ravel()], archive.points[ends[:, ::-1].ravel()]
    moved = archive.neighbourhood.replay(np.tile(point, (len(before), 1)), before, after)
    return moved[(moved != point).any(axis=1)]
