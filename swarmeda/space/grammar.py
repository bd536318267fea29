"""Reads the text of a rule into comparisons of expressions. Nothing in it is ever run as code."""

import itertools
import json
import math
import re
from typing import Any, NoReturn

from swarmeda.parsing.validation import quote, suggest
from swarmeda.space.compound import Compound, Order
from swarmeda.space.expression import Expression, Step
from swarmeda.space.functions import FUNCTIONS, TAKES_ITEM, check_index, entry, how_to_use
from swarmeda.space.layout import Layout

MAX_NESTING = 30  # far more than a person writes, and far less than Python's stack allows

_COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d][\w.]*|`[^`]+`)"
    r"""|"(?:[^"\\]|\\.)*"|'[^']*'|\*\*|[<>=!]=|\S"""
)
_ITEM = re.compile(r"[\"'0-9]")  # how a text or a number starts
_HINTS = {
    "=": "write == for an equality",
    "^": "write ** for a power",
    "≤": "write <=",
    "≥": "write >=",
    ",": "write decimals with a point, and no thousands separator",
    "[": "only a list or an order has entries, and parameters of `bounds` are named x0, x1, …",
    **dict.fromkeys(("and", "&"), "write each part as a rule of its own"),
    **dict.fromkeys("'\"", "rules compare numbers: use `when` for a choice, and position(name, item) for an order"),
}


def parse(text: str, layout: Layout) -> list[tuple[Expression, str, Expression]]:
    """One comparison, or several for a chain such as `0 <= a - b <= 5`. A ValueError says what is wrong."""
    return _Parser(text, layout).rule()


class _Parser:
    """Recursive descent, with Python's precedence. Each level appends its steps and returns its result's place."""

    def __init__(self, text: str, layout: Layout) -> None:
        self._tokens = list(_TOKEN.finditer(text))
        self._layout = layout
        self._position = 0
        self._steps: list[Step] = []

    def rule(self) -> list[tuple[Expression, str, Expression]]:
        if fixed := self._item_at_position():
            return [fixed]
        sides, signs = [self._side()], []
        while sign := self._take(*_COMPARISONS):
            signs.append(sign)
            sides.append(self._side())
        if self._next:
            self._expected("an operator (+ - * / ** %) or a comparison")
        if not signs:
            raise ValueError(f"compares nothing: use one of {' '.join(_COMPARISONS)}, as in 'a + b <= 1'")
        return [(left, sign, right) for sign, (left, right) in zip(signs, itertools.pairwise(sides), strict=True)]

    def _item_at_position(self) -> tuple[Expression, str, Expression] | None:
        """`tour[0] == "a"` is read as `position(tour, "a") == 0`, which is quicker to keep and suits any item."""
        match [token[0] for token in self._tokens]:
            case [word, "[", index, "]", "==" | "!=" as sign, item] if index.isdecimal() and _ITEM.match(item):
                if isinstance(order := self._layout.parameters.get(name := word.strip("`")), Order):
                    self._position = len(self._tokens) - 1
                    check_index(name, order, int(index))
                    position = FUNCTIONS["position"](name, order, self._layout.columns[name], self._literal())
                    return Expression((position,)), sign, Expression((Step("number", number=int(index)),))
        return None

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
            self._need(")", "a closing bracket")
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
        if word in FUNCTIONS and self._take("("):
            return self._add(self._call(word))
        if self._next == "(" and word.strip("`") not in self._layout.parameters:
            raise ValueError(f"calls {quote(word)}, and rules have no functions but {', '.join(FUNCTIONS)}")
        name = self._known(word)
        if not isinstance(parameter := self._layout.parameters[name], Compound):
            return self._add(Step("name", self._layout.columns[name].start))
        if not self._take("["):
            raise ValueError(f"names {quote(name)}, which is not one number: {how_to_use(name, parameter)}")
        index = self._literal()
        self._need("]", "a closing square bracket")
        return self._add(entry(name, parameter, self._layout.columns[name], index))

    def _known(self, word: str) -> str:
        if (name := word.strip("`")) in self._layout.parameters:
            return name
        for known in self._layout.names:
            if known.startswith(name) and re.match(r"[^\w.]", known[len(name) :]):
                raise ValueError(f"unknown parameter {quote(name)}: write `{known}` between backticks")
        raise ValueError(f"unknown parameter {quote(name)}: {suggest(name, self._layout.names)}")

    def _call(self, function: str) -> Step:
        if not self._next or self._tokens[self._position].lastgroup != "name":
            self._expected("a parameter's name")
        name = self._known(self._take(self._next))
        items = []
        if function in TAKES_ITEM:
            self._need(",", f'a comma and an item, as in {function}({name}, "a"),')
            items.append(self._literal())
        self._need(")", "a closing bracket")
        return FUNCTIONS[function](name, self._layout.parameters[name], self._layout.columns[name], *items)

    def _literal(self) -> Any:
        """An index or an item, as JSON writes it or between single quotes."""
        sign, word = self._take("-"), self._next
        try:
            value = word[1:-1] if not sign and len(word) > 1 and word[0] == "'" else json.loads(sign + word)
        except ValueError:
            self._expected("a number, or a text in quotes,")
        self._position += 1
        return value

    def _need(self, word: str, what: str) -> None:
        if not self._take(word):
            self._expected(what)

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
        hint = _HINTS.get(self._next[0] if self._next[0] in "'\"" else self._next, f"{what} should come there")
        column = self._tokens[self._position].start() + 1
        raise ValueError(f"cannot be parsed at {quote(self._next)}, character {column}: {hint}")
