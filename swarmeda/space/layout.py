"""Which params belong to which parameter."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.space.axis import Axis
from swarmeda.space.compound import Arrangement, Compound, ListOf, Order
from swarmeda.space.max_change import MaxChange

Kind = Axis | Compound


@dataclass(frozen=True)
class Layout:
    """Parameters in a fixed order. A single value takes one param, and a compound parameter a run of them."""

    kinds: tuple[Kind, ...]
    names: tuple[str, ...]

    @cached_property
    def parameters(self) -> dict[str, Kind]:
        return dict(zip(self.names, self.kinds, strict=True))

    @cached_property
    def columns(self) -> dict[str, slice]:
        ends = itertools.accumulate(
            (kind.length if isinstance(kind, Compound) else 1 for kind in self.kinds), initial=0
        )
        return dict(zip(self.names, itertools.starmap(slice, itertools.pairwise(ends)), strict=True))

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        runs = ([kind.axis] * kind.length if isinstance(kind, Compound) else [kind] for kind in self.kinds)
        return tuple(itertools.chain(*runs))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        runs = (kind.labels(name) if isinstance(kind, Compound) else [name] for name, kind in self.parameters.items())
        return tuple(itertools.chain(*runs))

    @cached_property
    def inactive(self) -> Floats:
        return np.hstack([kind.inactive for kind in self.kinds], dtype=float)

    @cached_property
    def arrangements(self) -> Sequence[tuple[Arrangement, slice]]:
        """The orders and subsets, with the columns of their params."""
        return [(kind, self.columns[name]) for name, kind in self.parameters.items() if isinstance(kind, Arrangement)]

    @cached_property
    def lists(self) -> Sequence[tuple[ListOf, slice]]:
        return [(kind, self.columns[name]) for name, kind in self.parameters.items() if isinstance(kind, ListOf)]

    @cached_property
    def orders(self) -> Sequence[slice]:
        return [own for kind, own in self.arrangements if isinstance(kind, Order)]

    @cached_property
    def max_changes(self) -> dict[str, tuple[MaxChange, slice]]:
        """By name, the lists whose `max_change` forbids something."""
        return {
            name: (MaxChange(kind.axis, kind.length, kind.max_change), self.columns[name])
            for name, kind in self.parameters.items()
            if isinstance(kind, ListOf) and kind.max_change is not None
            if kind.length > 1 and kind.max_change < kind.axis.high - kind.axis.low
        }
