"""Parameters whose value is a list: an order, a subset, or a list of numbers or choices.

Each takes several params, all on the same axis. The methods take a row of those for each point.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.parsing.validation import quote
from swarmeda.space.axis import Axis, ChoiceAxis, IntAxis


class Compound(ABC):
    axis: Axis
    length: int  # how many params it takes

    @property
    @abstractmethod
    def inactive(self) -> Floats:
        """Its params while its condition does not hold."""

    @abstractmethod
    def labels(self, name: str) -> list[str]:
        """One for each param."""

    @abstractmethod
    def show(self, params: Floats) -> list[list[Any]]:
        """The values as the user gets them."""

    @abstractmethod
    def read(self, given: Any, measured: bool = False) -> list[float]:
        """The params for a user's value, or a ValueError."""

    @abstractmethod
    def translate(self, params: Floats, source: Any) -> tuple[Floats, Bools]:
        """Reads the params of another parameter of the same class. Also returns which values are complete."""


@dataclass(frozen=True)
class ListOf(Compound):
    """A param for each entry."""

    axis: Axis
    length: int
    max_change: float | None = None

    @cached_property
    def inactive(self) -> Floats:
        return np.full(self.length, self.axis.inactive)

    def labels(self, name: str) -> list[str]:
        return [f"{name}[{index}]" for index in range(self.length)]

    def show(self, params: Floats) -> list[list[Any]]:
        return _split(self.axis.show(params.ravel()), [self.length] * len(params))

    def read(self, given: Any, measured: bool = False) -> list[float]:
        entries = _as_list(given, f"a list of {self.length} values")
        if len(entries) != self.length:
            raise ValueError(f"must be a list of {self.length} values, and has {len(entries)}")
        params: list[float] = []
        try:
            for entry in entries:
                params.append(self.axis.read(entry, measured))
        except ValueError as error:
            raise ValueError(f"entry {len(params)}: {error}") from None
        return params

    def translate(self, params: Floats, source: "ListOf") -> tuple[Floats, Bools]:
        """Entries are matched by their index."""
        shared = min(self.length, source.length)
        found = np.full((len(params), self.length), np.nan)
        found[:, :shared] = self.axis.translate(params[:, :shared], source.axis)
        return np.where(missing := np.isnan(found), self.inactive, found), np.asarray(~missing.any(axis=1))


@dataclass(frozen=True)
class Arrangement(Compound):
    """An order or a subset. It has a param for each item, and only some combinations of these are values."""

    items: ChoiceAxis

    def __post_init__(self) -> None:
        vars(self)["length"] = self.items.levels

    @property
    @abstractmethod
    def count(self) -> int:
        """How many values it can take."""

    @abstractmethod
    def decode(self, keys: Floats) -> Floats:
        """The params of the value that is nearest to these numbers, one for each item."""

    @abstractmethod
    def allows(self, params: Floats) -> Bools:
        """Which rows are values that could be handed out."""

    @abstractmethod
    def at_numbers(self, numbers: Ints) -> Floats:
        """The params of the values with these numbers, which are below `count`."""

    def labels(self, name: str) -> list[str]:
        return [f"{name}[{quote(item)}]" for item in self.items.choices]

    def index_of(self, item: Any) -> int:
        if (index := self.items.index_of(item)) is None:
            raise ValueError(f"{quote(item)} is not one of its items, which are {quote(list(self.items.choices))}")
        return index

    def _read_items(self, given: Any) -> list[int]:
        indices = [self.index_of(item) for item in _as_list(given, "a list of its items")]
        if len(set(indices)) < len(indices):
            [(index, _)] = Counter(indices).most_common(1)
            raise ValueError(f"has {quote(self.items.choices[index])} more than once: list each item once")
        return indices

    def _by_item(self, params: Floats, source: "Arrangement", absent: float) -> Floats:
        """The source's param of each of its own items."""
        places = [source.items.index_of(item) for item in self.items.choices]
        padded = np.column_stack((params, np.full(len(params), absent)))
        return padded[:, [-1 if place is None else place for place in places]]


@dataclass(frozen=True)
class Order(Arrangement):
    """Each item's param is its position. Coordinates are random keys: the items are sorted by them."""

    @cached_property
    def axis(self) -> Axis:  # type: ignore[override]
        return IntAxis(0, self.length - 1)

    @cached_property
    def inactive(self) -> Floats:
        return np.arange(float(self.length))

    @cached_property
    def count(self) -> int:
        return math.factorial(self.length)

    def decode(self, keys: Floats) -> Floats:
        return ranks_of(keys)

    def allows(self, params: Floats) -> Bools:
        return np.asarray((np.sort(params, axis=1) == self.inactive).all(axis=1))

    def at_numbers(self, numbers: Ints) -> Floats:
        """Each digit of the number, in the factorial system, says where one more item is inserted."""
        positions = np.zeros((len(numbers), self.length))
        for item in range(1, self.length):
            numbers, digits = np.divmod(numbers, item + 1)
            positions[:, item] = item - digits
            positions[:, :item] += positions[:, :item] >= positions[:, item, None]
        return positions

    def show(self, params: Floats) -> list[list[Any]]:
        return _split(self.items.show(params.argsort(axis=1).ravel()), [self.length] * len(params))

    def read(self, given: Any, measured: bool = False) -> list[float]:
        indices = self._read_items(given)
        if missing := sorted(set(range(self.length)).difference(indices)):
            lacks = quote([self.items.choices[index] for index in missing])
            raise ValueError(f"is not an order of all its items: it lacks {lacks}")
        positions: list[float] = np.argsort(indices).astype(float).tolist()
        return positions

    def translate(self, params: Floats, source: "Order") -> tuple[Floats, Bools]:
        """The items that both have keep their order. New ones go last, and make the value incomplete."""
        keys = self._by_item(params, source, np.inf)
        return ranks_of(keys), np.asarray(np.isfinite(keys).all(axis=1))


@dataclass(frozen=True)
class Subset(Arrangement):
    """Each item's param is 1 if it is chosen, and else 0."""

    min_size: int
    max_size: int
    axis = IntAxis(0, 1)

    @cached_property
    def inactive(self) -> Floats:
        return (np.arange(self.length) < self.min_size).astype(float)

    @cached_property
    def _counts(self) -> dict[int, int]:
        return {size: math.comb(self.length, size) for size in range(self.min_size, self.max_size + 1)}

    @cached_property
    def count(self) -> int:
        return sum(self._counts.values())

    def decode(self, keys: Floats) -> Floats:
        """The items above one half are chosen. If those are too many or too few, the largest are."""
        sizes = (keys > 0.5).sum(axis=1, keepdims=True)
        return (ranks_of(-keys) < np.minimum(np.maximum(sizes, self.min_size), self.max_size)).astype(float)

    def allows(self, params: Floats) -> Bools:
        sizes = params.sum(axis=1)
        return np.asarray((sizes >= self.min_size) & (sizes <= self.max_size))

    def at_numbers(self, numbers: Ints) -> Floats:
        """Small subsets come first. Those of one size are numbered in the combinatorial number system."""
        params, left = np.zeros((len(numbers), self.length)), numbers.copy()
        sizes, most = np.full(len(numbers), self.min_size), int(numbers.max(initial=0)) + 1
        for size, count in self._counts.items():
            beyond = (sizes == size) & (left >= min(count, most))
            sizes, left = sizes + beyond, left - beyond * min(count, most)
        for size in range(int(sizes.max(initial=0)), 0, -1):
            counts = (math.comb(item, size) for item in range(size - 1, self.length))
            before = np.array(list(itertools.takewhile(lambda count: count < most, counts)))
            rows = np.flatnonzero(sizes >= size)
            places = before.searchsorted(left[rows], side="right") - 1
            params[rows, places + size - 1] = 1
            left[rows] -= before[places]
        return params

    def show(self, params: Floats) -> list[list[Any]]:
        return _split(self.items.show(params.nonzero()[1]), np.count_nonzero(params, axis=1).tolist())

    def read(self, given: Any, measured: bool = False) -> list[float]:
        """Its items may come in any order. A `measured` subset may have any size."""
        params = np.zeros(self.length)
        params[self._read_items(list(given) if isinstance(given, set | frozenset) else given)] = 1
        if not measured and (fault := self.size_fault(params)):
            raise ValueError(fault)
        chosen: list[float] = params.tolist()
        return chosen

    def size_fault(self, params: Floats) -> str | None:
        if self.min_size <= (size := int(params.sum())) <= self.max_size:
            return None
        allowed = f"{self.min_size}" + f" to {self.max_size}" * (self.max_size > self.min_size)
        return f"has {size} item{'s' * (size != 1)}, and its size is {allowed}"

    def translate(self, params: Floats, source: "Subset") -> tuple[Floats, Bools]:
        """A new item was not chosen. A value is incomplete if it held an item that is gone."""
        chosen = self._by_item(params, source, 0)
        return chosen, np.asarray(chosen.sum(axis=1) == params.sum(axis=1))


def difference_in_shape(new: Axis | Compound, old: Axis | Compound) -> str | None:
    """Why no value of the old parameter can be read as one of the new, if their shapes alone rule that out."""
    if (isinstance(new, Compound) or isinstance(old, Compound)) and type(new) is not type(old):
        return "is another kind of parameter"
    if isinstance(new, ListOf) and isinstance(old, ListOf) and new.length != old.length:
        return f"has {new.length} entries and had {old.length}"
    if isinstance(new, Order) and isinstance(old, Order):
        is_same = new.length == old.length and None not in map(new.items.index_of, old.items.choices)
        return None if is_same else "is an order of other items"
    return None


def ranks_of(keys: Floats) -> Floats:
    """Of equal keys, the first ranks lowest."""
    ranks = np.empty(keys.shape)
    ranks[np.arange(len(keys))[:, None], keys.argsort(axis=1, kind="stable")] = np.arange(keys.shape[1])
    return ranks


def distinct_positions(keys: Floats, length: int) -> Floats:
    """Positions for some items of an order of this length: near these keys, in their order, and distinct."""
    rows, order = np.arange(len(keys))[:, None], keys.argsort(axis=1, kind="stable")
    ranks, positions = np.arange(keys.shape[1]), np.empty(keys.shape)
    others_before = keys[rows, order] - ranks  # which must never fall from one item to the next
    rising = (
        np.maximum.accumulate(others_before, axis=1) + np.minimum.accumulate(others_before[:, ::-1], axis=1)[:, ::-1]
    )
    positions[rows, order] = np.floor(rising / 2 + 0.5).clip(0, length - len(ranks)) + ranks
    return positions


def _as_list(given: Any, expected: str) -> list[Any]:
    entries = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(entries, list | tuple | range):
        raise ValueError(f"must be {expected}, not {quote(given)}")
    return list(entries)


def _split(values: list[Any], lengths: list[int]) -> list[list[Any]]:
    return [values[end - length : end] for length, end in zip(lengths, itertools.accumulate(lengths), strict=True)]
