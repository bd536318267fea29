"""How the answer of a function that takes many points at once is read."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.local.values import as_numbers, by_name
from swarmeda.parsing.quoting import quote
from swarmeda.spec.metrics import MetricSchema


def read_arrays(outcome: Any, count: int, metric_schema: MetricSchema) -> tuple[Floats, Floats]:
    """The values and the constraints, of a job without `metrics`."""
    constraints = len(metric_schema.names) - 1
    try:
        if not constraints:
            return _copied(outcome).reshape(count), np.empty((count, 0))
        values, limits = outcome
        limits = _copied(limits)
        if limits.shape != (count, constraints) and (constraints, limits.shape) != (1, (count,)):
            raise ValueError(f"the constraints have shape {limits.shape}")
        return _copied(values).reshape(count), limits.reshape(count, constraints)
    except (TypeError, ValueError) as error:
        wanted = f"{count} values" + (f" and a {count} × {constraints} array of constraints" if constraints else "")
        raise TypeError(f"for {count} points, a vectorized function must return {wanted}: {error}") from None


def read_columns(outcome: Any, count: int, matched: tuple[str, ...]) -> dict[str, Floats]:
    """Of a dict of arrays, or a DataFrame. A matched metric has a row of numbers for each point."""
    wanted = f"for {count} points, a vectorized function must return a dict with an array of {count} for each metric"
    if not hasattr(outcome, "items"):
        raise TypeError(f"{wanted}, not {quote(outcome)}")
    columns = {}
    for name, column in by_name(outcome).items():
        try:
            numbers = _copied(column)
            if name in matched and len(numbers) != count:
                raise ValueError(f"has the shape {numbers.shape}, and needs a row for each point")
            columns[name] = numbers.reshape((count, -1) if name in ("constraints", *matched) else count)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{wanted}: {quote(name)}: {error}") from None
    return columns


def _copied(numbers: Any) -> Floats:
    """The function may reuse its array. What is masked or missing becomes NaN."""
    if type(numbers) is np.ndarray and numbers.dtype != object:
        return numbers.astype(float)
    return np.array(as_numbers(numbers)).reshape(np.shape(np.array(numbers, object)))
