"""Optuna's distributions as parameters of a space. A choice is represented by its index, since it may be any object."""

import math
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

_MAX_LEVELS = 2**40  # far below the number of steps that floats can tell apart

SHARE = {"type": "float", "low": 0.0, "high": 1.0}


def as_parameter(distribution: BaseDistribution) -> dict[str, Any] | None:
    """None if it has too many steps. It is then searched as a fraction of its range."""
    if isinstance(distribution, CategoricalDistribution):
        return {"type": "categorical", "choices": list(range(len(distribution.choices)))}
    low, high, step, log = _numbers(distribution)
    if step and max(abs(low), abs(high)) / min(step, 1) > _MAX_LEVELS:
        return None
    kind = "int" if isinstance(distribution, IntDistribution) else "float"
    return {"type": kind, "low": low, "high": high, "step": step, "log": log}


def levels(distribution: BaseDistribution) -> range:
    """The values of a parameter on which others may depend. A float has none."""
    if isinstance(distribution, CategoricalDistribution):
        return range(len(distribution.choices))
    if isinstance(distribution, IntDistribution):
        return range(distribution.low, distribution.high + 1, distribution.step)
    return range(0)


def setting_of(value: Any, distribution: BaseDistribution) -> Any:
    number = distribution.to_internal_repr(value)
    return number if isinstance(distribution, FloatDistribution) else int(number)


def value_at(share: float, distribution: BaseDistribution) -> Any:
    """The value at this fraction of the range. A uniform fraction gives Optuna's own random distribution."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[min(int(share * len(distribution.choices)), len(distribution.choices) - 1)]
    low, high, step, log = _numbers(distribution)
    start, end = _ends(distribution)
    value = (1 - share) * start + share * end
    value = math.exp(value) if log else value
    return min(max(low + round((value - low) / step) * step if step else value, low), high)


def share_of(value: Any, distribution: BaseDistribution) -> float:
    start, end = _ends(distribution)
    position = math.log(value) if _numbers(distribution)[3] else value
    return min(max((position - start) / (end - start), 0.0), 1.0) if end > start else 0.5


def _ends(distribution: BaseDistribution) -> tuple[float, float]:
    low, high, step, log = _numbers(distribution)
    start, end = low - (step or 0) / 2, high + (step or 0) / 2
    return (math.log(start), math.log(end)) if log else (start, end)


def _numbers(distribution: BaseDistribution) -> tuple[float, float, float | None, bool]:
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    return distribution.low, distribution.high, distribution.step, distribution.log
