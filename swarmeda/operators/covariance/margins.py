"""Keeps discrete parameters changing. Left alone, the distribution would shrink inside one level and stay there.

The idea is that of Hamano, Saito, Nomura and Shirakawa, CMA-ES with Margin (2022).
"""

import math

import numpy as np
from scipy.special import ndtri

from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.tuning.solvers import CMARunTuning as Tuned


class Margins:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        discrete = ~problem.is_continuous
        chance = min(Tuned.DISCRETE_CHANGES / max(1, int(discrete.sum())), Tuned.MAX_CHANGE_PROBABILITY)
        spacing = np.where(problem.levels > 0, (problem.high - problem.low) / np.maximum(problem.levels, 1), 0)
        self.min_deviations = np.where(
            self.problem.is_choice, Tuned.CHOICE_DEVIATION, spacing / (-2 * ndtri(chance / 2))
        )
        self._greatest_lead = -math.sqrt(2) * Tuned.CHOICE_DEVIATION * float(ndtri(chance))

    def first_mean(self, point: Floats) -> Floats:
        """It favours the point's choices only a little."""
        lead = Tuned.FIRST_CHOICE_LEAD * self._greatest_lead
        return np.where(self.problem.is_choice, 0.5 + lead * (self.problem.snap(point[None])[0] - 0.5), point)

    def within_reach(self, mean: Floats) -> Floats:
        """The mean with no choice so far behind its parameter's favourite that it would never be sampled."""
        mean = mean.copy()
        for columns in self.problem.categories:
            mean[columns] = np.maximum(mean[columns], mean[columns].max() - self._greatest_lead)
        return mean
