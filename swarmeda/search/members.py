"""The rows of a front, in arrays with room to spare, so that neither adding nor removing one copies the rest."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.state import Stateful

_PAIRS = 500_000  # of points and members that are compared at once


class Members(Stateful):
    """Rows are in no order. A member is `fresh` until the end of the generation in which it came."""

    def __init__(self, objectives: int) -> None:
        self.count = 0
        # The last axis counts the members, so that one objective of all of them lies together in memory.
        self._arrays: dict[str, Any] = {
            "ids": np.empty(0, np.int64),
            "fresh": np.empty(0, bool),
            "columns": np.empty((objectives, 0)),
            "payload": np.empty((0, 0)),
        }

    @property
    def ids(self) -> Ints:
        return self._arrays["ids"][: self.count]

    @property
    def fresh(self) -> Bools:
        return self._arrays["fresh"][: self.count]

    @property
    def columns(self) -> Floats:
        return self._arrays["columns"][:, : self.count]

    @property
    def payload(self) -> Floats:
        return self._arrays["payload"][:, : self.count].T

    def compare(self, objectives: Floats) -> tuple[Bools, Bools, Bools]:
        """Which points a member dominates, which a member that is not fresh does, and which members the points do."""
        lost, lost_before = np.zeros((2, len(objectives)), bool)
        beaten = np.zeros(self.count, bool)
        step = max(1, _PAIRS // max(1, self.count))
        for start in range(0, len(objectives), step):
            block = slice(start, start + step)
            losses, wins = dominance(self.columns, objectives[block])
            lost[block], lost_before[block] = losses.any(axis=1), (losses & ~self.fresh).any(axis=1)
            beaten |= wins.any(axis=0)
        return lost, lost_before, beaten

    def append(self, ids: Ints, objectives: Floats, payload: Floats) -> None:
        start, end = self.count, self.count + len(ids)
        new = {"ids": ids, "fresh": np.ones(len(ids), bool), "columns": objectives.T, "payload": payload.T}
        for name, rows in new.items():
            array = self._arrays[name]
            if end > array.shape[-1]:
                self._arrays[name] = np.zeros((*rows.shape[:-1], 2 * end), array.dtype)
                if start:
                    self._arrays[name][..., :start] = array[..., :start]
            self._arrays[name][..., start:end] = rows
        self.count = end

    def remove(self, gone: Bools) -> None:
        """The last members fill the holes."""
        self.count -= int(np.count_nonzero(gone))
        holes, last = np.flatnonzero(gone[: self.count]), self.count + np.flatnonzero(~gone[self.count :])
        for array in self._arrays.values():
            array[..., holes] = array[..., last]

    def state(self) -> dict[str, Any]:
        return {name: array[..., : self.count].copy() for name, array in self._arrays.items()}

    def restore(self, state: dict[str, Any]) -> None:
        self._arrays = {name: state[name].copy() for name in self._arrays}
        self.count = len(state["ids"])


def dominance(columns: Floats, objectives: Floats) -> tuple[Bools, Bools]:
    """For each point and each of `columns`: whether the point is dominated by it, and whether it dominates it."""
    better, worse = np.zeros((2, len(objectives), columns.shape[1]), bool)
    for theirs, own in zip(columns, objectives.T[:, :, None], strict=True):
        better |= own < theirs
        worse |= own > theirs
    return worse & ~better, better & ~worse
