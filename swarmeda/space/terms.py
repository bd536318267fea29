"""Numbers in a rule that come from several params at once, such as the sum of a list."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Term(ABC):
    columns: tuple[int, ...]
    weights: tuple[float, ...]

    @cached_property
    def _columns(self) -> Ints:
        return np.array(self.columns)

    @cached_property
    def _weights(self) -> Floats:
        return np.array(self.weights, float)

    @abstractmethod
    def evaluate(self, numbers: Floats) -> Floats:
        """For points in rows."""

    @abstractmethod
    def add_gradients(self, numbers: Floats, weight: Any, gradients: Floats) -> None:
        """Adds its gradient times `weight`, which is one number or one for each point."""


class Sum(Term):
    """The columns, each times its weight."""

    def evaluate(self, numbers: Floats) -> Floats:
        # Each row is added up alike, however many there are, so a point is judged the same in every batch.
        return np.asarray(np.multiply(numbers[:, self._columns], self._weights, order="C").sum(axis=1))

    def add_gradients(self, numbers: Floats, weight: Any, gradients: Floats) -> None:
        gradients[:, self._columns] += np.multiply.outer(weight, self._weights)


class LargestChange(Term):
    """The largest difference of one column from the next, each divided by its weight."""

    def evaluate(self, numbers: Floats) -> Floats:
        return np.asarray(np.abs(self._changes(numbers)).max(axis=1))

    def add_gradients(self, numbers: Floats, weight: Any, gradients: Floats) -> None:
        changes, rows = self._changes(numbers), np.arange(len(numbers))
        largest = np.abs(changes).argmax(axis=1)
        derivative = np.copysign(1 / self._weights[largest], changes[rows, largest]) * weight
        gradients[rows, self._columns[largest + 1]] += derivative
        gradients[rows, self._columns[largest]] -= derivative

    def _changes(self, numbers: Floats) -> Floats:
        return (numbers[:, self._columns[1:]] - numbers[:, self._columns[:-1]]) / self._weights


@dataclass(frozen=True)
class ItemAt(Term):
    """The item at one position of an order. The weights are the items."""

    position: int

    def evaluate(self, numbers: Floats) -> Floats:
        return np.asarray(self._weights[np.abs(numbers[:, self._columns] - self.position).argmin(axis=1)])

    def add_gradients(self, numbers: Floats, weight: Any, gradients: Floats) -> None:
        """It has none: it changes only in jumps."""
