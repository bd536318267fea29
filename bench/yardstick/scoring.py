"""What the suites share. A score rests on the calls that the objective saw, never on what an optimizer reports."""

from collections.abc import Callable
from typing import Any

import numpy as np


class Spent(BaseException):
    """Ends a run from inside the objective, where an optimizer that catches Exception cannot swallow it."""


def share(error: float, largest: float, smallest: float) -> float:
    """The share of the targets from `largest` to `smallest`, ten to a decade, that `error` meets."""
    count = round(10 * np.log10(largest / smallest)) + 1
    return float((error <= np.geomspace(largest, smallest, count)).mean())


def attempt(solve: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return solve(*arguments)
    except Spent:
        return None


def printed(value: float) -> float:
    """A number as a simulator prints it."""
    return float(f"{value:.6g}")
