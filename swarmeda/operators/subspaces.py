"""Subspaces of a problem's box, each with a smaller problem of its own: a few of the parameters, or smooth curves."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.tuning.subspaces import ScreeningTuning, SmoothnessTuning

_MAX_OTHERS = 20  # coordinates beside the curves that are searched with them. If there are more, they all stay fixed


def is_number(problem: Problem) -> Bools:
    """Which coordinates are floats, or have more levels than a bool."""
    return problem.is_continuous | (problem.levels > 2)


def has_many_numbers(problem: Problem) -> bool:
    return int(np.count_nonzero(is_number(problem))) >= ScreeningTuning.MIN_NUMBERS


def possible_curves(problem: Problem) -> list[Ints]:
    """The coordinates of each long list of numbers. With no such list, many numbers in a row may still be a curve."""
    numbers, columns = is_number(problem), np.arange(problem.dimensions)
    lists = [columns[each] for each in problem.lists if numbers[each].all()]
    lists = [each for each in lists if len(each) >= SmoothnessTuning.MIN_LENGTH]
    return lists or ([columns[numbers]] if has_many_numbers(problem) else [])


def cosines(length: int, count: int) -> Floats:
    """The first rows of the discrete cosine transform, each with a root mean square of 1."""
    rows = np.cos(np.pi * np.arange(count)[:, None] * (np.arange(length) + 0.5) / length)
    return rows / np.sqrt((rows**2).mean(axis=1, keepdims=True))


class Subspace(ABC):
    """It passes through `base`. Its own coordinates are called `reduced`."""

    def __init__(self, whole: Problem, base: Floats, columns: Ints) -> None:
        """`columns` are the coordinates that it takes over as they are. They come first."""
        self.whole, self.base, self.columns = whole, base, columns

    @abstractmethod
    def problem(self, **fields: Any) -> Problem: ...

    def embed(self, reduced: Floats) -> Floats:
        points = np.tile(self.base, (len(reduced), 1))
        points[:, self.columns] = reduced[:, : len(self.columns)]
        return points

    def _shared_fields(self) -> dict[str, Any]:
        whole = self.whole
        kept = [(int(self.columns.searchsorted(each.start)), each) for each in whole.categories]
        categories = (slice(at, at + each.stop - each.start) for at, each in kept if each.start in self.columns)
        fields = {name: getattr(whole, name) for name in ("parallelism", "constraints", "bands")}
        return fields | {"categories": tuple(categories)}


class AxisSubspace(Subspace):
    """Some parameters vary, and the others stay as in `base`."""

    def problem(self, **fields: Any) -> Problem:
        whole, columns, rules = self.whole, self.columns, self.whole.rules
        return Problem(
            low=whole.low[columns],
            high=whole.high[columns],
            levels=whole.levels[columns],
            snap=lambda reduced: whole.snap(self.embed(reduced))[:, columns],
            round=lambda reduced: whole.round(self.embed(reduced))[:, columns],
            rules=None if rules is None else lambda reduced: rules(self.embed(reduced)),
            **self._shared_fields(),
            **fields,
        )


class CurveSubspace(Subspace):
    """Each curve is `base` plus a change that is linear between evenly spaced knots.

    Its problem has no rules. The search moves each whole point into them, as it does for any other solver.
    """

    def __init__(self, whole: Problem, base: Floats, knots: int) -> None:
        curves = possible_curves(whole)
        others = np.setdiff1d(np.arange(whole.dimensions), np.concatenate(curves))
        super().__init__(whole, base, others if len(others) <= _MAX_OTHERS else others[:0])
        width, blocks, starts = whole.high - whole.low, [], []
        for curve in curves:
            count = min(knots, len(curve) // 2)
            block = np.zeros((count, whole.dimensions))
            entries, places = np.linspace(0, 1, len(curve)), np.linspace(0, 1, count)
            block[:, curve] = [np.interp(entries, places, hat) for hat in np.eye(count)]
            starts.append(np.interp(places, entries, ((base - whole.low) / width)[curve]))
            blocks.append(block * width)
        self.basis, self._knots = np.vstack(blocks), np.concatenate(starts)
        self.origin = np.concatenate((base[self.columns], self._knots))  # `base`, in reduced coordinates

    def problem(self, **fields: Any) -> Problem:
        whole, columns, knots = self.whole, self.columns, len(self.basis)
        return Problem(
            low=np.append(whole.low[columns], np.zeros(knots)),
            high=np.append(whole.high[columns], np.ones(knots)),
            levels=np.append(whole.levels[columns], np.zeros(knots, whole.levels.dtype)),
            snap=self._round,
            round=self._round,
            **self._shared_fields(),
            **fields,
        )

    def embed(self, reduced: Floats) -> Floats:
        points = super().embed(reduced) + (reduced[:, len(self.columns) :] - self._knots) @ self.basis
        return points.clip(self.whole.low, self.whole.high)

    def _round(self, reduced: Floats) -> Floats:
        others = self.whole.round(super().embed(reduced))[:, self.columns]
        return np.hstack((others, reduced[:, len(self.columns) :].clip(0, 1)))
