"""Moves points that break a block's rules to nearby ones that keep them. Nothing here depends on a job's seed."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.space.block import HUGE, Block
from swarmeda.space.compound import distinct_positions
from swarmeda.space.named_parts import OfList
from swarmeda.space.projection import project
from swarmeda.space.terms import ItemAt

_STARTS = (32, 480)  # points from which to look for a first that keeps the rules; the second lot only if need be
_MAX_START_DERIVATIVES = 60_000  # of one batch of starts, so that large rules are as quick to check
_SHIFTS = (1, 2, 3, 4, 5, 6, 7, 8, 16, 64, 256)  # in levels, tried for one parameter at a time
_PAIR_SHIFTS = (1, 2, 3)  # tried for two at a time, as `3 * a + 5 * b == 100` needs
_MAX_PAIRS = 300
_MAX_SHIFTED = 120_000  # of a long list, only this many entries divided by its length are shifted
_MAX_SWAPS = 300  # of two items, in each order
_PAST = 0.01  # an item that is shifted to another's position goes this much further, and so passes it
_ORDER_ROUNDS = 3  # of projecting an order and making its positions distinct
_WALK_STEPS = 16
_WALK_WORK = 4e6  # gradients computed for one step of a walk, some tens of milliseconds
_RETREATS = (0.5, 0.25, 0.03)  # shares of the way from an anchor to a point that could not be repaired


class Repair:
    """A small grid is listed, and the nearest good point is looked up. Otherwise, each stage takes what is left:

    1. Project, as if integers were floats, and round them a few at a time while the others make up for it.
    2. Walk over the grid, one or two parameters at a time. Items of an order are also swapped.
    3. Try again from nearer to an anchor, which is a point known to keep the rules, and at last take the anchor.
    """

    def __init__(self, block: Block, long_lists: Sequence[OfList] = ()) -> None:
        self.block = block
        places = {column: place for place, column in enumerate(block.columns)}
        self._long_lists = [(part, np.array([places[column] for column in part.columns])) for part in long_lists]
        self._terms = [step.term for item in block.comparisons for step in item.steps("term")]
        self._levels = np.array([axis.levels for axis in block.axes])
        self._steps = np.array([axis.step or 1 for axis in block.axes], float)
        parents = {condition.parent for condition in block.conditions.items}
        # Between two choices, or two values of a parent, the rules have no meaning.
        self._smooth = self._levels != 1
        self._smooth[[*parents, *(place for _, places in block.lookups for place in places)]] = False
        self._ordered = np.isin(np.arange(len(block.axes)), [place for items in block.orders for place in items])
        self._rng = np.random.default_rng(0)  # drawn from only while this is built
        self._mixer = self._rng.uniform(1, 1000, (2, len(block.axes)))
        self._moves = self._list_moves()
        self._swaps = [(np.array(items), self._list_swaps(items)) for items in block.orders if len(items) > 1]
        with np.errstate(all="ignore"):
            self.anchors, self.hardest = self._find_anchors()

    def __call__(self, params: Floats) -> Floats:
        block, params = self.block, params.copy()
        for start in range(0, len(params), block.batch):
            rows = start + np.flatnonzero(block.read(params[start : start + block.batch]).unsafe.any(axis=1))
            if len(rows):
                with np.errstate(all="ignore"):
                    params[rows] = self._repair(params[rows])
        return params

    def _repair(self, params: Floats) -> Floats:
        if self.block.points is not None:
            return self._nearest_anchors(params)
        repaired = self._approach(params)
        rows = np.flatnonzero(self._fails(repaired))
        if len(rows):
            targets, anchors = repaired[rows], self._nearest_anchors(params[rows])
            repaired[rows] = anchors
            for share in _RETREATS:
                tried = self._dive(self._round(anchors + share * (targets - anchors)))
                failed = self._fails(tried)
                repaired[rows[~failed]] = tried[~failed]
                rows, targets, anchors = rows[failed], targets[failed], anchors[failed]
                if not len(rows):
                    break
        return repaired

    def _fails(self, params: Floats) -> Bools:
        return np.asarray(self.block.broken(params).any(axis=1))

    def _approach(self, params: Floats) -> Floats:
        params = self._dive(params)
        return self._walk(params) if len(self._moves) else params

    def _dive(self, params: Floats) -> Floats:
        block = self.block
        loose = np.tile(self._smooth & ~block.floats & ~self._ordered, (len(params), 1))
        # Equal claims, as of 50 bits of which 10 may stay, are settled by a hash of the point and not by their order.
        lots = np.sin((block.places(params) * self._mixer[0]).sum(axis=1)[:, None] * self._mixer[1]) / 100
        start = self._smooth_lists(params)
        params = project(block, start, self._smooth, careful=True, after_step=self._smooth_lists)
        if block.orders:
            for _ in range(_ORDER_ROUNDS - 1):
                params = project(block, self._round_orders(params), self._smooth)
            params = project(block, self._round_orders(params), loose | block.floats)
        left = int(loose[0].sum())
        while left:
            rounded = self._round(params)
            # The coarsest go first, because finer ones can make up for them, and of those the nearest to a level.
            turns = self._levels + np.abs(rounded - params) / self._steps + lots
            count = max(1, left // 3)
            cells = np.arange(len(params))[:, None], np.where(loose, turns, np.inf).argsort(axis=1)[:, :count]
            params[cells], loose[cells] = rounded[cells], False
            left -= count
            if self._terms and not self._long_lists:  # or a sum that is far too high would be rounded down to nothing
                params = np.where(loose, start, params)
            params = project(block, params, loose | block.floats)
        return params

    def _smooth_lists(self, params: Floats) -> Floats:
        for part, places in self._long_lists:
            params = params.copy()
            params[:, places] = part.smooth(params[:, places])
        return params

    def _round(self, params: Floats) -> Floats:
        params = np.clip(self._round_orders(params), self.block.low, self.block.high)
        for axis, places in self.block.groups.items():
            if axis.levels:
                params[:, places] = axis.at_level(axis.level_of(params[:, places]))
        return params

    def _round_orders(self, params: Floats) -> Floats:
        params = params.copy()
        for items in self.block.orders:
            params[:, items] = distinct_positions(params[:, items], self._levels[items[0]])
        return params

    def _list_swaps(self, items: list[int]) -> Ints:
        """Pairs of ranks among these items. If a rule asks which item is at some position, each item is tried there."""
        asked = sorted({term.position for term in self._terms if isinstance(term, ItemAt) and term.columns[0] in items})
        if asked:
            return np.array([(position, rank) for rank in range(len(items)) for position in asked])
        return self._rng.permutation(np.column_stack(np.triu_indices(len(items), 1)))[:_MAX_SWAPS]

    def _list_moves(self) -> Floats:
        """Changes of settings, the shortest first."""
        places = np.flatnonzero(self._levels > 1)
        if len(places) > (most := _MAX_SHIFTED // len(self._levels)):
            places = self._rng.choice(places, most, replace=False)
        units = (places[:, None] == np.arange(len(self._levels))).astype(float)
        moves = [
            sign * shift * unit
            for place, unit in zip(places, units, strict=True)
            for shift in _SHIFTS
            for sign in (1, -1)
            if shift < self._levels[place]
        ]
        if len(places) > 1:
            shape = (_MAX_PAIRS, 2)
            pairs = self._rng.choice(len(places), shape)
            shifts = np.minimum(self._rng.choice(_PAIR_SHIFTS, shape), self._levels[places[pairs]] - 1)
            shifts *= self._rng.choice([-1, 1], shape)
            moves += list((units[pairs] * shifts[:, :, None]).sum(axis=1))
        distinct = np.unique(np.reshape(moves, (-1, len(self._levels))), axis=0)
        lengths = np.square(distinct / np.maximum(self._levels, 1)).sum(axis=1)
        distinct += _PAST * np.sign(distinct) * self._ordered
        return np.asarray(distinct[lengths.argsort(kind="stable")] * self._steps)

    def _walk(self, params: Floats) -> Floats:
        block, moves = self.block, self._moves
        work = params.shape[1] * len(block.comparisons)
        moves = moves[: max(1, int(_WALK_WORK // work))]
        swaps = [(items, pairs[: max(1, int(_WALK_WORK // work))]) for items, pairs in self._swaps]
        tries = len(moves) + sum(len(pairs) for _, pairs in swaps)
        rows = np.flatnonzero(self._fails(params))[: max(1, int(_WALK_WORK // (work * tries)))]
        for _ in range(_WALK_STEPS):
            if not len(rows):
                break
            points = params[rows]
            here = block.read(points)
            # Each gap counts in units of how fast it can change, so that the scale of a rule is no matter.
            units = np.abs(here.gradients * block.spans(points)[:, None]).sum(axis=2)
            units = np.where(units > 0, units, 1)
            moved = np.hstack([points[:, None] + moves, *(_swapped(points, *each) for each in swaps)])
            tried = self._round(moved.reshape(-1, points.shape[1]))
            there = block.read(tried)
            before = _shortfall(here.gaps / units, here.broken)
            after = _shortfall(there.gaps / units.repeat(tries, axis=0), there.broken).reshape(len(rows), -1)
            best = after.argmin(axis=1)
            better = np.flatnonzero(after.min(axis=1) < before)
            rows = rows[better]
            params[rows] = project(block, tried[better * tries + best[better]], block.floats)
            rows = rows[self._fails(params[rows])]
        return params

    def _find_anchors(self) -> tuple[Floats, int]:
        """Points that keep the rules, and the rule that was broken most often on the way."""
        block = self.block
        if block.grid is not None and block.points is not None:
            found, broken = block.points, block.broken(block.grid[: 0 if len(block.points) else None])
        else:
            affordable = max(3, _MAX_START_DERIVATIVES // (len(block.axes) * len(block.comparisons)))
            for count in sorted({min(count, affordable) for count in _STARTS}):
                shares = self._rng.random((count, len(block.axes)))
                shares[:2] = [[0], [1]]
                starts = np.column_stack([axis.sample(shares[:, place]) for place, axis in enumerate(block.axes)])
                tried = self._approach(starts)
                broken = block.broken(tried)
                if len(found := tried[~broken.any(axis=1)]):
                    break
        return found, block.comparisons[int(broken.sum(axis=0).argmax())].rule

    def _nearest_anchors(self, params: Floats) -> Floats:
        return np.asarray(self.anchors[self._tree.query(self.block.places(params))[1]])

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and needed only with rules

        return KDTree(self.block.places(self.anchors))


def _swapped(points: Floats, items: Ints, ranks: Ints) -> Floats:
    """For each point, a copy for each pair of ranks, in which the two items with those ranks have changed places."""
    swapped = points[:, None].repeat(len(ranks), axis=1)
    rows, copies = np.arange(len(points))[:, None, None], np.arange(len(ranks))[:, None]
    pairs = items[points[:, items].argsort(axis=1)][:, ranks]
    swapped[rows, copies, pairs] = points[rows, pairs[:, :, ::-1]]
    return swapped


def _shortfall(gaps: Floats, broken: Bools) -> Floats:
    """0 only where all is kept: `a < b` and `a != b` are broken with no gap at all."""
    return np.asarray(np.where(broken, np.fmin(np.abs(gaps), HUGE) + 1e-12, 0).sum(axis=1))
