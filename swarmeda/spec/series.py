"""Fitting a model to data: the observations of a job's matched metrics, and the residuals of a result.

A result's lists are joined into one *series*, in the order of the metrics. Its residuals are
(series − observation) / sigma, for each observation that is not missing, and the objective is the sum of their squares.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator

from swarmeda.core.arrays import Floats
from swarmeda.parsing.validation import Number, quote, refuse

MAX_SERIES_LENGTH = 200_000  # of all matched metrics together
MAX_RESIDUAL_COLUMNS = 512  # in the history. More residuals are compressed to this many
_ROBUST_SCALE = 2.0  # in sigmas: beyond it, a robust residual's loss grows linearly

_ONE_NUMBER = TypeAdapter[float](Number)


def read_list(given: Any) -> list[float | None]:
    """Quick for long lists. Null, NaN and infinities all become None."""
    try:
        if not isinstance(given, np.ndarray) and not set(map(type, given)) <= {float, int, type(None)}:
            given = [_read_item(item, index) for index, item in enumerate(given)]
        numbers = np.array(given, float)
    except (OverflowError, TypeError):
        raise ValueError("must be a list of numbers") from None
    if numbers.ndim != 1:
        raise ValueError(f"must be a flat list of numbers, and has the shape {numbers.shape}")
    return show_list(numbers)


def _read_item(item: Any, index: int) -> float | None:
    if item is None or isinstance(item, float):
        return item
    try:
        return _ONE_NUMBER.validate_python(item)
    except ValueError:
        refuse((index,), f"is {quote(item)}: give a number, or null where there is none")


def show_list(numbers: Floats) -> list[float | None]:
    finite = np.isfinite(numbers)
    return numbers.tolist() if finite.all() else np.where(finite, numbers.astype(object), None).tolist()  # type: ignore[call-overload]


def is_list(given: Any) -> bool:
    """Also true for a numpy array or a pandas Series."""
    return isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0


def _validate_list(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(given, dict) and "file" in given:
        raise ValueError("names a file, which a server never reads: send the numbers, or use `swarmeda submit`")
    return read_list(given) if is_list(given) else handler(given)


NumberList = Annotated[list[float | None], WrapValidator(_validate_list)]


def number_or_list(number: Any) -> WrapValidator:
    """For a union of this type and a list. pydantic would report an error for each of the two."""
    adapter = TypeAdapter(number)
    return WrapValidator(lambda given, _: _validate_list(given, adapter.validate_python))  # type: ignore[arg-type]


class Matched(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def match(self) -> list[float | None] | None: ...
    @property
    def sigma(self) -> float | list[float | None] | None: ...
    @property
    def robust(self) -> bool: ...


class Observations:
    """Its arrays are as long as a series."""

    def __init__(self, metrics: Sequence[Matched]) -> None:
        values = [np.array(metric.match, float) for metric in metrics]
        ends = np.cumsum([len(each) for each in values]).tolist()
        self.slices = {m.name: slice(end - len(v), end) for m, v, end in zip(metrics, values, ends, strict=True)}
        self.values = np.concatenate(values)
        self.is_observed = ~np.isnan(self.values)
        self.count = int(self.is_observed.sum())
        self.has_sigma = {metric.name: metric.sigma is not None for metric in metrics}
        self.sigma = np.ones(len(self.values))
        self.robust_scale = np.full(len(self.values), np.inf)  # in sigmas
        for metric, own in zip(metrics, values, strict=True):
            if metric.sigma is not None:
                self.sigma[self.slices[metric.name]] = np.array(metric.sigma, float)
            if metric.robust:
                scatter = 1.0 if metric.sigma is not None else _scatter(own[~np.isnan(own)])
                self.robust_scale[self.slices[metric.name]] = _ROBUST_SCALE * scatter

    def __len__(self) -> int:
        return len(self.values)

    def scaled(self, series: Floats) -> Floats:
        """(series − observation) / sigma, and 0 where the observation is missing."""
        return np.where(self.is_observed, (series - self.values) / self.sigma, 0.0)

    def residuals(self, series: Floats) -> Floats:
        """As `scaled`, of one series or of a row of each.

        A robust residual is shrunk so that its square is the pseudo-Huber loss 2c²(√(1 + r²/c²) − 1).
        """
        with np.errstate(all="ignore"):
            scaled = self.scaled(series)
            if np.isfinite(self.robust_scale).any():
                scaled *= np.sqrt(2 / (1 + np.hypot(1, scaled / self.robust_scale)))
        return scaled

    def parts(self, series: Floats) -> dict[str, float]:
        """Each metric's part of the sum of squares. It is NaN if the metric's list has a gap at an observation."""
        residuals = self.residuals(series)
        with np.errstate(over="ignore"):
            return {name: float(np.square(residuals[part]).sum()) for name, part in self.slices.items()}

    def first_gap(self, series: Floats) -> str | None:
        for name, part in self.slices.items():
            if len(gaps := np.flatnonzero(np.isnan(series[part]) & self.is_observed[part])):
                return f"{name} has no number at index {gaps[0]}, where there is an observation"
        return None

    def show(self, series: Floats) -> dict[str, list[float | None]]:
        return {name: show_list(series[part]) for name, part in self.slices.items()}

    @property
    def columns(self) -> int:
        return min(self.count, MAX_RESIDUAL_COLUMNS)

    def compress(self, residuals: Floats) -> Floats:
        """One result's residuals as `columns` numbers: the observed ones, or their CountSketch (Charikar 2002).

        The sketch is linear, and keeps the squared length of any difference of residuals to within about 6%.
        """
        if self.count <= MAX_RESIDUAL_COLUMNS:
            return residuals[self.is_observed]
        buckets, signs = self._sketch
        return np.bincount(buckets, signs * residuals[self.is_observed], MAX_RESIDUAL_COLUMNS)  # type: ignore[return-value]

    @cached_property
    def _sketch(self) -> tuple[Any, Floats]:
        """Stored histories depend on these numbers, so they come from the raw bits, which numpy never changes."""
        bits = np.random.SFC64(0).random_raw(self.count)
        return np.arange(self.count) % MAX_RESIDUAL_COLUMNS, np.where(bits >> np.uint64(63), 1.0, -1.0)


def _scatter(values: Floats) -> float:
    """The noise in a curve, from the median of its second differences, which wild values hardly move."""
    steps = np.abs(np.diff(values, 2)) / math.sqrt(6) if len(values) > 4 else np.abs(values - np.median(values))
    return float(1.4826 * np.median(steps) or steps.mean() or 1.0)
