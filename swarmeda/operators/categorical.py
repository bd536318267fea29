"""Many draws from one fixed, discrete distribution."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints

_TABLE_SIZE = 2**16


class CategoricalSampler:
    """Fills a table of 65,536 entries in proportion to the weights, so that a draw is one look-up and not a search."""

    def __init__(self, weights: Floats) -> None:
        ends = np.rint(weights.cumsum() / weights.sum() * _TABLE_SIZE).astype(np.int64)
        outcomes = np.arange(len(weights), dtype=np.min_scalar_type(len(weights)))
        self._table = outcomes.repeat(np.diff(ends, prepend=0))

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        entries = rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count]  # four from each 64 bits
        return self._table.take(entries).astype(np.int64)
