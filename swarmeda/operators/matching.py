"""Adaptive operator selection by probability matching: operators share the tries in proportion to recent rewards."""

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful


class ProbabilityMatching(Stateful):
    """Each operator starts with a reward of 1 in `prior_tries`. A try is forgotten over about `memory` later ones."""

    saved = ("rewards", "tries")

    def __init__(self, operators: int, min_share: float, memory: float, prior_tries: float) -> None:
        self.min_share, self.fading = min_share, 1 - 1 / memory
        self.rewards, self.tries = np.ones(operators), np.full(operators, float(prior_tries))

    @property
    def shares(self) -> Floats:
        rates = self.rewards / (self.tries + 1e-9) + 1e-12
        return self.min_share + (1 - len(rates) * self.min_share) * rates / rates.sum()

    def record(self, operator: int, reward: float) -> None:
        self.rewards, self.tries = self.fading * self.rewards, self.fading * self.tries
        self.rewards[operator] += reward
        self.tries[operator] += 1
