"""Numbers and tables from numpy and pandas, read without importing either."""

import math
from collections.abc import Iterable, Mapping, Set
from datetime import date
from numbers import Number
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel

from swarmeda.parsing.quoting import quote

_MISSING = ("NoneType", "MaskedConstant", "NAType", "NaTType")


def single(item: Any) -> Any:
    """An array with one element counts as a number. `x**2` gives such an array in one dimension."""
    if hasattr(item, "tolist") or hasattr(item, "to_numpy"):
        item = _listed(item)
        while isinstance(item, list) and len(item) == 1:
            [item] = item
    return item


def as_number(item: Any) -> float:
    """NaN for whatever stands for a missing number."""
    if isinstance(item, float):
        return float(item)
    item = single(item)
    if type(item).__name__ in _MISSING:
        return math.nan
    try:
        return float(item)
    except OverflowError:
        return math.inf if item > 0 else -math.inf


def as_numbers(items: Any) -> list[float]:
    """Flat, whatever the shape."""
    items = _listed(items)
    if type(items) is list and set(map(type, items)) == {float}:  # a series may have 200,000
        return list(items)
    if isinstance(items, str | bytes | Mapping | Set) or not isinstance(items, Iterable):
        return [as_number(items)]
    return [number for item in items for number in ([item] if type(item) is float else as_numbers(item))]


def _listed(item: Any) -> Any:
    """A masked array's `tolist` gives None where it is masked, while its `item` gives the hidden number."""
    if hasattr(item, "to_numpy") and not hasattr(item, "tolist"):  # a DataFrame
        item = item.to_numpy()
    return item.tolist() if hasattr(item, "tolist") else item


def plainer(item: Any) -> Any:
    """Converts the outermost level to a JSON type, or raises TypeError."""
    if isinstance(item, BaseModel):  # not model_dump, which leaves out a callback's headers and secret
        return {name: getattr(item, name) for name in type(item).model_fields}
    if isinstance(item, Mapping):
        return dict(item)
    if isinstance(item, Set):
        raise TypeError(f"the set {quote(item)} has no order, so the run could not be repeated: use a list")
    if type(item).__name__ in _MISSING:
        return None
    if isinstance(item, date):
        return item.isoformat()
    if isinstance(item, PurePath):
        return str(item)
    if hasattr(item, "lb") and hasattr(item, "ub"):  # scipy's Bounds
        return list(zip(item.lb, item.ub, strict=True))
    if type(listed := _listed(item)) is not type(item):
        return listed
    if isinstance(item, Number):
        return float(item)  # type: ignore[arg-type]
    if isinstance(item, Iterable) and not isinstance(item, bytes):
        return list(item)
    raise TypeError(f"{quote(item)} is not a number, a string, a list or a dict")


def plain(item: Any) -> Any:
    """Converts to JSON's types. What cannot be converted stays, so that the spec's error can name the field."""
    if item is None or type(item) in (str, int, float, bool):
        return item
    if isinstance(item, dict):
        return {key: plain(part) for key, part in item.items()}
    if isinstance(item, list | tuple):
        return [plain(part) for part in item]
    if isinstance(item, str | int | float):  # such as the member of an enum
        return item
    try:
        return plain(plainer(item))
    except (TypeError, ValueError):
        return item


def by_name(item: Any) -> Any:
    """A Series as a dict, where names are wanted."""
    return dict(item.items()) if hasattr(item, "items") else item
