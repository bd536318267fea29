"""In a discrete space, moves each repeated point to a nearby one that has not been tried."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from swarmeda.arrays import Floats
from swarmeda.space import Space
from swarmeda.state import Stateful

_CANDIDATES = 8  # per repeated point and round
_NEIGHBOUR_ROUNDS = 12  # each reaches about twice as far as the last


class Memory(Protocol):
    """The points proposed so far. It grows with the run, so it is kept apart from the checkpoint."""

    def contains(self, keys: Sequence[bytes]) -> list[bool]: ...

    def add(self, keys: Sequence[bytes]) -> None: ...


class LocalMemory:
    def __init__(self) -> None:
        self.keys: set[bytes] = set()

    def contains(self, keys: Sequence[bytes]) -> list[bool]:
        return [key in self.keys for key in keys]

    def add(self, keys: Sequence[bytes]) -> None:
        self.keys.update(keys)


class Repeats(Stateful):
    saved = ("rng", "count", "cursor")

    def __init__(self, space: Space, memory: Memory, rng: np.random.Generator) -> None:
        self.space = space
        self.memory = memory
        self.rng = rng
        self.count = 0
        self.cursor = 0  # every point before this one, counting through the space in order, has been proposed
        self._levels = np.array([axis.levels for axis in space.axes])
        self._unordered = np.array([axis.unordered or axis.levels == 2 for axis in space.axes])
        self._key_type = np.min_scalar_type(self._levels.max()).newbyteorder("<")

    @property
    def exhausted(self) -> bool:
        return self.count >= self.space.size

    def claim(self, settings: Floats) -> list[int]:
        """Remember these points, and say which were new."""
        return sorted(self._claim_first(self._to_levels(settings)[:, None]))

    def replace(self, settings: Floats) -> tuple[Floats, list[int]]:
        """The points with no repeats, and which were moved. Fewer come back when the space runs out."""
        levels = self._to_levels(settings[: min(len(settings), self.space.size - self.count)])
        new = self._claim_first(levels[:, None])
        moved = waiting = [row for row in range(len(levels)) if row not in new]
        attempt = 0
        while waiting:
            if attempt < _NEIGHBOUR_ROUNDS:
                candidates = self._neighbours(levels[waiting], attempt)
            else:
                candidates = self._next_in_order(len(waiting))
            found = self._claim_first(candidates)
            for index, point in found.items():
                levels[waiting[index]] = point
            waiting = [row for index, row in enumerate(waiting) if index not in found]
            attempt += 1
        settings = settings[: len(levels)].copy()
        if moved:
            for column, axis in enumerate(self.space.axes):
                settings[moved, column] = axis.at_level(levels[moved, column])
        return settings, moved

    def _to_levels(self, settings: Floats) -> Floats:
        return np.stack([axis.level_of(settings[:, index]) for index, axis in enumerate(self.space.axes)], axis=1)

    def _claim_first(self, candidates: Floats) -> dict[int, Floats]:
        """For each row of candidates, the first that is untried, if any is."""
        rows, each, width = candidates.shape
        keys = [point.tobytes() for point in candidates.reshape(-1, width).astype(self._key_type)]
        known = self.memory.contains(keys)
        claimed: dict[bytes, None] = {}
        found = {}
        for row in range(rows):
            for index in range(row * each, (row + 1) * each):
                if not known[index] and keys[index] not in claimed:
                    claimed[keys[index]] = None
                    found[row] = candidates[row, index - row * each]
                    break
        self.memory.add(list(claimed))
        self.count += len(claimed)
        return found

    def _neighbours(self, levels: Floats, attempt: int) -> Floats:
        shape = (len(levels), _CANDIDATES, len(self._levels))
        # One parameter changes at first, and more in later rounds.
        order = self.rng.random(shape) + (self._levels == 1)
        changes = order.argsort(axis=2).argsort(axis=2) <= attempt // 2
        reach = 2 ** max(0, attempt - 1)
        steps = self.rng.integers(1, reach + 1, shape) * self.rng.choice([-1, 1], shape)
        stepped = np.clip(levels[:, None] + steps, 0, self._levels - 1)
        other = (levels[:, None] + self.rng.integers(1, np.maximum(self._levels, 2), shape)) % self._levels
        return np.where(changes, np.where(self._unordered, other, stepped), levels[:, None])

    def _next_in_order(self, count: int) -> Floats:
        """The last resort, which finds the few points left in a nearly exhausted space."""
        points = np.empty((count, 1, len(self._levels)))
        for point in points:
            number = self.cursor
            for column, levels in enumerate(self._levels.tolist()):
                number, point[0, column] = divmod(number, levels)
            self.cursor += 1
        return points
