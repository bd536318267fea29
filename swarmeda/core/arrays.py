"""Names for the kinds of array that the library passes around, and a way to keep small ones fast."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAX_SMALL_SIZE = 100_000  # numbers. For a larger array, a copy that saves some time is not worth its memory


class Tiled:
    """A row, repeated for each point of a batch. On short rows, numpy takes twice as long if it has to broadcast."""

    def __init__(self, row: NDArray[Any]) -> None:
        self._rows = self._latest = row[None]

    def __call__(self, count: int) -> NDArray[Any]:
        if count != len(self._latest):
            if count > len(self._rows):
                view = np.broadcast_to(self._rows[0], (count, self._rows.shape[1]))
                self._rows = view if view.size > MAX_SMALL_SIZE else view.copy()
            self._latest = self._rows[:count]
        return self._latest
