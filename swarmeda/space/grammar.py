"""Reads the text of a rule into comparisons of expressions. Nothing in it is ever run as code."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import NoReturn

from swarmeda.parsing.validation import quote, suggest
from swarmeda.space.expression import Expression, Step

MAX_NESTING = 30  # far more than a person writes, and far less than Python's stack allows

_COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d][\w.]*|`[^`]+`)|\*\*|[<>=!]=|\S"
)
_CURES = {
    "=": "write == for an equality",
    "^": "write ** for a power",
    "≤": "write <=",
    "≥": "write >=",
    ",": "write decimals with a point, and no thousands separator",
    "[": "parameters of `bounds` are named x0, x1, …",
    **dict.fromkeys(("and", "&"), "write each part as a rule of its own"),
    **dict.fromkeys("'\"", "rules compare numbers, and `when` makes a parameter depend on a choice"),
}


def parse(text: str, columns: Mapping[str, int]) -> list[tuple[Expression, str, Expression]]:
    """One comparison, or several for a chain such as `0 <= a - b <= 5`. A ValueError says what is wrong."""
    return _Parser(text, columns).rule()


class _Parser:
    """Recursive descent, with Python's precedence. Each level appends its steps and returns its result's place."""

    def __init__(self, text: str, columns: Mapping[str, int]) -> None:
        self._tokens = list(_TOKEN.finditer(text))
        self._columns = columns
        self._position = 0
        self._steps: list[Step] = []

    def rule(self) -> list[tuple[Expression, str, Expression]]:
        sides, signs = [self._side()], []
        while sign := self._take(*_COMPARISONS):
            signs.append(sign)
            sides.append(self._side())
        if self._next:
            self._expected("an operator (+ - * / ** %) or a comparison")
        if not signs:
            raise ValueError(f"compares nothing: use one of {' '.join(_COMPARISONS)}, as in 'a + b <= 1'")
        return [(left, sign, right) for sign, (left, right) in zip(signs, itertools.pairwise(sides), strict=True)]

    def _side(self) -> Expression:
        self._steps = []
        self._sum(0)
        return Expression(tuple(self._steps))

    def _sum(self, depth: int) -> int:
        place = self._product(depth)
        while operator := self._take("+", "-"):
            place = self._add(Step(operator, place, self._product(depth)))
        return place

    def _product(self, depth: int) -> int:
        place = self._signed(depth)
        while operator := self._take("*", "/", "%"):
            place = self._add(Step(operator, place, self._signed(depth)))
        return place

    def _signed(self, depth: int) -> int:
        if depth > MAX_NESTING:
            raise ValueError(f"nests more than {MAX_NESTING} deep: simplify it")
        if sign := self._take("+", "-"):
            return self._add(Step(sign, self._add(Step("number")), self._signed(depth + 1)))
        place = self._atom(depth)
        return self._add(Step("**", place, self._signed(depth + 1))) if self._take("**") else place

    def _atom(self, depth: int) -> int:
        if self._take("("):
            place = self._sum(depth + 1)
            if not self._take(")"):
                self._expected("a closing bracket")
            return place
        word = self._next
        kind = self._tokens[self._position].lastgroup if word else None
        if kind is None:
            self._expected("a name, a number or a bracket")
        self._position += 1
        if kind == "number":
            if not math.isfinite(float(word)):
                raise ValueError(f"{quote(word)} is too large a number")
            return self._add(Step("number", number=float(word)))
        name = word.strip("`")
        if name in self._columns:
            return self._add(Step("name", self._columns[name]))
        if self._next == "(":
            raise ValueError(f"calls {quote(name)}, and rules have no functions: use + - * / ** % and brackets")
        for known in self._columns:
            if known.startswith(name) and re.match(r"[^\w.]", known[len(name) :]):
                raise ValueError(f"unknown parameter {quote(name)}: write `{known}` between backticks")
        raise ValueError(f"unknown parameter {quote(name)}: {suggest(name, self._columns)}")

    @property
    def _next(self) -> str:
        return self._tokens[self._position][0] if self._position < len(self._tokens) else ""

    def _take(self, *words: str) -> str:
        if (word := self._next) not in words:
            return ""
        self._position += 1
        return word

    def _add(self, step: Step) -> int:
        self._steps.append(step)
        return len(self._steps) - 1

    def _expected(self, what: str) -> NoReturn:
        if not self._next:
            raise ValueError(f"cannot be parsed: it ends where {what} should come")
        cure = _CURES.get(self._next, f"{what} should come there")
        column = self._tokens[self._position].start() + 1
        raise ValueError(f"cannot be parsed at {quote(self._next)}, character {column}: {cure}")
