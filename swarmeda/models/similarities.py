"""The ways in which two orders, subsets or assignments can be alike, each as a set of features.

Two orders may share neighbours, successors, places, precedences or near ranks. Two subsets or assignments may share
each item's choice, or which items go together. A Gaussian process needs the squared distances between the features of
points. A linear model needs the features themselves.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial.distance import cdist

from swarmeda.core.arrays import Floats, Ints
from swarmeda.operators.moves import Assignment, Order, Rounded, Structure
from swarmeda.operators.neighbourhood import Neighbourhood

Measure = Callable[[Rounded], NDArray[Any]]  # gives a number, or a row of numbers, for each point

_MAX_LISTED_PAIRS = 64  # items. With more, a feature for each pair takes too long
_MAX_STRUCTURES = 6  # the largest. The others are compared as plain coordinates
_MAX_PLAIN_GROUPS = 8  # of coordinates, each with a weight of its own


class Similarity(ABC):
    """`size` is the number of its features."""

    def __init__(self, name: str, size: int, encode: Measure) -> None:
        self.name, self.size, self.encode = name, size, encode

    @abstractmethod
    def distances_to(self, others: Rounded) -> Measure:
        """The function that gives each point's squared distances to the `others`."""

    @abstractmethod
    def features(self, points: Rounded) -> Any:
        """A row for each point, as an array or a sparse one."""

    @abstractmethod
    def linear(self, weights: Floats) -> Measure:
        """The function that sums each point's features with these weights."""


class Vectors(Similarity):
    """`encode` lists the features in full. They are whole numbers, so that sums of products are exact."""

    def distances_to(self, others: Rounded) -> Measure:
        return _square_distances(self.encode, others)

    def features(self, points: Rounded) -> Any:
        return self.encode(points)

    def linear(self, weights: Floats) -> Measure:
        single = weights.astype(np.float32)
        return lambda points: self.encode(points) @ single


class Coordinates(Vectors):
    """Real numbers. Their distances are summed term by term, since a converged float differs only in its last bits."""

    def distances_to(self, others: Rounded) -> Measure:
        vectors = self.encode(others)
        return lambda points: cdist(self.encode(points), vectors, "sqeuclidean")


class Indicators(Similarity):
    """Of its features, one for each item is 1 and the rest are 0. `encode` gives the numbers of those that are 1."""

    def distances_to(self, others: Rounded) -> Measure:
        theirs = self.encode(others)
        # The table has a row for each feature that the others have, and the empty row 0 for all the rest.
        rows = np.zeros(self.size, np.int32)
        rows[theirs] = 1
        used = np.flatnonzero(rows > 0)
        rows[used] = np.arange(1, len(used) + 1)
        table = np.zeros((len(used) + 1, len(others)), np.int16)
        table[rows[theirs], np.arange(len(others))[:, None]] = 2

        def distances(points: Rounded) -> NDArray[Any]:
            own = theirs if points is others else self.encode(points)
            return np.asarray(2 * own.shape[1] - _one_hot(rows[own], len(table)) @ table)

        return distances

    def features(self, points: Rounded) -> Any:
        return _one_hot(self.encode(points), self.size)

    def linear(self, weights: Floats) -> Measure:
        return lambda points: weights[self.encode(points)].sum(axis=1)


class BitPairs(Similarity):
    """For each two of the bits that `encode` gives, whether they are equal. Its sums need no list of the pairs."""

    def __init__(self, name: str, items: int, encode: Measure) -> None:
        super().__init__(name, items * (items - 1) // 2, encode)
        self.items = items

    def distances_to(self, others: Rounded) -> Measure:
        hamming = _square_distances(self.encode, others)
        return lambda points: (differing := hamming(points)) * (self.items - differing)

    def features(self, points: Rounded) -> Any:
        return _compare_pairs(np.equal, self.encode(points))

    def linear(self, weights: Floats) -> Measure:
        matrix = np.zeros((self.items, self.items), np.float32)
        matrix[_pairs(self.items)] = weights / 2
        constant = weights.sum() / 2

        def total(points: Rounded) -> Floats:
            signs = 2 * self.encode(points) - 1
            return np.asarray(((signs @ matrix) * signs).sum(axis=1) + constant)

        return total


def similarities(neighbourhood: Neighbourhood) -> list[Similarity]:
    """Those of each structure, and the plain distance in each of the other parameters."""
    cube, plain = neighbourhood.cube, neighbourhood.others.copy()
    by_size = sorted(neighbourhood.structures, key=lambda structure: -structure.items)
    found = [similarity for structure in by_size[:_MAX_STRUCTURES] for similarity in _of_structure(structure)]
    for structure in by_size[_MAX_STRUCTURES:]:
        plain[structure.columns] = True
    columns = np.flatnonzero(plain)
    parameters = np.unique(cube.parameter_index[columns], return_inverse=True)[1]
    groups = parameters * _MAX_PLAIN_GROUPS // (parameters.max(initial=0) + 1)

    def scaled(own: Ints, points: Rounded) -> Floats:
        return cube.scale(points)[:, own]

    for own in (columns[groups == group] for group in np.unique(groups)):
        found.append(Coordinates("plain", len(own), partial(scaled, own)))
    return found


def _of_structure(structure: Structure) -> list[Similarity]:
    columns, items = structure.columns, structure.items
    pairs, has_few_pairs = items * (items - 1) // 2, 2 < items <= _MAX_LISTED_PAIRS

    def bits(points: Rounded) -> NDArray[Any]:
        return points[:, columns].astype(np.float32)  # twice as fast as double precision, and it counts exactly

    found: list[Similarity]
    if isinstance(structure, Order):
        offsets = items * np.arange(items)
        found = [
            Vectors("ranks", items, lambda points: points[:, columns].astype(float)),
            Indicators("places", items**2, lambda points: points[:, columns].astype(np.int64) + offsets),
            Indicators("neighbours", items**2, lambda points: _edges(points[:, columns], directed=False)),
            Indicators("successors", items**2, lambda points: _edges(points[:, columns], directed=True)),
        ]
        if has_few_pairs:
            found.append(Vectors("precedences", pairs, lambda points: _compare_pairs(np.less, points[:, columns])))
        return found if items > 2 else found[:1]
    found = [Vectors("choices", columns.stop - columns.start, bits)]
    if isinstance(structure, Assignment) and structure.groups > 2:
        labels = structure.labels
        together = Vectors("together", pairs, lambda points: _compare_pairs(np.equal, labels(points[:, columns])))
        return [*found, together] if has_few_pairs else found
    return [*found, BitPairs("together", items, bits)] if items > 2 else found


def _square_distances(encode: Measure, others: Rounded) -> Measure:
    vectors = encode(others)
    norms = np.einsum("ij,ij->i", vectors, vectors)

    def distances(points: Rounded) -> NDArray[Any]:
        own = vectors if points is others else encode(points)
        total = own @ vectors.T
        total *= -2
        total += norms
        total += np.einsum("ij,ij->i", own, own)[:, None]
        return np.asarray(total)

    return distances


@cache
def _pairs(items: int) -> tuple[Ints, Ints]:
    return np.triu_indices(items, 1)


def _compare_pairs(compare: np.ufunc, values: Rounded) -> NDArray[Any]:
    first, second = _pairs(values.shape[1])
    by_item = np.ascontiguousarray(values.T, np.int16)
    return np.asarray(compare(by_item[first], by_item[second]).astype(np.float32).T)


def _edges(positions: Rounded, directed: bool) -> Ints:
    """The last item counts as a neighbour of the first."""
    count, items = positions.shape
    sequences = np.empty((count, items + 1), np.int32)
    sequences[np.arange(count)[:, None], positions.astype(np.int64)] = np.arange(items)
    sequences[:, -1] = sequences[:, 0]
    first, second = sequences[:, :-1], sequences[:, 1:]
    if not directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    return (first * items + second).astype(np.int64)


def _one_hot(numbers: NDArray[Any], size: int) -> Any:
    starts = np.arange(0, numbers.size + 1, numbers.shape[1], dtype=numbers.dtype)
    return sparse.csr_array((np.ones(numbers.size, np.int16), numbers.ravel(), starts), shape=(len(numbers), size))
