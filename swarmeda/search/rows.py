"""Trace rows. Their statistics are worked out for many generations at once, which is several times cheaper."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats

Row = dict[str, Any]

_MAX_WAITING = 10_000  # about how many values are held


class Rows:
    """The rows that the driver has not taken yet."""

    def __init__(self, sign: float) -> None:
        self.sign = sign
        self._complete: list[Row] = []
        self._waiting: list[tuple[Row, Floats]] = []

    def add(self, row: Row, values: Floats) -> None:
        """`values` are the generation's, to be minimized, and infinite where they failed."""
        self._waiting.append((row, values))
        if len(self._waiting) * len(values) >= _MAX_WAITING:
            self._summarize_waiting()

    def add_many(self, rows: list[Row], values: Floats) -> None:
        """With a line of `values` for each."""
        self._summarize_waiting()
        summarize(rows, values, self.sign)
        self._complete += rows

    def take(self) -> list[Row]:
        self._summarize_waiting()
        rows, self._complete = self._complete, []
        return rows

    def _summarize_waiting(self) -> None:
        for _, group in itertools.groupby(self._waiting, lambda pair: len(pair[1])):
            rows, values = zip(*group, strict=True)
            summarize(rows, np.array(values), self.sign)
            self._complete += rows
        self._waiting.clear()


def summarize(rows: Sequence[Row], values: Floats, sign: float) -> None:
    """Fill in each row's `mean` and `spread` from its line of `values`, leaving out failures."""
    values = np.sort(values)  # sums round differently in different orders
    failed = values == np.inf
    counts = values.shape[1] - failed.sum(axis=1)
    values[failed] = 0
    # Dividing by a power of two near the largest is exact, and keeps the squares from overflowing or vanishing.
    scales = np.ldexp(0.5, np.frexp(np.abs(values).max(axis=1))[1])
    values /= scales[:, None]
    means = values.sum(axis=1) / np.maximum(counts, 1)
    gaps = np.where(failed, 0, values - means[:, None])
    spreads = np.sqrt((gaps * gaps).sum(axis=1) / np.maximum(counts, 1))
    columns = (column.tolist() for column in (counts, means, spreads, scales))
    for row, count, mean, spread, scale in zip(rows, *columns, strict=True):
        if count:
            row["mean"], row["spread"] = sign * mean * scale, spread * scale
