"""What a descent has learnt about the function's curvature: limited-memory BFGS."""

import numpy as np
from scipy.linalg.lapack import dtrtrs

from swarmeda.core.arrays import Bools, Floats
from swarmeda.core.state import Stateful

_PAIRS_PER_DIMENSION = 6  # far more than is usual, since here a slope is dear and arithmetic is not
_RECENT = 10  # steps: the fewest that are kept, and those that tell how sharp the function is nearby
_MAX_NUMBERS = 10_000  # in the steps, which keeps the cost linear in many dimensions
_MIN_COSINE = 1e-10  # between a step and its change of slope; below it, the pair shows no positive curvature


class Curvature(Stateful):
    saved = ("steps", "changes")

    def __init__(self, dimensions: int) -> None:
        self.capacity = max(_RECENT, min(_PAIRS_PER_DIMENSION * dimensions, _MAX_NUMBERS // max(1, dimensions)))
        self.steps: Floats = np.empty((0, dimensions))
        self.changes: Floats = np.empty((0, dimensions))

    def forget(self) -> None:
        self.steps, self.changes = self.steps[:0], self.changes[:0]

    def add(self, step: Floats, change: Floats) -> None:
        """A step, and how much the slope changed over it."""
        self.steps = np.vstack((self.steps[1 - self.capacity :], step))
        self.changes = np.vstack((self.changes[1 - self.capacity :], change))

    def sharpest(self) -> float:
        """The largest second derivative that the latest steps have met, or 0."""
        steps, changes = self.steps[-_RECENT:], self.changes[-_RECENT:]
        products = (steps * changes).sum(axis=1)
        return float(((changes * changes).sum(axis=1) / products)[products > 0].max(initial=0))

    def newton_step(self, slope: Floats, free: Bools) -> Floats | None:
        """The step to the model's minimum over the free coordinates, or None if there is no model."""
        steps, changes, slope = self.steps * free, self.changes * free, slope * free
        products, squares = (steps * changes).sum(axis=1), (changes * changes).sum(axis=1)
        lengths = (steps * steps).sum(axis=1)
        usable = products > _MIN_COSINE * np.sqrt(squares * lengths)
        if not usable.any():
            return None
        steps, changes, products = steps[usable], changes[usable], products[usable]
        # Where it knows nothing, the model is as flat as the flattest step: a long step is corrected at once.
        scale = (lengths[usable] / products).max()
        # The two-loop recursion, as two triangular solves.
        triangle = steps @ changes.T
        first = dtrtrs(triangle, steps @ slope)[0]
        inner = scale * (slope - first @ changes)
        second = dtrtrs(triangle, products * first - changes @ inner, trans=1)[0]
        return -(inner + second @ steps)
