"""Choices are JSON values, and are compared as JSON compares them."""

from collections.abc import Hashable
from typing import Any

import numpy as np

MAX_NESTING = 16  # of lists and objects in a choice


def identity(choice: Any, depth: int = 0) -> Hashable:
    """Equal for equal values. Python takes True for 1, and JSON does not."""
    if type(choice) in (str, int):  # most are, and an order has many
        return False, choice
    if depth > MAX_NESTING:
        return object()  # no choice is like it
    if isinstance(choice, np.generic | np.ndarray):
        choice = choice.tolist()
    if isinstance(choice, list | tuple):
        return "list", tuple(identity(item, depth + 1) for item in choice)
    if isinstance(choice, dict):
        return "object", frozenset((key, identity(item, depth + 1)) for key, item in choice.items())
    return isinstance(choice, bool), choice if isinstance(choice, Hashable) else id(choice)
