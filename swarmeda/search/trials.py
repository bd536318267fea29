"""The trials that have been proposed and that the algorithm has not yet heard about, in order of id."""

import numpy as np

from swarmeda.arrays import Bools, Floats, Ints
from swarmeda.scores import Scores
from swarmeda.state import Stateful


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
        new = (np.arange(first_id, first_id + count), slots, points, settings)
        blank = (np.zeros(count, bool), np.zeros(count, np.complex128))
        if len(self.ids):
            old = (self.ids, self.slots, self.points, self.settings, self.told, self.scores)
            self._set(*(np.concatenate(pair) for pair in zip(old, new + blank, strict=True)))
        else:
            self._set(*new, *blank)

    def take_told(self, all_told: bool) -> tuple[Ints, Floats, Scores]:
        if all_told:
            taken = (self.slots, self.points, self.scores)
            self.ids = self.ids[:0]
            self.told = self.told[:0]
            return taken
        told, rest = self.told, ~self.told
        taken = (self.slots[told], self.points[told], self.scores[told])
        columns = (self.ids, self.slots, self.points, self.settings, self.told, self.scores)
        self._set(*(column[rest] for column in columns))
        return taken

    def _set(self, *columns: np.ndarray) -> None:
        self.ids, self.slots, self.points, self.settings, self.told, self.scores = columns
