"""Many draws from one fixed, discrete distribution."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints

_TICKETS = 2**16


class Lottery:
    """Shares out 65,536 tickets by weight, so that a draw is one look-up and not a search."""

    def __init__(self, weights: Floats) -> None:
        ends = np.rint(weights.cumsum() / weights.sum() * _TICKETS).astype(np.int64)
        outcomes = np.arange(len(weights), dtype=np.min_scalar_type(len(weights)))
        self._owners = outcomes.repeat(np.diff(ends, prepend=0))

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        tickets = rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count]  # four from each 64 bits
        return self._owners.take(tickets).astype(np.int64)
