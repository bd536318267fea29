"""A plug-in's attributes as data for `core.state`, which alone would turn a tuple into a list, for example."""

from typing import Any

import numpy as np

_NUMERIC_KINDS = "biufc"


def to_data(item: Any) -> Any:
    """Raises `TypeError` with the name of a type that cannot be saved."""
    kind = type(item)
    if item is None or kind in (bool, int, float, complex, str):
        return item
    if kind is list:
        return [to_data(part) for part in item]
    if kind is tuple:
        return {"tuple": [to_data(part) for part in item]}
    if kind is dict:
        return {"dict": [[to_data(key), to_data(part)] for key, part in item.items()]}
    if kind is np.ndarray or isinstance(item, np.generic):
        if item.dtype.kind not in _NUMERIC_KINDS:
            raise TypeError(f"numpy data of type {item.dtype}")
        return item if kind is np.ndarray else {"scalar": np.array([item])}
    raise TypeError(f"an object of type {kind.__name__}")


def from_data(data: Any) -> Any:
    match data:
        case list():
            return [from_data(part) for part in data]
        case {"tuple": parts}:
            return tuple(from_data(part) for part in parts)
        case {"dict": pairs}:
            return {from_data(key): from_data(part) for key, part in pairs}
        case {"scalar": array}:
            return array[0]
    return data
