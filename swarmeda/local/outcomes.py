"""How a user's Python function is called, and how its answer is read. `minimize` and the client share it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarmeda.reading.validation import quote

Function = Callable[[Any], Any]


def as_argument(x: Any) -> Any:
    """Functions get an array for `bounds` and a dict for a `space`."""
    return np.array(x, float) if isinstance(x, list) else x


def read_outcome(outcome: Any, constraints: int) -> tuple[float, list[float]]:
    """The value and the constraint values. None is a failed evaluation, as NaN is."""
    if outcome is None or (constraints and isinstance(outcome, float) and not np.isfinite(outcome)):
        return np.nan, [np.nan] * constraints
    try:
        if not constraints:
            return float(unwrapped(outcome)), []
        value, limits = outcome
        limits = np.asarray(limits, float).reshape(constraints)
        return np.nan if value is None else float(unwrapped(value)), limits.tolist()
    except (TypeError, ValueError):
        wanted = f"(value, [{constraints} constraint values])" if constraints else "a number"
        raise TypeError(f"the function must return {wanted}, not {quote(outcome)}") from None


def unwrapped(value: Any) -> Any:
    """An array of one is a number: `x**2` gives one in one dimension, as does a model that predicts for one point."""
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
