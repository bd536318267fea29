"""In a discrete space, moves each repeated point to a nearby one that has not been tried."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import StateError, Stateful
from swarmeda.search.repeats.draws import close_up, draw_untried
from swarmeda.search.repeats.memory import Memory
from swarmeda.space import Space

# A repeat tries candidates in this order. Each is (how many parameters change, by how many levels at most).
# The memory is asked once for each list, so a repeat costs the same however crowded its surroundings have become.
_NEAR = [(1, 1)] * 8
_FAR = [(1, 2), (1, 4), (2, 1), (2, 1), (2, 2), (2, 4), (3, 1), (3, 2), (3, 8), (4, 2), (4, 4), (5, 4), (6, 16)]
_FAR += [(8, 64), (12, 1024), (24, 2**52)]
_SCAN = 256  # points looked up at once, when counting through the space
# Where the census is not exact, counting through also meets points that break the rules, and has to sift them out.
_SIFTED_AT_ONCE = 8192
_MAX_SIFTED = 2**22  # a second or two over a whole job; a larger space is left to random draws


class GridRepeats(Stateful):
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
        return self.count >= self.space.size or (self.cursor >= self.space.size and not self.space.census.exact)

    def claim(self, params: Floats) -> list[int]:
        new = sorted(self._claim_first(self._to_levels(params)[:, None]))
        self.count -= self._outside(params[new])
        return new

    def replace(self, params: Floats) -> tuple[Floats, list[int]]:
        params = params[: min(len(params), self.space.size - self.count)].copy()
        levels = self._to_levels(params)
        new = self._claim_first(levels[:, None])
        moved = waiting = [row for row in range(len(levels)) if row not in new]
        for distances in (_NEAR, _FAR):
            if waiting:
                waiting = self._fill(params, waiting, self._neighbours(levels[waiting], distances))
        if waiting and not self.space.census.exact:
            if self.cursor == 0:  # once it has moved, draws have already run dry
                waiting = draw_untried(self.space, self.rng, params, waiting, self._take)
            if waiting and self.space.size > _MAX_SIFTED:
                self.cursor = self.space.size
        while waiting and not self.exhausted:
            waiting = self._fill(params, waiting, self._next_in_order(len(waiting)))
        return close_up(params, moved, waiting)

    def release(self, params: Floats) -> None:
        rows = self._rows_by_key(params, tried=True)
        if rows:
            self.memory.discard(list(rows))
            self.count -= len(rows) - self._outside(params[list(rows.values())])
            self.cursor = 0

    def _outside(self, params: Floats) -> int:
        """A result that the user gave may break a rule. It is then no point of the space, and must not count as one."""
        return 0 if self.space.rules is None else int(self.space.rules.broken(params).any(axis=1).sum())

    def _fill(self, params: Floats, rows: list[int], candidates: Ints) -> list[int]:
        """Give each of these rows its first untried candidate, and return those that have none."""
        found = self._claim_first(candidates)
        if found:
            params[[rows[index] for index in found]] = self._to_settings(np.array(list(found.values())))
        return [row for index, row in enumerate(rows) if index not in found]

    def _take(self, candidates: Floats, most: int) -> Floats:
        untried = self._rows_by_key(candidates, tried=False)
        taken = list(untried)[:most]
        self.memory.add(taken)
        self.count += len(taken)
        return candidates[[untried[key] for key in taken]]

    def _rows_by_key(self, params: Floats, tried: bool) -> dict[bytes, int]:
        keys = self._keys(self._to_levels(params))
        return {keys[row]: row for row, known in enumerate(self.memory.contains(keys)) if known == tried}

    def _to_settings(self, levels: Ints) -> Floats:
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
        if self.space.rules or self.space.conditions:
            params = self.space.settle(self._to_settings(candidates.reshape(-1, levels.shape[1])))
            return self._to_levels(params).reshape(candidates.shape)
        return candidates

    def _next_in_order(self, count: int) -> Ints:
        """The last resort, which finds the few points left in a nearly exhausted space. It may find fewer."""
        space, exact = self.space, self.space.census.exact
        end = min(self.cursor + (_SCAN if exact else _SIFTED_AT_ONCE), space.size)
        numbers = np.arange(self.cursor, end)
        if not len(numbers):
            raise StateError("its count of tried points disagrees with the points that are remembered")
        params = space.census.points_at(numbers)
        if not exact:
            good = space.contains(params)
            numbers, params = numbers[good], params[good]
        points = self._to_levels(params)[:, None]
        untried = [row for row, known in enumerate(self.memory.contains(self._keys(points))) if not known]
        self.cursor = int(numbers[untried[count]]) if len(untried) > count else end
        return points[untried[:count]]

    def _keys(self, points: Ints) -> list[bytes]:
        size = len(self._levels) * self._key_type.itemsize
        return points.astype(self._key_type, "C").view(f"V{size}").ravel().tolist()
