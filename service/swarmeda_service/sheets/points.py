"""A row's settings."""

import json
import unicodedata
from decimal import Decimal
from typing import Any

from swarmeda.parsing.validation import quote
from swarmeda.space import Axis, Space
from swarmeda.space.choices import identity
from swarmeda_service.sheets.cells import Cell, Unusable
from swarmeda_service.sheets.columns import Column
from swarmeda_service.sheets.csv_text import as_cell, unguarded
from swarmeda_service.sheets.numbers import Numbers, is_rounded, only, readings
from swarmeda_service.sheets.table import Row, Table

# A spreadsheet saves the digits that it shows. Within this share of the range, that is still the setting asked.
_ROUNDING = 1e-3
# Spreadsheets translate these two words.
_BOOLS = dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"), True)
_BOOLS |= dict.fromkeys(("false", "no", "n", "0", "falsch", "faux", "falso", "onwaar"), False)
_UNKNOWN: Any = object()

Settings = tuple[float, ...]


class Points:
    def __init__(self, space: Space, table: Table, numbers: Numbers) -> None:
        self._space, self._table, self._numbers = space, table, numbers
        self._order = space.conditions.parents_first(range(len(space.axes)))

    def of(self, x: Any) -> Settings:
        return tuple(self._space.read(x))

    def read(self, row: Row, asked: Any = None) -> Any:
        """The row's `x`. Where a cell is empty, or only rounds it, that of `asked` stands."""
        space, settings, x = self._space, dict[int, float](), {}
        known = asked if isinstance(asked, dict) else {str(index): item for index, item in enumerate(asked or ())}
        for index in self._order:
            conditions = (each for each in space.conditions.items if each.child == index)
            if all(settings.get(each.parent) in each.params for each in conditions):
                name, axis = space.labels[index], space.axes[index]
                if not (cell := row.get(Column("x", name))) and name not in known and axis.levels != 1:
                    raise self._table.lacks(name if space.names else f"x.{name}", "which a row with no id needs")
                x[name] = self._item(cell, axis, known.get(name, _UNKNOWN))
                try:
                    settings[index] = axis.read(x[name])
                except ValueError as error:
                    assert cell
                    cell.refuse(str(error))
        point = x if space.names else [x[name] for name in space.labels]
        if point != asked and (rule := space.broken_rule(space.read(point))):
            first = min((cell for column, cell in row.items() if column.kind == "x"), key=lambda cell: cell.column)
            first.refuse(f"the row's settings break the rule {quote(rule)}: change them, or remove the row")
        return point

    def _item(self, cell: Cell | None, axis: Axis, asked: Any) -> Any:
        if cell is None or cell.is_empty:
            blank = [choice for choice in axis.choices or () if choice is None or choice == ""]
            if asked is not _UNKNOWN or blank or axis.levels == 1:
                return asked if asked is not _UNKNOWN else [*blank, *(axis.choices or [axis.low])][0]
            assert cell
            cell.refuse("is empty: fill in the setting that was used")
        if axis.choices is not None:
            return _choice(cell, axis.choices, asked)
        candidates = self._numbers.candidates(cell)
        if asked is not _UNKNOWN and any(_stands_for(number, asked, axis) for number in candidates):
            return asked
        possible = [number for number in candidates if axis.low <= float(number) <= axis.high]
        return float(only(possible or candidates[:1], cell))


def _stands_for(number: Decimal, asked: float, axis: Axis) -> bool:
    if axis.step is not None:  # no rounding goes as far as another step
        return abs(float(number) - asked) < axis.step / 2 and is_rounded(number, asked)
    reach = abs(asked) if axis.log else axis.high - axis.low
    return abs(float(number) - asked) <= _ROUNDING * reach and is_rounded(number, asked)


def _choice(cell: Cell, choices: tuple[Any, ...], asked: Any) -> Any:
    """By its exact text, or else by what a spreadsheet or a person makes of it."""
    text, numbers = unguarded(cell.text), set(readings(cell).values())
    found = [choice for choice in choices if _text_of(choice) == text]
    found = found or [choice for choice in choices if _loosely(_text_of(choice)) == _loosely(text)]
    found = found or [choice for choice in choices if _is_meant(choice, text, numbers)]
    if asked is not _UNKNOWN and identity(asked) in map(identity, found):
        return asked
    if len(found) > 1:
        cell.refuse(f"{quote(text)} could be the choice {quote(found[0])} or {quote(found[1])}")
    if not found:
        is_date = isinstance(cell.content, Unusable)
        cure = "format the cell as text, and type it again" if is_date else f"use one of {quote(list(choices))}"
        cell.refuse(f"{quote(text)} is not a choice: {cure}")
    return found[0]


def _text_of(choice: Any) -> str:
    return (
        choice
        if isinstance(choice, str)
        else str(as_cell(choice))
        if isinstance(choice, list | dict)
        else json.dumps(choice)
    )


def _loosely(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _is_meant(choice: Any, text: str, numbers: set[Decimal]) -> bool:
    if isinstance(choice, bool):
        return _BOOLS.get(_loosely(text)) is choice
    try:
        if isinstance(choice, list | dict):
            return bool(identity(json.loads(text)) == identity(choice))
        return choice is not None and float(choice) in map(float, numbers)  # also the text 007, which became 7
    except (ValueError, RecursionError):
        return False
