"""Choices are JSON values, and are compared as JSON compares them."""

from collections.abc import Hashable
from typing import Any

import numpy as np


def identity(choice: Any) -> Hashable:
    """Equal for equal values. Python takes True for 1, and JSON does not."""
    if isinstance(choice, np.generic | np.ndarray):
        choice = choice.tolist()
    if isinstance(choice, list | tuple):
        return "list", tuple(map(identity, choice))
    if isinstance(choice, dict):
        return "object", frozenset((key, identity(item)) for key, item in choice.items())
    return isinstance(choice, bool), choice if isinstance(choice, Hashable) else id(choice)
