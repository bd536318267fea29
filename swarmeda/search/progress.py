"""The counts, the best point and the generation's values."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.scores import FAILED, Scores
from swarmeda.core.state import Stateful
from swarmeda.search.results import Results

GIVEN = -1  # up to format 2, the results in `initial` have the ids up to this one


class RunProgress(Stateful):
    """Values here are the ones to minimize. Nothing depends on the order in which results arrive."""

    saved = (
        *("evaluations", "failures", "generation", "goal_id", "values"),
        *("best_score", "best_id", "best_params", "best_others", "best_further"),
    )
    stored_as = {"best_params": "best_settings"}

    def __init__(self, goal: float | None) -> None:
        self.goal = goal
        self.evaluations = 0
        self.failures = 0
        self.generation = 0  # how many are complete
        self.best_score = FAILED
        self.best_id = GIVEN
        self.best_params: Floats | None = None
        self.best_others: Floats = np.empty(0)
        self.best_further: dict[str, float | None] = {}
        self.best_series: Floats | None = None
        self.goal_id: int | None = None  # the first trial that reached the goal
        self.values: Floats = np.empty(0)  # of the results since the last complete generation

    def state(self) -> dict[str, Any]:
        return super().state() | {"best_series": self.best_series}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.best_series = state.get("best_series")  # format 2 has none

    def consider(self, results: Results, scores: Scores) -> None:
        """Ids ascend, so the earliest of equal results stays the best."""
        row, ids = scores.argmin(), results.ids
        score, best = scores.item(row), self.best_score
        if (score.real, score.imag, ids.item(row)) < (best.real, best.imag, self.best_id) and score != FAILED:
            self.best_score, self.best_id = score, ids.item(row)
            self.best_params, self.best_others = results.params[row].copy(), results.others[row].copy()
            details = results.details.get(self.best_id, {})
            self.best_further, self.best_series = details.get("metrics", {}), details.get("series")
        if self.goal is not None and score.real == 0 and score.imag <= self.goal:
            first = max(int(ids[(scores <= complex(0, self.goal)).argmax()]), GIVEN)
            self.goal_id = first if self.goal_id is None else min(first, self.goal_id)

    def count(self, scores: Scores, uncounted: int = 0) -> None:
        """So many of them were stopped early or are excluded: they have no value, but did not fail."""
        self.evaluations += len(scores)
        values = scores.imag.copy()
        if values.item(values.argmax()) == np.inf:
            self.failures += int(np.count_nonzero(values == np.inf)) - uncounted
        self.values = np.concatenate((self.values, values)) if len(self.values) else values

    def reached(self, target: float) -> bool:
        return self.best_score.real == 0 and self.best_score.imag <= target

    def close_generation(self, count: int = 1) -> None:
        self.generation += count
        self.values = self.values[:0]
