"""What the deduplicators of discrete and of continuous spaces share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful
from swarmeda.space import Space

_MAX_BATCH = 256
_MAX_SKEW = 50.0
_MAX_FAILED_DRAWS = 2048  # in a row; what they all miss is most likely under 0.2% of the space


class SeenSet(Protocol):
    """The points of a discrete space that were proposed. It grows with the run, so it is not in the checkpoint."""

    def contains(self, keys: Sequence[bytes]) -> list[bool]: ...

    def add(self, keys: Sequence[bytes]) -> None: ...

    def discard(self, keys: Sequence[bytes]) -> None: ...


class LocalSeenSet:
    def __init__(self) -> None:
        self.keys: set[bytes] = set()

    def contains(self, keys: Sequence[bytes]) -> list[bool]:
        return [key in self.keys for key in keys]

    def add(self, keys: Sequence[bytes]) -> None:
        self.keys.update(keys)

    def discard(self, keys: Sequence[bytes]) -> None:
        self.keys.difference_update(keys)


class Deduplicator(Stateful, ABC):
    """All points are params. Only a discrete space uses the `memory`."""

    def __init__(self, space: Space, memory: SeenSet, rng: np.random.Generator) -> None:
        self.space, self.memory, self.rng = space, memory, rng

    @property
    @abstractmethod
    def exhausted(self) -> bool: ...

    def claim(self, params: Floats) -> list[int]:
        """Remembers points that the user gave, and returns the rows that were new.

        A measured point that the space does not contain is not remembered, so its nearest neighbour is still tried.
        """
        rows = np.flatnonzero(inside := self.space.contains(params))
        return sorted([*rows[self._claim(params[rows])].tolist(), *np.flatnonzero(~inside).tolist()])

    @abstractmethod
    def _claim(self, params: Floats) -> list[int]: ...

    @abstractmethod
    def replace(self, params: Floats) -> tuple[Floats, list[int]]:
        """The points with no repeats, and the rows that were moved. Fewer come back when the space is exhausted."""

    @abstractmethod
    def release(self, params: Floats) -> None:
        """Forgets points that were dropped before anybody got them."""

    @abstractmethod
    def _take(self, candidates: Floats, limit: int) -> Floats:
        """Remembers and returns the first candidates that are new."""

    def _draw_untried(self, rng: np.random.Generator, params: Floats, rows: list[int]) -> list[int]:
        """The last resort: fills these rows with random new points. Returns the rows for which none turned up."""
        space, failed = self.space, 0
        while rows and failed < _MAX_FAILED_DRAWS:
            count = max(len(rows), min(4 * failed, _MAX_BATCH))
            shares = rng.random((count, len(space.low)))
            if failed >= _MAX_BATCH:  # uniform draws never come near a corner, such as 30 bools that are all false
                shares **= _MAX_SKEW ** rng.uniform(-1, 1, (count, 1))
            found = self._take(space.decode(space.low + (space.high - space.low) * shares), len(rows))
            params[rows[: len(found)]] = found
            rows = rows[len(found) :]
            failed = 0 if len(found) else failed + count
        return rows


def drop_unfilled(params: Floats, moved: list[int], unfilled: list[int]) -> tuple[Floats, list[int]]:
    """A row that takes another's place counts as moved."""
    if not unfilled:
        return params, moved
    params = np.delete(params, unfilled, axis=0)
    return params, [row for row in moved if row < unfilled[0]] + list(range(unfilled[0], len(params)))
