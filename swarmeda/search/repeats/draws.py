"""The last resort where points cannot be counted: draw them at random, until no new one turns up."""

from collections.abc import Callable

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.space import Space

_LARGEST_LOT = 256
_STRONGEST_SKEW = 50.0
_MAX_IN_VAIN = 2048  # draws in a row; what they all miss is most likely under 0.2% of the space


def draw_untried(
    space: Space, rng: np.random.Generator, params: Floats, rows: list[int], take: Callable[[Floats, int], Floats]
) -> list[int]:
    """Fill these rows of `params` with what `take(candidates, most)` accepts, and return those still unfilled."""
    in_vain = 0
    while rows and in_vain < _MAX_IN_VAIN:
        lot = max(len(rows), min(4 * in_vain, _LARGEST_LOT))
        shares = rng.random((lot, len(space.low)))
        if in_vain >= _LARGEST_LOT:  # even draws never come near a corner, such as that of 30 bits which are all off
            shares **= _STRONGEST_SKEW ** rng.uniform(-1, 1, (lot, 1))
        found = take(space.decode(space.low + (space.high - space.low) * shares), len(rows))
        params[rows[: len(found)]] = found
        rows = rows[len(found) :]
        in_vain = 0 if len(found) else in_vain + lot
    return rows


def close_up(params: Floats, moved: list[int], unfilled: list[int]) -> tuple[Floats, list[int]]:
    """Drop the unfilled rows. A row that takes another's place counts as moved."""
    if not unfilled:
        return params, moved
    params = np.delete(params, unfilled, axis=0)
    return params, [row for row in moved if row < unfilled[0]] + list(range(unfilled[0], len(params)))
