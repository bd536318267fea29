"""In a space with floats, repeats are rare, so points are remembered only by a hash, and only for a while."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.search.repeats.base import Deduplicator, SeenSet, drop_unfilled
from swarmeda.space import Space

# At least this many of the latest points are remembered and at most twice as many, in 8 bytes each.
# A job that can afford more evaluations than that can afford a repeat.
REMEMBERED = 4096

# A repeat moves one float by about these shares of its range, until it is new: far enough for a person to tell the two
# apart, and near enough to stand in for what the algorithm asked.
_NUDGES = (0.01, 0.03, 0.1)
_REDRAWS = 4  # then one parameter of any kind is drawn anew, this many times, and at last all of them
_REPAIRED_CELLS = 2.0**40  # a repair changes the last digits, so with rules, points this close are the same


class FloatDeduplicator(Deduplicator):
    saved = ("rng", "_exhausted")
    stored_as = {"_exhausted": "exhausted"}

    def __init__(self, space: Space, memory: SeenSet, rng: np.random.Generator) -> None:
        super().__init__(space, memory, rng)
        self._exhausted = False  # rules or conditions can leave floats no room
        self._given: set[int] = set()  # never forgotten
        self._latest: list[int] = []
        self._known: set[int] = set()  # both
        self._floats = np.array([not axis.levels for axis in space.axes])
        self._variable = np.array([axis.levels != 1 for axis in space.axes])
        # A weight for each half of each float. Saved hashes depend on these, and SeedSequence's output never changes.
        halves = 2 * len(space.axes if space.rules is None else space.low)
        self._weights = np.random.SeedSequence(0).generate_state(halves, np.uint64)

    @property
    def exhausted(self) -> bool:
        return self._exhausted

    def _claim(self, params: Floats) -> list[int]:
        keys, new = self._keys(params), []
        for row, key in enumerate(keys):
            if key not in self._known:
                self._known.add(key)
                new.append(row)
        self._given.update(keys)
        return new

    def replace(self, params: Floats) -> tuple[Floats, list[int]]:
        if len(self._latest) > 2 * REMEMBERED:
            del self._latest[:-REMEMBERED]
            self._known = self._given.union(self._latest)
        keys, known = self._keys(params), self._known
        self._latest += keys  # repeats too, so that a corner that keeps coming up is never forgotten
        distinct = set(keys)
        if len(distinct) == len(keys) and known.isdisjoint(distinct):
            known |= distinct
            return params, []
        moved = []
        for row, key in enumerate(keys):
            if key in known:
                moved.append(row)
            known.add(key)
        # A repeat of a given point means that an earlier run's seed is being replayed, and next to it is nothing new.
        replayed = [row for row in moved if keys[row] in self._given]
        params = params.copy()
        waiting = self._move_near(params, [row for row in moved if keys[row] not in self._given])
        if waiting or replayed:
            # That earlier run drew from the same stream too, so the stream must depend on what is given.
            rng = np.random.default_rng([int(self.rng.integers(2**63)), len(self._given)])
            waiting = self._draw_untried(rng, params, sorted(waiting + replayed))
            self._exhausted = bool(waiting)
        return drop_unfilled(params, moved, waiting)

    def release(self, params: Floats) -> None:
        keys = set(self._keys(params))
        self._latest = [key for key in self._latest if key not in keys]
        self._given -= keys
        self._known -= keys
        self._exhausted &= not keys

    def state(self) -> dict[str, Any]:
        given, latest = np.array(sorted(self._given), np.uint64), np.array(self._latest, np.uint64)
        return {**super().state(), "given": given, "latest": latest}

    def restore(self, state: dict[str, Any] | None) -> None:
        if state is None:  # format 1 kept none
            return
        super().restore(state)
        self._given, self._latest = set(state["given"].tolist()), state["latest"].tolist()
        self._known = self._given.union(self._latest)

    def _move_near(self, params: Floats, rows: list[int]) -> list[int]:
        """Returns the rows for which nothing new was found."""
        space, rng = self.space, self.rng
        width = space.high - space.low
        for nudge in (*_NUDGES, *[None] * _REDRAWS):
            if not rows:
                break
            points = params[rows]
            shares = rng.random((len(rows), len(width)))
            if nudge is None:
                others = space.low + width * shares
            else:
                here = space.encode(points)
                steps = nudge * width * (2 * shares - 1 + np.where(shares < 0.5, -0.5, 0.5))
                others = here + np.where((here + steps < space.low) | (here + steps > space.high), -steps, steps)
            eligible = space.active(points) & (self._variable if nudge is None else self._floats)
            cells = np.arange(len(rows)), (eligible * rng.random(points.shape)).argmax(axis=1)
            changed = np.zeros(points.shape, bool)
            changed[cells] = eligible[cells]
            for _, own in space.layout.arrangements:  # one item cannot change alone
                changed[:, own] = changed[:, own].any(axis=1, keepdims=True)
            points = np.where(changed, space.convert(others), points)
            points = space.repair(points)
            waiting = []
            for row, point, key in zip(rows, points, self._keys(points), strict=True):
                if self._add(key):
                    params[row] = point
                else:
                    waiting.append(row)
            rows = waiting
        return rows

    def _take(self, candidates: Floats, limit: int) -> Floats:
        rows: list[int] = []
        for row, key in enumerate(self._keys(candidates)):
            if len(rows) < limit and self._add(key):
                rows.append(row)
        return candidates[rows]

    def _add(self, key: int) -> bool:
        if key in self._known:
            return False
        self._known.add(key)
        self._latest.append(key)
        return True

    def _keys(self, params: Floats) -> list[int]:
        space = self.space
        if space.rules is not None:
            params = np.rint((space.encode(params) - space.low) / (space.high - space.low) * _REPAIRED_CELLS)
        # Adding 0 turns -0 into 0. Whole floats would not do: two changes of sign would cancel out.
        halves = np.add(params, 0.0, order="C").view(np.uint32)
        keys: list[int] = halves.astype(np.uint64).dot(self._weights).tolist()
        return keys
