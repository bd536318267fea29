"""Arithmetic on parameters, for a batch of points at once, with its gradients."""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.space.terms import Term

_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod, "**": np.power}
# The gradients of `result = a OPERATOR b` along a and along b.
_DERIVATIVES: dict[str, Callable[[Any, Any, Any], tuple[Any, Any]]] = {
    "*": lambda a, b, _result: (b, a),
    "/": lambda _a, b, result: (1 / b, -result / b),
    "%": lambda a, b, _result: (1.0, -np.floor(a / b)),
    "**": lambda a, b, result: (b * a ** (b - 1), result * np.log(np.abs(a) + (a == 0))),
}


class Step(NamedTuple):
    kind: str  # "number", "name", "term" or an operator
    first: int = 0  # a name's column, or the place of an operator's left operand among the steps
    second: int = 0
    number: float = 0.0
    term: Term | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        return self.term.columns if self.term else (self.first,) if self.kind == "name" else ()

    def renumbered(self, columns: dict[int, int]) -> "Step":
        if self.term:
            return self._replace(term=replace(self.term, columns=tuple(columns[at] for at in self.term.columns)))
        return self._replace(first=columns[self.first]) if self.kind == "name" else self


@dataclass(frozen=True)
class Expression:
    """Steps that each use only earlier ones. The last gives the value."""

    steps: tuple[Step, ...]

    @property
    def columns(self) -> set[int]:
        return {column for step in self.steps for column in step.columns}

    def is_linear_in(self, columns: Container[int]) -> bool:
        varies: list[bool] = []
        for step in self.steps:
            if (kind := step.kind) not in _OPERATIONS:
                varies.append(any(column in columns for column in step.columns))
                continue
            a, b = varies[step.first], varies[step.second]
            if {"*": a and b, "/": b, "%": a or b, "**": a or b}.get(kind):
                return False
            varies.append(a or b)
        return True

    def evaluate(self, numbers: Floats) -> list[Any]:
        """The result of every step, for points in rows."""
        results: list[Any] = []
        for kind, first, second, number, term in self.steps:
            if kind in _OPERATIONS:
                results.append(_OPERATIONS[kind](results[first], results[second]))
            elif term:
                results.append(term.evaluate(numbers))
            else:
                results.append(numbers[:, first] if kind == "name" else np.float64(number))
        return results

    def add_gradients(self, numbers: Floats, results: list[Any], weight: float, gradients: Floats) -> None:
        """Add `weight` times the gradient to `gradients`, by the chain rule from the last step backwards."""
        weights: dict[int, Any] = {len(self.steps) - 1: weight}
        for place in reversed(range(len(self.steps))):
            kind, first, second, _, term = self.steps[place]
            own = weights.pop(place)
            if kind in ("+", "-"):  # most steps, so spared the multiplications
                weights[first], weights[second] = own, own if kind == "+" else -own
            elif kind == "name":
                gradients[:, first] += own
            elif term:
                term.add_gradients(numbers, own, gradients)
            elif kind != "number":
                along_first, along_second = _DERIVATIVES[kind](results[first], results[second], results[place])
                weights[first], weights[second] = own * along_first, own * along_second

    def renumbered(self, columns: dict[int, int]) -> "Expression":
        return Expression(tuple(step.renumbered(columns) for step in self.steps))
