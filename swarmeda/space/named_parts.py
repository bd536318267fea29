"""The params of an order, a subset or a list with `max_change` that rules name.

A repair moves only these, so its cost does not grow with the rest. It keeps what the parameter itself demands of them,
and the other params are then made to fit.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.space.axis import float_axis
from swarmeda.space.block import Comparison
from swarmeda.space.compound import Subset, distinct_positions, ranks_of
from swarmeda.space.expression import Expression, Step
from swarmeda.space.layout import Layout
from swarmeda.space.max_change import MaxChange
from swarmeda.space.terms import LargestChange, Sum, Term

_MAX_CHANGE_COMPARISONS = 50  # for one list


class NamedPart(ABC):
    def __init__(self, own: slice, comparisons: Sequence[Comparison]) -> None:
        self.own = own  # all the parameter's columns
        naming = [(item.rule, at) for item in comparisons for at in item.columns if own.start <= at < own.stop]
        self.columns = sorted({column for _, column in naming})
        self._rule = naming[0][0] if naming else 0
        self._named = np.array(self.columns, int) - own.start

    def implied(self) -> Iterator[Comparison]:
        """What must hold of the named params, so that the others can be made to fit."""
        return iter(())

    @abstractmethod
    def complete(self, before: Floats, repaired: Floats) -> Floats:
        """Takes and returns the parameter's own params. Only the named ones differ between the two."""

    def _compare(self, term: Term, sign: str, number: float) -> Comparison:
        left, right = Expression((Step("term", term=term),)), Expression((Step("number", number=number),))
        return Comparison(self._rule, *((right, "<=", left) if sign == ">=" else (left, sign, right)), implied=True)


class OfOrder(NamedPart):
    def complete(self, before: Floats, repaired: Floats) -> Floats:
        """The other items fill the free positions, in the order that they had."""
        rows, length = np.arange(len(before))[:, None], before.shape[1]
        others = np.delete(np.arange(length), self._named)
        positions, taken = np.empty(before.shape), np.zeros(before.shape, bool)
        positions[:, self._named] = distinct_positions(repaired[:, self._named], length)
        taken[rows, positions[:, self._named].astype(int)] = True
        positions[:, others] = taken.argsort(axis=1, kind="stable")[rows, ranks_of(before[:, others]).astype(int)]
        return positions


class OfSubset(NamedPart):
    def __init__(self, subset: Subset, own: slice, comparisons: Sequence[Comparison]) -> None:
        super().__init__(own, comparisons)
        self._subset = subset
        self._mixer = np.random.default_rng(0).uniform(1, 1000, (2, subset.length))

    def implied(self) -> Iterator[Comparison]:
        named, subset = len(self.columns), self._subset
        chosen = Sum(tuple(self.columns), (1.0,) * named)
        fewest, most = subset.min_size - (subset.length - named), subset.max_size
        if fewest == most:
            yield self._compare(chosen, "==", most)
            return
        if fewest > 0:
            yield self._compare(chosen, ">=", fewest)
        if most < named:
            yield self._compare(chosen, "<=", most)

    def complete(self, before: Floats, repaired: Floats) -> Floats:
        """Other items are added or dropped to keep the size. A hash of the point picks them, to favour none."""
        keys = before + np.sin((before * self._mixer[0]).sum(axis=1, keepdims=True) * self._mixer[1]) / 4
        keys[:, self._named] = 4 * repaired[:, self._named] - 1.5
        return self._subset.decode(keys)


class OfList(NamedPart):
    """A sum names every entry. Of a long list, that makes too many pairs of neighbours for Newton's method to watch.

    It then watches only the entries that rules name one by one, and the list is smoothed around those after each step.
    """

    def __init__(self, max_change: MaxChange, own: slice, comparisons: Sequence[Comparison]) -> None:
        super().__init__(own, comparisons)
        self._max_change = max_change
        self.needs_smoothing = len(self.columns) == max_change.length > _MAX_CHANGE_COMPARISONS
        singly = sorted(set(self.columns) & {step.first for item in comparisons for step in item.steps("name")})
        self._watched = singly if self.needs_smoothing else self.columns
        self._as_floats = MaxChange(
            float_axis(max_change.axis.low, max_change.axis.high), max_change.length, max_change.limit
        )

    def implied(self) -> Iterator[Comparison]:
        pairs = len(self._watched) - 1
        stride = max(1, math.ceil(pairs / _MAX_CHANGE_COMPARISONS))
        runs = [self._watched[start : start + stride + 1] for start in range(0, pairs, stride)]
        for columns in runs + [self.columns] * self.needs_smoothing:
            change = LargestChange(tuple(columns), tuple(np.diff(columns).tolist()))
            yield self._compare(change, "<=", self._max_change.limit)

    def smooth(self, params: Floats) -> Floats:
        """Takes and returns the list's own params, which need not be on its grid."""
        smooth, watched = self._as_floats.repair(params), np.array(self._watched, int) - self.own.start
        pinned = smooth.copy()
        pinned[:, watched] = params[:, watched]
        return self._as_floats.complete(smooth, pinned, watched)

    def complete(self, before: Floats, repaired: Floats) -> Floats:
        return self._max_change.complete(before, repaired, self._named)


def named_parts(layout: Layout, comparisons: Sequence[Comparison]) -> list[NamedPart]:
    parts: list[NamedPart] = [OfList(limit, own, comparisons) for limit, own in layout.max_changes.values()]
    for kind, own in layout.arrangements:
        parts.append(OfSubset(kind, own, comparisons) if isinstance(kind, Subset) else OfOrder(own, comparisons))
    return [part for part in parts if part.columns]
