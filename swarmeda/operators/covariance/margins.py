"""Keeps discrete parameters changing. Left alone, the distribution would shrink inside one level and stay there."""

import math

import numpy as np
from scipy.special import ndtri

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.problem import Problem

_CHANGES = 0.3  # how many discrete coordinates of a sample change, at the least
_MAX_CHANCE = 0.1  # for any one coordinate
_CHOICE_DEVIATION = 0.15
_FIRST_LEAD = 0.3  # of a starting point's choice over the others, as a share of the greatest lead


def continuous(problem: Problem) -> Bools:
    """Which coordinates belong to floats."""
    floats = problem.levels == 0
    for columns in problem.categories:
        floats[columns] = False
    return floats


def choices(problem: Problem) -> Bools:
    """Which coordinates stand for one of three or more choices."""
    return ~continuous(problem) & (problem.levels == 0)


class Margins:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        discrete = ~continuous(problem)
        self.choices = choices(problem)
        chance = min(_CHANGES / max(1, int(discrete.sum())), _MAX_CHANCE)
        spacing = np.where(problem.levels > 0, (problem.high - problem.low) / np.maximum(problem.levels, 1), 0)
        self.least_deviations = np.where(self.choices, _CHOICE_DEVIATION, spacing / (-2 * ndtri(chance / 2)))
        self._greatest_lead = -math.sqrt(2) * _CHOICE_DEVIATION * float(ndtri(chance))

    def undecided(self, point: Floats) -> Floats:
        """A run's first mean: it favours the point's choices only a little."""
        lead = _FIRST_LEAD * self._greatest_lead
        return np.where(self.choices, 0.5 + lead * (self.problem.snap(point[None])[0] - 0.5), point)

    def within_reach(self, mean: Floats) -> Floats:
        """The mean with no choice so far behind its parameter's favourite that it would never be sampled."""
        mean = mean.copy()
        for columns in self.problem.categories:
            mean[columns] = np.maximum(mean[columns], mean[columns].max() - self._greatest_lead)
        return mean
