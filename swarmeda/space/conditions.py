"""Parameters that exist only while others have certain values."""

import graphlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarmeda.core.arrays import Bools, Floats


@dataclass(frozen=True)
class Condition:
    """The parameter `child` exists only while `parent` does, and has one of these settings."""

    child: int
    parent: int
    params: tuple[float, ...]  # in ascending order

    def holds(self, parents: Floats) -> Bools:
        return np.asarray(self._sorted.take(self._sorted.searchsorted(parents), mode="clip") == parents)

    @cached_property
    def _sorted(self) -> Floats:
        return np.array(self.params)


@dataclass(frozen=True)
class Conditions:
    items: tuple[Condition, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.items)

    @cached_property
    def in_order(self) -> list[Condition]:
        """A parent's conditions come before its children's. Raises `graphlib.CycleError`."""
        sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
        for condition in self.items:
            sorter.add(condition.child, condition.parent)
        ranks = {column: rank for rank, column in enumerate(sorter.static_order())}
        return sorted(self.items, key=lambda condition: ranks[condition.child])

    def active(self, params: Floats) -> Bools:
        active = np.ones(params.shape, bool)
        for condition, children in self._shared:
            holds = active[:, condition.parent] & condition.holds(params[:, condition.parent])
            active[:, children] &= holds[:, None]
        return active

    @cached_property
    def _shared(self) -> list[tuple[Condition, slice]]:
        """Each condition with a run of children that have it, as the entries of a list do. Parents come first."""
        ranks = {condition.child: rank for rank, condition in enumerate(self.in_order)}
        runs: list[tuple[Condition, slice]] = []
        for item in sorted(self.items, key=lambda c: (ranks.get(c.parent, -1), c.parent, c.params, c.child)):
            if runs and item == replace(runs[-1][0], child=runs[-1][1].stop):
                runs[-1] = runs[-1][0], slice(runs[-1][0].child, item.child + 1)
            else:
                runs.append((item, slice(item.child, item.child + 1)))
        return runs

    def with_ancestors(self, columns: Iterable[int]) -> set[int]:
        found = set(columns)
        for condition in reversed(self.in_order):
            if condition.child in found:
                found.add(condition.parent)
        return found

    def parents_first(self, columns: Iterable[int]) -> list[int]:
        ranks = {condition.child: rank for rank, condition in enumerate(self.in_order)}
        return sorted(columns, key=lambda column: (ranks.get(column, -1), column))

    def among(self, columns: Sequence[int]) -> "Conditions":
        """Those of these parameters, which must include their ancestors, numbered by their place in `columns`."""
        places = {column: place for place, column in enumerate(columns)}
        kept = (item for item in self.items if item.child in places)
        return Conditions(tuple(Condition(places[item.child], places[item.parent], item.params) for item in kept))
