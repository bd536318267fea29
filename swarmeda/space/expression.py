"""Arithmetic on parameters, for a batch of points at once, with its slopes."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats

_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod, "**": np.power}
# The slopes of `result = a OPERATOR b` along a and along b.
_SLOPES: dict[str, Callable[[Any, Any, Any], tuple[Any, Any]]] = {
    "*": lambda a, b, _result: (b, a),
    "/": lambda _a, b, result: (1 / b, -result / b),
    "%": lambda a, b, _result: (1.0, -np.floor(a / b)),
    "**": lambda a, b, result: (b * a ** (b - 1), result * np.log(np.abs(a) + (a == 0))),
}


class Step(NamedTuple):
    kind: str  # "number", "name" or an operator
    first: int = 0  # a name's column, or the place of an operator's left operand among the steps
    second: int = 0
    number: float = 0.0


@dataclass(frozen=True)
class Expression:
    """Steps that each use only earlier ones. The last gives the value."""

    steps: tuple[Step, ...]

    @property
    def columns(self) -> set[int]:
        return {step.first for step in self.steps if step.kind == "name"}

    def is_linear_in(self, columns: Container[int]) -> bool:
        varies: list[bool] = []
        for kind, first, second, _ in self.steps:
            if kind not in _OPERATIONS:
                varies.append(kind == "name" and first in columns)
                continue
            a, b = varies[first], varies[second]
            if {"*": a and b, "/": b, "%": a or b, "**": a or b}.get(kind):
                return False
            varies.append(a or b)
        return True

    def evaluate(self, numbers: Floats) -> list[Any]:
        """The result of every step, for points in rows."""
        results: list[Any] = []
        for kind, first, second, number in self.steps:
            if kind in _OPERATIONS:
                results.append(_OPERATIONS[kind](results[first], results[second]))
            else:
                results.append(numbers[:, first] if kind == "name" else np.float64(number))
        return results

    def add_slopes(self, results: list[Any], weight: float, slopes: Floats) -> None:
        """Add `weight` times the gradient to `slopes`, by the chain rule from the last step backwards."""
        weights: dict[int, Any] = {len(self.steps) - 1: weight}
        for place in reversed(range(len(self.steps))):
            kind, first, second, _ = self.steps[place]
            own = weights.pop(place)
            if kind in ("+", "-"):  # most steps, so spared the multiplications
                weights[first], weights[second] = own, own if kind == "+" else -own
            elif kind == "name":
                slopes[:, first] += own
            elif kind != "number":
                along_first, along_second = _SLOPES[kind](results[first], results[second], results[place])
                weights[first], weights[second] = own * along_first, own * along_second

    def renumbered(self, columns: dict[int, int]) -> "Expression":
        steps = (step._replace(first=columns[step.first]) if step.kind == "name" else step for step in self.steps)
        return Expression(tuple(steps))
