"""Ranks a generation of CMA-ES by an augmented Lagrangian, after Atamna, Auger and Hansen (2016).

One penalty on the summed violation leaves a sharp ridge along an equality, on which a distribution shrinks and stalls.
With a multiplier for each constraint, the optimum is the bottom of a smooth bowl instead. It is used only where a
metric is held from both sides: on constraints with kinks of their own, such as a maximum, the one penalty does better.
"""

import math

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.state import Stateful

_FIRST_WEIGHT = 10.0  # with every value in units of its range, the constraints come first but do not hide the objective
_DAMPING = 12  # generations over which a multiplier follows its constraint
_RATE = 0.9  # at which the logarithm of a weight adapts, over the root of the dimensions
_ASTRIDE = 0.35  # how far a generation should be from a boundary that holds it, in its own deviations
_FURTHEST = 2.0  # beyond this, a greater distance does not hasten the weight
_FEWEST = 3  # results to take a deviation from
_LARGEST = 1e100


class Lagrangian(Stateful):
    saved = ("table", "units", "multipliers", "weights")

    def __init__(self, problem: Problem) -> None:
        self.rate = _RATE / math.sqrt(problem.dimensions)
        self.count = problem.constraints if problem.bands else 0
        self.forget()

    def forget(self) -> None:
        self.table: Floats = np.empty((0, 1 + self.count))  # the values of the generation under way
        self.units = np.zeros(1 + self.count)  # each value's range in the first generation in which it varied
        self.multipliers, self.weights = np.zeros(self.count), np.full(self.count, _FIRST_WEIGHT)

    def note(self, rows: Ints, values: Floats) -> None:
        if (missing := int(rows.max()) + 1 - len(self.table)) > 0:
            self.table = np.pad(self.table, ((0, missing), (0, 0)))
        self.table[rows] = values

    def order(self, heard: Bools) -> Ints:
        """Of these rows, the best first. It also adapts the multipliers and the weights."""
        table = self.table[np.flatnonzero(heard)]
        ranges = np.nan_to_num(np.fmax.reduce(table) - np.fmin.reduce(table))
        self.units = np.where(self.units > 0, self.units, ranges)
        table = table / np.where(self.units > 0, self.units, np.inf)
        values, constraints = table[:, 0], table[:, 1:]
        penalties = np.maximum(constraints + self.multipliers / self.weights, 0) ** 2 @ self.weights / 2
        measured = constraints[np.isfinite(penalties)]
        if len(measured) >= _FEWEST:
            self._adapt(measured.mean(axis=0), measured.std(axis=0))
        # Points with no value come after the others, and rank by their constraints alone.
        return np.lexsort((penalties, values - np.fmin.reduce(values) + penalties))

    def _adapt(self, middles: Floats, deviations: Floats) -> None:
        holding = middles + self.multipliers / self.weights > 0
        self.multipliers = (self.multipliers + self.weights * middles / _DAMPING).clip(0, _LARGEST)
        distances = np.fmin(np.abs(middles) / deviations, _FURTHEST)
        self.weights = (self.weights * np.exp(self.rate * (distances - _ASTRIDE) * holding)).clip(
            1 / _LARGEST, _LARGEST
        )
