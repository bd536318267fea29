"""Where a descent begins."""

import numpy as np

from swarmeda.algorithms.auto.constrained.frame import Frame
from swarmeda.algorithms.auto.part import Record
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem


def choose(
    problem: Problem, rng: np.random.Generator, record: Record, frame: Frame, descents: int
) -> tuple[Floats, bool]:
    """A point, and whether the descent from it may change levels."""
    point = record.point.copy()
    if descents and not frame.partial:
        anywhere = problem.uniform(rng, 1)[0]
        if descents % 2:
            point = anywhere
        else:
            redrawn = rng.permutation(problem.dimensions)[: rng.integers(1, 2 + problem.dimensions // 3)]
            point[redrawn] = anywhere[redrawn]
    return problem.snap(point[None])[0], True
