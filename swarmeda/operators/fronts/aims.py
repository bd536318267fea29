"""Several objectives as one number, by an aim: a direction from the ideal point, in which the front is sought."""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.scores import Scores
from swarmeda.operators.fronts.elite import violations

_SUM_WEIGHT = 0.01  # beside the worst weighted objective, so that a dominated point never ties with its better
_LEAST = 1e-3  # of an aim in any objective


def even_aims(count: int, objectives: int) -> Floats:
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29][: objectives - 1])
    cuts = np.sort(np.arange(1, count + 1)[:, None] * steps % 1, axis=1)
    return np.maximum(np.diff(cuts, axis=1, prepend=0, append=1), _LEAST)


def weighed(objectives: Floats, aims: Floats) -> Floats:
    """Chebyshev's measure, whose minimum is where the aim meets the front."""
    return (objectives / aims).max(axis=-1) + _SUM_WEIGHT * objectives.sum(axis=-1)


def by_feasibility(heights: Floats, constraints: Floats) -> Scores:
    """Scores in which the violation comes first, and what was not measured last."""
    scores = np.nan_to_num(violations(constraints), nan=1e9).astype(complex)
    scores.imag = np.nan_to_num(heights, nan=np.inf)
    return scores
