"""A job's results as algorithms read them."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.scores import FAILED, Scores, violation
from swarmeda.core.state import Stateful

# The history is part of every snapshot, so its size is limited. No model could use more rows in reasonable time.
_MAX_NUMBERS = 100_000
_MIN_ROWS, _MAX_ROWS = 50, 2000
_COLUMNS = ("points", "objectives", "constraints", "scores", "stopped", "outside", "residuals")


class History(Stateful):
    """One row per result, oldest first. When it is full it keeps the best and the latest, so row numbers can change."""

    points: Floats  # as evaluated
    objectives: Floats  # to be minimized; NaN where not measured
    constraints: Floats  # met when at most 0; NaN where not measured
    scores: Scores
    stopped: Bools  # stopped early, so that its value is a pessimistic guess
    outside: Bools  # measured outside the space, and moved into it. Models use its values, but its score is FAILED
    residuals: Floats  # of a fit to data, scaled; NaN where not known

    saved = (*_COLUMNS, "count", "spent")

    def __init__(self, dimensions: int, objectives: int = 1, constraints: int = 0, residuals: int = 0) -> None:
        min_rows = max(_MIN_ROWS, 4 * dimensions + 20 if residuals else 0)  # a fit needs several Jacobians' worth
        rows = _MAX_NUMBERS // (dimensions + objectives + constraints + residuals)
        self.capacity = min(max(rows, min_rows), _MAX_ROWS)
        self.count = 0  # of all results so far, dropped or not
        self.spent = 0  # of those that used budget
        self.pending: Floats = np.empty((0, dimensions))  # the points that await results; up to date during `ask`
        tables = [np.empty((0, width)) for width in (dimensions, objectives, constraints)]
        self._buffers = [
            *tables,
            np.empty(0, np.complex128),
            np.empty(0, bool),
            np.empty(0, bool),
            np.empty((0, residuals)),
        ]
        self._set_length(0)

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def approximate(self) -> Bools:
        """The rows whose values only hint at the truth at their points."""
        return self.stopped | self.outside

    def latest(self, count: int) -> tuple[Floats, Floats]:
        """The objectives and the constraints of the last rows."""
        return self.objectives[len(self) - count :], self.constraints[len(self) - count :]

    def add(
        self,
        points: Floats,
        objectives: Floats,
        constraints: Floats,
        scores: Scores,
        stopped: Bools,
        outside: Bools | None = None,
        residuals: Floats | None = None,
    ) -> None:
        if outside is not None:
            scores = np.where(outside, FAILED, scores)
        start = len(self)
        if start + len(scores) > self.capacity:
            kept = self._worth_keeping()
            start = len(kept)
            self._allocate(kept, start + len(scores))
        elif start + len(scores) > len(self._buffers[0]):
            self._allocate(np.arange(start), start + len(scores))
        end = start + len(scores)
        optional = False if outside is None else outside, np.nan if residuals is None else residuals
        columns = points, objectives, constraints, scores, stopped, *optional
        for buffer, rows in zip(self._buffers, columns, strict=True):
            buffer[start:end] = rows
        self._set_length(end)
        self.count += len(scores)

    def restore(self, state: dict[str, Any]) -> None:
        rows = len(state["scores"])
        super().restore({"outside": np.zeros(rows, bool), "residuals": np.empty((rows, 0))} | state)  # not in format 2
        self._buffers = [getattr(self, name) for name in _COLUMNS]

    def _set_length(self, length: int) -> None:
        self.points, self.objectives, self.constraints, self.scores, self.stopped, self.outside, self.residuals = (
            buffer[:length] for buffer in self._buffers
        )

    def _allocate(self, kept: Ints, needed: int) -> None:
        """New buffers, so that the rows that a reader still holds never change."""
        size = max(needed, min(2 * needed, self.capacity))
        old, self._buffers = self._buffers, [np.empty((size, *each.shape[1:]), each.dtype) for each in self._buffers]
        for source, buffer in zip(old, self._buffers, strict=True):
            buffer[: len(kept)] = source[kept]

    def _worth_keeping(self) -> Ints:
        """The latest half of its capacity, and the best quarter among the older rows."""
        older = max(len(self) - self.capacity // 2, 0)
        best = self._best_first(older)[: self.capacity // 4]
        return np.concatenate((np.sort(best), np.arange(older, len(self))))

    def _best_first(self, count: int) -> Ints:
        scores, objectives = self.scores[:count], self.objectives[:count]
        if objectives.shape[1] == 1 or not count:
            return scores.argsort(kind="stable")
        import moocore  # slow to import, and only fronts need it

        layers = moocore.pareto_rank(np.nan_to_num(objectives, nan=np.finfo(float).max))
        return np.lexsort((-np.arange(count), layers, violation(scores)))
