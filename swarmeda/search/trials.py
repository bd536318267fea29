"""The trials that are open, or whose results the algorithm has not been told yet, in order of id."""

from typing import NamedTuple

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.core.state import Stateful
from swarmeda.search.results import Results
from swarmeda.spec.metrics import MetricSchema

EXTERNAL = -1  # the slot of a trial that this algorithm did not suggest: the user's, or one from before a restart
_STOPPED, _OUTSIDE, _UNPLACED = 1, 2, 3  # the last is outside too, and its params are only a placeholder


def _marks(results: Results) -> Ints:
    outside = np.where(results.having("x"), _UNPLACED, _OUTSIDE)
    return np.where(results.having("outside"), outside, _STOPPED * results.having("stopped_at_step"))


class Batch(NamedTuple):
    ids: Ints
    slots: Ints
    points: Floats
    params: Floats
    told: Bools
    scores: Scores
    numbers: Floats  # each result's value, others and residuals, and last a mark such as _STOPPED, or 0

    @classmethod
    def of_external(cls, schema: MetricSchema, results: Results, points: Floats, scores: Scores) -> "Batch":
        """Without the excluded results."""
        count, marks = len(results), _marks(results)
        residuals = () if schema.observations is None else (results.residuals(schema.observations),)
        numbers = np.column_stack((results.values, results.others, *residuals, marks))
        batch = cls(
            results.ids, np.full(count, EXTERNAL), points, results.params, np.ones(count, bool), scores, numbers
        )
        return batch.pick(~results.having("excluded")) if results.details else batch

    @property
    def stopped(self) -> Bools:
        return self.numbers[:, -1] == _STOPPED

    @property
    def outside(self) -> Bools:
        return self.numbers[:, -1] >= _OUTSIDE

    def for_history(self) -> "Batch":
        """Those whose params are true. The ones outside the space come first, so that the others end the history."""
        order = np.argsort(~self.outside, kind="stable")
        return self.pick(order[self.numbers[order, -1] != _UNPLACED])

    def pick(self, rows: Ints | Bools) -> "Batch":
        return Batch(*[column[rows] for column in self])  # type: ignore[arg-type]


class Trials(Stateful):
    saved = Batch._fields
    stored_as = {"params": "settings"}

    def __init__(self, dimensions: int, parameters: int, schema: MetricSchema) -> None:
        self._observations, self._metrics = schema.observations, len(schema.names)
        self._width = self._metrics + (0 if schema.observations is None else schema.observations.columns) + 1
        self.ids: Ints = np.empty(0, np.int64)
        self.slots: Ints = np.empty(0, np.int64)
        self.points: Floats = np.empty((0, dimensions))
        self.params: Floats = np.empty((0, parameters))
        self.told: Bools = np.empty(0, bool)
        self.scores: Scores = np.empty(0, np.complex128)
        self.numbers: Floats = np.empty((0, self._width))
        self.empty = self._all()

    def add(self, ids: Ints, slots: Ints, points: Floats, params: Floats) -> None:
        count = len(ids)
        results = np.zeros(count, bool), np.zeros(count, np.complex128), np.zeros((count, self._width))
        if not len(self.ids):
            self._set((ids, slots, points, params, *results))
            return
        joined = Batch._make(map(np.concatenate, zip(self._all(), (ids, slots, points, params, *results), strict=True)))
        self._set(joined if ids[0] > self.ids[-1] else joined.pick(joined.ids.argsort()))

    def untold(self) -> Ints:
        return self.ids[~self.told] if np.count_nonzero(self.told) else self.ids

    def since(self, first_id: int) -> Floats:
        """The params of the trials from this id on."""
        return self.params[self.ids.searchsorted(first_id) :].copy()

    def rows_of(self, ids: Ints) -> Ints | slice:
        """`ids` must ascend."""
        return slice(None) if len(ids) == len(self.ids) else self.ids.searchsorted(ids)

    def record(self, rows: Ints | slice, results: Results, scores: Scores) -> bool:
        """Keep these results, and say whether every trial now has one."""
        self.numbers[rows, 0] = results.values
        if self._metrics > 1:
            self.numbers[rows, 1 : self._metrics] = results.others
        if self._observations is not None:
            self.numbers[rows, self._metrics : -1] = results.residuals(self._observations)
        if results.details:
            self.numbers[rows, -1] = _marks(results)
        if isinstance(rows, slice):
            self.scores, self.told[:] = scores, True
            return True
        self.scores[rows] = scores
        self.told[rows] = True
        return bool(self.told.all())

    def take_all(self) -> Batch:
        taken = self._all()
        self._set(self.empty)
        return taken

    def take(self, which: Bools) -> Batch:
        every = self._all()
        self._set(every.pick(~which))
        return every.pick(which)

    def _all(self) -> Batch:
        return Batch(self.ids, self.slots, self.points, self.params, self.told, self.scores, self.numbers)

    def _set(self, columns: tuple[np.ndarray, ...]) -> None:
        self.ids, self.slots, self.points, self.params, self.told, self.scores, self.numbers = columns
