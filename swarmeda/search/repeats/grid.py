"""In a discrete space, moves each repeated point to a nearby one that has not been tried."""

import hashlib

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import StateError
from swarmeda.search.repeats.base import Deduplicator, SeenSet, drop_unfilled
from swarmeda.space import Space

# A repeat tries candidates in this order. Each is (how many parameters change, by how many levels at most).
# The memory is asked once for each list, so a repeat costs the same however crowded its surroundings have become.
_NEAR = [(1, 1)] * 8
_FAR = [(1, 2), (1, 4), (2, 1), (2, 1), (2, 2), (2, 4), (3, 1), (3, 2), (3, 8), (4, 2), (4, 4), (5, 4), (6, 16)]
_FAR += [(8, 64), (12, 1024), (24, 2**52)]
_SCAN = 256  # points looked up at once, when counting through the space
# Where the count of points is not exact, the scan also meets points that break the rules, and filters them out.
_FILTERED_AT_ONCE = 8192
_MAX_FILTERED = 2**22  # a second or two over a whole job; a larger space is left to random draws
_DIGEST_BYTES = 16  # a long order is remembered by a hash


class GridDeduplicator(Deduplicator):
    saved = ("rng", "count", "cursor")

    def __init__(self, space: Space, memory: SeenSet, rng: np.random.Generator) -> None:
        super().__init__(space, memory, rng)
        self.count = 0
        self.cursor = 0  # every point before this one, counting through the space in order, has been proposed
        self._levels = np.array([axis.levels for axis in space.axes])
        self._unordered = np.array([axis.width > 1 for axis in space.axes])
        self._movable = np.flatnonzero(self._levels > 1)
        self._key_type = np.min_scalar_type(self._levels.max()).newbyteorder("<")

    @property
    def exhausted(self) -> bool:
        return self.count >= self.space.size or (self.cursor >= self.space.size and not self.space.grid.exact)

    def _claim(self, params: Floats) -> list[int]:
        return sorted(self._claim_first(self._to_levels(params)[:, None]))

    def replace(self, params: Floats) -> tuple[Floats, list[int]]:
        params = params[: min(len(params), self.space.size - self.count)].copy()
        levels = self._to_levels(params)
        new = self._claim_first(levels[:, None])
        moved = waiting = [row for row in range(len(levels)) if row not in new]
        for distances in (_NEAR, _FAR):
            if waiting:
                waiting = self._fill(params, waiting, self._neighbours(levels[waiting], distances))
        if waiting and not self.space.grid.exact:
            if self.cursor == 0:  # once it has moved, random draws have already failed
                waiting = self._draw_untried(self.rng, params, waiting)
            if waiting and self.space.size > _MAX_FILTERED:
                self.cursor = self.space.size
        while waiting and not self.exhausted:
            waiting = self._fill(params, waiting, self._next_in_order(len(waiting)))
        return drop_unfilled(params, moved, waiting)

    def release(self, params: Floats) -> None:
        rows = self._rows_by_key(params[self.space.contains(params)], tried=True)
        if rows:
            self.memory.discard(list(rows))
            self.count -= len(rows)
            self.cursor = 0

    def _fill(self, params: Floats, rows: list[int], candidates: Ints) -> list[int]:
        """Give each of these rows its first untried candidate, and return those that have none."""
        found = self._claim_first(candidates)
        if found:
            params[[rows[index] for index in found]] = self._to_params(np.array(list(found.values())))
        return [row for index, row in enumerate(rows) if index not in found]

    def _take(self, candidates: Floats, limit: int) -> Floats:
        untried = self._rows_by_key(candidates, tried=False)
        taken = list(untried)[:limit]
        self.memory.add(taken)
        self.count += len(taken)
        return candidates[[untried[key] for key in taken]]

    def _rows_by_key(self, params: Floats, tried: bool) -> dict[bytes, int]:
        keys = self._keys(self._to_levels(params))
        return {keys[row]: row for row, known in enumerate(self.memory.contains(keys)) if known == tried}

    def _to_params(self, levels: Ints) -> Floats:
        params = np.empty(levels.shape)
        for axis, indices, _ in self.space.groups:
            params[:, indices] = axis.at_level(levels[:, indices].astype(float))
        return params

    def _to_levels(self, params: Floats) -> Ints:
        levels = np.empty(params.shape, np.int64)
        for axis, indices, _ in self.space.groups:
            levels[:, indices] = axis.level_of(params[:, indices])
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
        for kind, own in self.space.layout.arrangements:
            # An item that moved passes the one in its new place, and a random item of a subset makes room for it.
            moved = candidates[:, :, own].astype(float)
            keys = moved + np.sign(moved - levels[:, None, own]) / 2 + self.rng.uniform(-0.2, 0.2, moved.shape)
            candidates[:, :, own] = kind.decode(keys.reshape(-1, kind.length)).reshape(moved.shape)
        if self.space.rules or self.space.conditions:
            params = self.space.repair(self._to_params(candidates.reshape(-1, levels.shape[1])))
            return self._to_levels(params).reshape(candidates.shape)
        return candidates

    def _next_in_order(self, count: int) -> Ints:
        """The last resort, which finds the few points left in a nearly exhausted space. It may find fewer."""
        space, exact = self.space, self.space.grid.exact
        end = min(self.cursor + (_SCAN if exact else _FILTERED_AT_ONCE), space.size)
        numbers = np.arange(self.cursor, end)
        if not len(numbers):
            raise StateError("its count of tried points disagrees with the points that are remembered")
        params = space.grid.points_at(numbers)
        if not exact:
            good = space.contains(params)
            numbers, params = numbers[good], params[good]
        points = self._to_levels(params)[:, None]
        untried = [row for row, known in enumerate(self.memory.contains(self._keys(points))) if not known]
        self.cursor = int(numbers[untried[count]]) if len(untried) > count else end
        return points[untried[:count]]

    def _keys(self, points: Ints) -> list[bytes]:
        size = len(self._levels) * self._key_type.itemsize
        keys: list[bytes] = points.astype(self._key_type, "C").view(f"V{size}").ravel().tolist()
        if self.space.has_compounds and size > _DIGEST_BYTES:  # the keys of other spaces are a stored format
            return [hashlib.blake2b(key, digest_size=_DIGEST_BYTES).digest() for key in keys]
        return keys
