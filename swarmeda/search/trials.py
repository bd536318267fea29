"""The trials that have been proposed and that the algorithm has not yet heard about, in order of id."""

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.scores import Scores
from swarmeda.core.state import Stateful


class Trials(Stateful):
    saved = ("ids", "slots", "points", "settings")

    def __init__(self) -> None:
        self.ids: Ints = np.empty(0, np.int64)
        self.slots: Ints = np.empty(0, np.int64)
        self.points: Floats = np.empty((0, 0))
        self.settings: Floats = np.empty((0, 0))
        # These two change with every result, so they are saved with the tally and not with the large arrays.
        self.told: Bools = np.empty(0, bool)
        self.scores: Scores = np.empty(0, np.complex128)

    def add(self, first_id: int, slots: Ints, points: Floats, settings: Floats) -> None:
        count = len(slots)
        ids = np.arange(first_id, first_id + count)
        columns = (ids, slots, points, settings, np.zeros(count, bool), np.zeros(count, np.complex128))
        if len(self.ids):
            self._set(*(np.concatenate(pair) for pair in zip(self._columns(), columns, strict=True)))
        else:
            self._set(*columns)

    def untold(self) -> Ints:
        return self.ids[~self.told] if np.count_nonzero(self.told) else self.ids

    def rows_of(self, ids: Ints) -> Ints | slice:
        return slice(None) if len(ids) == len(self.ids) else self.ids.searchsorted(ids)

    def record(self, rows: Ints | slice, scores: Scores) -> bool:
        """Keep these results, and say whether every trial now has one."""
        if isinstance(rows, slice):
            self.scores = scores
            return True
        self.scores[rows] = scores
        self.told[rows] = True
        return bool(self.told.all())

    def take_all(self) -> tuple[Ints, Floats, Scores]:
        self.ids, self.told = self.ids[:0], self.told[:0]
        return self.slots, self.points, self.scores

    def take_told(self) -> tuple[Ints, Floats, Scores]:
        told, rest = self.told, ~self.told
        taken = (self.slots[told], self.points[told], self.scores[told])
        self._set(*(column[rest] for column in self._columns()))
        return taken

    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.ids, self.slots, self.points, self.settings, self.told, self.scores

    def _set(self, *columns: np.ndarray) -> None:
        self.ids, self.slots, self.points, self.settings, self.told, self.scores = columns
