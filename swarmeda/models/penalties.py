"""Finds penalty values: numbers such as 1e10 or 999, which an objective returns in place of a failure.

A model that took them for measurements would see nothing else. A value counts as a penalty if it is the worst, or worse
than the best feasible one, and one of these holds:

- It is a round number that came back at different points, while the other values have many digits.
- It is the worst value, came back more than once, and lies well above all others.
- It is large, and lies above a very wide gap in the sorted values, below which lies a real sample of the space.

The rules read only the history, so later results can take a verdict back. What users see is never changed.
"""

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, failed, value, violation, with_violations
from swarmeda.tuning.models import PenaltyTuning as Tuned

_MAX_SCREENED = 32  # new values. For more, the full rules are quicker than a look at each


def find_penalties(problem: Problem) -> tuple[Bools, Floats, Floats]:
    """Which rows of the history hold a penalty, and its objectives and constraints with NaN in their place."""
    history = problem.history
    objectives, constraints = history.objectives, history.constraints
    found = np.zeros(len(history), bool)
    for column in objectives.T:
        rows = np.flatnonzero(np.isfinite(column) & ~history.approximate)
        if len(rows) > 1:
            units = (history.points[rows] - problem.low) / (problem.high - problem.low)
            best = column[rows].min(where=violation(history.scores[rows]) == 0, initial=np.inf)
            oldest = Tuned.FIRST_RESULTS if history.count == len(history) else 0
            found[rows] |= is_penalty(column[rows], units[:, problem.is_continuous], best, oldest)
    if not found.any():
        return found, objectives, constraints
    # Constraints that are the same beside every penalty were made up too. Others show the way to feasible points.
    made_up = found[:, None] & (constraints[found] == constraints[found][0]).all(axis=0)
    return found, np.where(found[:, None], np.nan, objectives), np.where(made_up, np.nan, constraints)


def penalties_as_failures(problem: Problem, scores: Scores) -> Scores:
    """The scores of the history's last rows, with each penalty scored as a failure. Most calls take microseconds."""
    new = value(scores)[~failed(scores)]
    if problem.objectives > 1 or not len(new):
        return scores
    moderate = new.max() < min(Tuned.LARGE, np.fmax.reduce(problem.history.objectives[:, 0]))
    if moderate and len(new) <= _MAX_SCREENED and not any(map(_is_round, new.tolist())):
        return scores
    (found, _, constraints), last = find_penalties(problem), slice(-len(scores), None)
    return np.where(found[last], with_violations(np.full(len(scores), FAILED), constraints[last]), scores)


def is_penalty(values: Floats, floats: Floats, best: float = np.inf, oldest: int = Tuned.FIRST_RESULTS) -> Bools:
    """For finite values to be minimized, oldest first. `floats` are their points' float coordinates, from 0 to 1.

    `best` is the best feasible value, if there is one. The `oldest` rows are taken to be spread over the space.
    """
    levels, level_of, counts = np.unique(values, return_inverse=True, return_counts=True)
    heights = levels / 2 - levels[0] / 2  # halved, so that none overflows
    found = np.zeros(len(levels), bool)

    repeated = [level for level in np.flatnonzero(counts > 1) if level and _is_round(levels[level])]
    others = np.delete(levels, repeated)[-_MAX_SCREENED:]
    if repeated and 2 * sum(_has_digits(each, Tuned.MANY_DIGITS) for each in others.tolist()) < len(others):
        for level in repeated:
            own = floats[level_of == level]
            own = own[((own > 0) & (own < 1)).all(axis=1)]  # at the bounds, real values are often round
            found[level] = len(own) > 1 and (not own.size or np.ptp(own, axis=0).max() > Tuned.APART)

    if counts[-1] > 1 and len(levels) > 1:
        huge = levels[-1] / Tuned.WIDE_GAP > np.abs(levels[:-1]).max() > 0
        found[-1] |= huge or (len(levels) > Tuned.MIN_LEVELS and heights[-1] / Tuned.REPEATED_GAP > heights[-2])

    gaps = (heights[1:] / Tuned.WIDE_GAP > heights[:-1]) & (heights[:-1] > 0) & (levels[1:] >= Tuned.LARGE)
    for level in np.flatnonzero(gaps):
        below = level_of <= level
        # A search that has converged also leaves wide gaps, but below them its points are late or close together.
        if below[:oldest].any() and (not floats.size or np.ptp(floats[below], axis=0).mean() > Tuned.SPREAD):
            found[level + 1 :] = True
            break
    found[:-1] &= levels[:-1] > (best if best < np.inf else -np.inf)
    return found[level_of]


def _is_round(number: float) -> bool:
    return _has_digits(number, Tuned.FEW_DIGITS) or (abs(number) > 9 and _has_digits(abs(number) + 1, 1))  # 99999


def _has_digits(number: float, digits: int) -> bool:
    """Whether it has at most so many significant digits."""
    return float(f"{number:.{digits}g}") == number
