"""In a discrete space, moves each repeated point to a nearby one that has not been tried."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import StateError, Stateful
from swarmeda.space import Space

# A repeat tries candidates in this order. Each is (how many parameters change, by how many levels at most).
# The memory is asked once for each list, so a repeat costs the same however crowded its surroundings have become.
_NEAR = [(1, 1)] * 8
_FAR = [(1, 2), (1, 4), (2, 1), (2, 1), (2, 2), (2, 4), (3, 1), (3, 2), (3, 8), (4, 2), (4, 4), (5, 4), (6, 16)]
_FAR += [(8, 64), (12, 1024), (24, 2**52)]
_SCAN = 256  # points looked up at once, when counting through the space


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
        self._unordered = np.array([axis.unordered for axis in space.axes])
        self._movable = np.flatnonzero(self._levels > 1)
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
        distances = [_NEAR, _FAR]
        while waiting:
            if distances:
                candidates = self._neighbours(levels[waiting], distances.pop(0))
            else:
                candidates = self._next_in_order(len(waiting))
            found = self._claim_first(candidates)
            for index, point in found.items():
                levels[waiting[index]] = point
            waiting = [row for index, row in enumerate(waiting) if index not in found]
        settings = settings[: len(levels)].copy()
        if moved:
            for axis, indices, _ in self.space.groups:
                cells = np.ix_(moved, indices)
                settings[cells] = axis.at_level(levels[cells].astype(float))
        return settings, moved

    def _to_levels(self, settings: Floats) -> Ints:
        levels = np.empty(settings.shape, np.int64)
        for axis, indices, _ in self.space.groups:
            levels[:, indices] = axis.level_of(settings[:, indices])
        return levels

    def _claim_first(self, candidates: Ints) -> dict[int, Ints]:
        """For each row of candidates, the first that is untried, if any is."""
        rows, each, _ = candidates.shape
        keys = self._keys(candidates)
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

    def _neighbours(self, levels: Ints, distances: list[tuple[int, int]]) -> Ints:
        changes, reaches = np.array(distances).T
        rows, candidate = np.arange(len(levels))[:, None], np.arange(len(distances)).repeat(changes)
        columns = self.rng.choice(self._movable, (len(levels), len(candidate)))
        old, counts, unordered = levels[rows, columns], self._levels[columns], self._unordered[columns]
        # No step is longer than half the range, so one that would leave it fits the other way.
        steps = self.rng.integers(1, 1 + np.where(unordered, counts - 1, np.minimum(reaches[candidate], counts // 2)))
        steps *= self.rng.choice([-1, 1], steps.shape)
        fits = unordered | ((old + steps >= 0) & (old + steps < counts))
        candidates = levels.astype(self._key_type)[:, None].repeat(len(distances), axis=1)
        candidates[rows, candidate, columns] = (old + np.where(fits, steps, -steps)) % counts
        return candidates

    def _next_in_order(self, count: int) -> Ints:
        """The last resort, which finds the few points left in a nearly exhausted space. It may find fewer."""
        numbers = np.arange(self.cursor, min(self.cursor + _SCAN, self.space.size))
        if not len(numbers):
            raise StateError("its count of tried points disagrees with the points that are remembered")
        points = np.empty((len(numbers), 1, len(self._levels)), np.int64)
        for column, levels in enumerate(self._levels):
            numbers, points[:, 0, column] = np.divmod(numbers, levels)
        untried = [row for row, known in enumerate(self.memory.contains(self._keys(points))) if not known]
        self.cursor += untried[count] if len(untried) > count else len(points)
        return points[untried[:count]]

    def _keys(self, points: Ints) -> list[bytes]:
        size = len(self._levels) * self._key_type.itemsize
        return points.astype(self._key_type, "C").view(f"V{size}").ravel().tolist()
