"""Keeps a job from sending a point twice."""

import numpy as np

from swarmeda.search.repeats.base import Deduplicator, LocalSeenSet, SeenSet
from swarmeda.search.repeats.floats import REMEMBERED, FloatDeduplicator
from swarmeda.search.repeats.grid import GridDeduplicator
from swarmeda.space import Space

__all__ = ["REMEMBERED", "Deduplicator", "LocalSeenSet", "SeenSet", "deduplicator"]


def deduplicator(space: Space, memory: SeenSet, rng: np.random.Generator) -> Deduplicator:
    return (GridDeduplicator if space.discrete else FloatDeduplicator)(space, memory, rng)
