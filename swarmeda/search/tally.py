"""What the results so far add up to: the counts, the best point and the generation's values."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import FAILED, Scores
from swarmeda.core.state import Stateful

GIVEN = -1  # stands for the id of an initial point that came with its value


class Tally(Stateful):
    """Values here are the ones to minimize. Nothing depends on the order in which results arrive."""

    saved = (
        "evaluations",
        "failures",
        "generation",
        "best_score",
        "best_id",
        "best_settings",
        "goal_id",
        "values",
    )

    def __init__(self, goal: float | None) -> None:
        self.goal = goal
        self.evaluations = 0
        self.failures = 0
        self.generation = 0  # how many are complete
        self.best_score = FAILED
        self.best_id = GIVEN
        self.best_settings: Floats | None = None
        self.goal_id: int | None = None  # the first trial that reached the goal
        self.values: Floats = np.empty(0)  # of the results since the last complete generation

    def consider(self, ids: Ints, settings: Floats, scores: Scores) -> None:
        """`ids` must ascend, so that the earliest of equal results stays the best."""
        row = scores.argmin()
        score, best = scores.item(row), self.best_score
        if (score.real, score.imag, ids.item(row)) < (best.real, best.imag, self.best_id):
            self.best_score, self.best_id, self.best_settings = score, ids.item(row), settings[row].copy()
        if self.goal is not None and score.real == 0 and score.imag <= self.goal:
            first = int(ids[(scores <= complex(0, self.goal)).argmax()])
            self.goal_id = first if self.goal_id is None else min(first, self.goal_id)

    def count(self, scores: Scores) -> None:
        self.evaluations += len(scores)
        values = scores.imag.copy()
        if values.item(values.argmax()) == np.inf:
            self.failures += int(np.count_nonzero(values == np.inf))
        self.values = np.concatenate((self.values, values)) if len(self.values) else values

    def reached(self, target: float) -> bool:
        return self.best_score.real == 0 and self.best_score.imag <= target

    def row(self, sign: float, seconds: float) -> dict[str, Any]:
        """The trace row of the generation under way, in the user's sign, before its statistics are filled in."""
        return {
            "generation": self.generation + 1,
            "evaluations": self.evaluations,
            "best": None if self.best_settings is None else sign * self.best_score.imag,
            "mean": None,
            "spread": None,
            "seconds": seconds,
        }

    def close_generation(self) -> None:
        self.generation += 1
        self.values = self.values[:0]
