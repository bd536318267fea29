"""All that an algorithm may know about what it optimizes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints, Tiled
from swarmeda.core.history import History


@dataclass(frozen=True)
class Subset:
    """The coordinates of a subset, one for each item, and how many of its items a point holds."""

    columns: slice
    min_size: int
    max_size: int


@dataclass(frozen=True)
class Problem:
    """A box of real coordinates, in which every point is valid and `low < high`.

    A float is one coordinate, in the user's units or their logarithm. An integer, a stepped number, a bool or a pair
    of choices is one coordinate that is rounded to its nearest level; unless it is logarithmic, the levels sit at 0,
    1, 2, … and the box reaches half a level beyond them. Three or more choices take a coordinate each, from 0 to 1,
    and the largest wins, so that they have no order.

    An order of n items takes a coordinate with n levels for each item, and the items are sorted by these (random
    keys). A subset takes a coordinate with two levels for each item, and the largest are chosen. After `round`, they
    hold each item's position, and 1 for each chosen item. A list is one parameter after another.
    """

    low: Floats
    high: Floats
    levels: Ints  # per coordinate: how many ordered levels it has, or 0 for a float or a choice's coordinate
    categories: tuple[slice, ...]  # the coordinates of each parameter that has three or more choices
    snap: Callable[[Floats], Floats]  # as `round`, and then into the rules, with inactive parameters reset
    round: Callable[[Floats], Floats]  # moves points to the centre of their levels, and choices to 0 or 1
    budget: int  # evaluations in all; it can grow when a job is resumed
    open_ended: bool = False  # the budget is only a cap, and the user may stop long before it
    parallelism: int = 1
    noisy: bool = False
    objectives: int = 1
    constraints: int = 0  # columns, each met when at most 0
    bands: tuple[tuple[int, int], ...] = ()  # two-sided constraints: the columns of one metric's two limits
    rules: Callable[[Floats], Floats] | None = None  # points to columns like the constraints', at no cost
    residuals: int = 0  # columns of `history.residuals`; above 0, the first objective is a sum of squares
    orders: tuple[slice, ...] = ()  # the coordinates of each permutation
    subsets: tuple[Subset, ...] = ()
    lists: tuple[slice, ...] = ()  # the coordinates of each list of numbers, bools or choices

    @cached_property
    def history(self) -> History:
        """The search fills it for algorithms that say `reads_history`."""
        return History(self.dimensions, self.objectives, self.constraints, self.residuals)

    @property
    def constrained(self) -> bool:
        return self.constraints > 0

    @property
    def dimensions(self) -> int:
        return len(self.low)

    @cached_property
    def is_choice(self) -> Bools:
        """Which coordinates stand for one of three or more choices."""
        mask = np.zeros(self.dimensions, bool)
        for columns in self.categories:
            mask[columns] = True
        return mask

    @cached_property
    def is_continuous(self) -> Bools:
        """Which coordinates belong to floats."""
        return (self.levels == 0) & ~self.is_choice

    def uniform(self, rng: np.random.Generator, count: int) -> Floats:
        return self.low + (self.high - self.low) * rng.random((count, self.dimensions))

    @cached_property
    def lows(self) -> Tiled:
        return Tiled(self.low)

    @cached_property
    def highs(self) -> Tiled:
        return Tiled(self.high)
