"""What one cell says, for each kind of column.

A cell is first compared with the values that the job knows, and is read only if it matches none. So a cell that nobody
edited changes nothing, whatever text it holds and however a spreadsheet has saved it.
"""

import hashlib
import json
import math
import re
import unicodedata
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

import numpy as np
import orjson

from swarmeda.parsing.lists import Word, read_list
from swarmeda.parsing.validation import quote
from swarmeda.space import Axis
from swarmeda.space.choices import identity
from swarmeda.space.compound import Arrangement
from swarmeda_service.sheets.cells import Cell, SheetError, Unusable
from swarmeda_service.sheets.columns import ERROR, EXCLUDED, NOTES, Column
from swarmeda_service.sheets.csv_text import as_cell
from swarmeda_service.sheets.numbers import is_not_measured, is_rounded, only, readings
from swarmeda_service.sheets.table import Row

_RESULT_ROUNDING = 5e-6  # relative. A spreadsheet's general format keeps at least six digits
_PARAMETER_ROUNDING = 1e-3  # as a share of the range
_MIN_DIGITS = 3  # a number with fewer was probably typed, and not rounded by a format
_NO_ERROR = ("-", "no", "none", "ok", "false", "n/a", "na", "nan", "null")
# Spreadsheets translate these two words.
_BOOLS = dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro"), True)
_BOOLS |= dict.fromkeys(("false", "no", "n", "0", "falsch", "faux", "falso", "onwaar"), False)


def fingerprint(column: Column, value: Any) -> Any:
    """What is compared and remembered of a value: a short hash of a text, None for no text, or the value itself."""
    if column == EXCLUDED:
        return value or None
    if value is None or not (column in (ERROR, NOTES) or column.kind == "attributes"):
        return value
    # What a spreadsheet may do to a text must make no difference: spaces, line ends, 007 to 7, true to TRUE.
    text = "\n".join(filter(None, map(str.strip, text_of_value(value).splitlines())))
    text = re.sub(r"^['\s]+", "", text)  # CSV protects a formula with an apostrophe
    if not text or (column == ERROR and text.lower() in _NO_ERROR):
        return None
    if len(text) <= 15:
        text = text.lower() if text.lower() in ("true", "false") else text
        with suppress(ValueError):
            text = repr(float(text))
    return hashlib.blake2s(f"{column.full_name}\0{text}".encode(), digest_size=4).hexdigest()


class Entry(ABC):
    def __init__(self, row: Row, column: Column) -> None:
        self.row, self.column = row, column

    @property
    def cell(self) -> Cell:
        return self.row[self.column]

    @property
    @abstractmethod
    def value(self) -> Any:
        """Raises a SheetError if the cell cannot be read."""

    @property
    def shown(self) -> Any:
        """Its value, or its text if that cannot be read."""
        try:
            return self.value
        except SheetError:
            return self.cell.text

    def matches(self, known: Any) -> bool:
        """Whether the cell stands for the value that has this fingerprint."""
        return bool(fingerprint(self.column, self.value) == known)

    def rounds(self, known: Any) -> bool:
        """Whether it is that number as a format with few digits shows it."""
        return False


class NumberEntry(Entry):
    def __init__(self, row: Row, column: Column) -> None:
        super().__init__(row, column)
        self._numbers = row.table.numbers[column]
        self._plain = self._numbers.values[row.index]

    def _roundings(self, known: float | None) -> list[Decimal]:
        """The cell's readings that are `known` to the digits shown."""
        if known is None:
            return []
        found = readings(self.cell.content).values()
        meant = [number for number in found if math.isnan(self._plain) or float(number) == self._plain]
        return [number for number in meant if is_rounded(number, known)]

    def rounds(self, known: Any) -> bool:
        is_formatted = self._numbers.is_formatted or "e" in self.cell.text.lower()
        return any(is_formatted or len(number.as_tuple().digits) >= _MIN_DIGITS for number in self._roundings(known))


class ResultEntry(NumberEntry):
    @property
    def value(self) -> float | None:
        """None if it could not be measured."""
        if math.isfinite(self._plain):
            return self._plain
        cell = self.cell
        return None if is_not_measured(cell.text) else only(self._numbers.candidates(cell, is_result=True), cell)

    def matches(self, known: Any) -> bool:
        if known is None:
            return math.isnan(self._plain) and is_not_measured(self.cell.text)
        if math.isfinite(self._plain) and not math.isclose(self._plain, known, rel_tol=_RESULT_ROUNDING):
            return False
        close = (math.isclose(number, known, rel_tol=_RESULT_ROUNDING) for number in self._roundings(known))
        return self._plain == known or any(close)


class ParameterEntry(NumberEntry):
    def __init__(self, row: Row, column: Column, axis: Axis) -> None:
        super().__init__(row, column)
        self._axis = axis

    @property
    def value(self) -> float:
        if math.isfinite(self._plain):
            return self._plain
        candidates = self._numbers.candidates(self.cell)
        inside = [number for number in candidates if self._axis.low <= float(number) <= self._axis.high]
        return only(inside or candidates, self.cell)

    def matches(self, known: Any) -> bool:
        if known is None:
            return False
        axis = self._axis
        if axis.levels > 1 and axis.step:  # no rounding goes as far as another step
            tolerance = axis.step * 0.4999
        else:
            tolerance = max(
                _PARAMETER_ROUNDING * (abs(known) if axis.log else axis.high - axis.low), 1e-15 * abs(known)
            )
        tolerance = max(tolerance, self._numbers.precision * abs(known))
        return any(abs(float(number) - known) <= tolerance for number in self._roundings(known))


class ChoiceEntry(Entry):
    def __init__(self, row: Row, column: Column, choices: tuple[Any, ...]) -> None:
        super().__init__(row, column)
        self._choices = choices

    @property
    def value(self) -> Any:
        return _one_choice(self.cell, self._choices, "choice")

    def matches(self, known: Any) -> bool:
        content = self.cell.content
        if isinstance(content, float) and not isinstance(known, bool) and _is_meant(known, "", {Decimal(content)}):
            return True
        is_removed = identity(known) not in map(identity, self._choices)  # from the space, since the trial was made
        return identity(known) in map(identity, _choices_meant(self.cell, self._choices + (known,) * is_removed))


class ItemsEntry(Entry):
    """An order or a subset. We write it as JSON, and a person may leave out the brackets and the quotes."""

    def __init__(self, row: Row, column: Column, kind: Arrangement) -> None:
        super().__init__(row, column)
        self._kind = kind

    @cached_property
    def value(self) -> list[Any]:
        cell, items = self.cell, self._kind.items
        given = read_list(cell.texts[0])
        for at, word in enumerate(given[: items.levels + 1]):
            if isinstance(word, Word) and items.index_of(word) is None:
                is_number = word.isdecimal() and len(word) < 20 and items.index_of(int(word)) is not None
                given[at] = int(word) if is_number else _one_choice(replace(cell, content=word), items.choices, "item")
        try:
            return self._kind.show(np.array([self._kind.read(given, measured=True)]))[0]
        except ValueError as error:
            cell.refuse(str(error))

    def matches(self, known: Any) -> bool:
        return known is not None and (self.cell.text == as_cell(known) or identity(self.value) == identity(known))


class TextEntry(Entry):
    @property
    def value(self) -> str | None:
        cell = self.cell
        return "\n".join(cell.texts[0].strip().splitlines()) or None


class ErrorEntry(TextEntry):
    @property
    def value(self) -> str | None:
        """None if it says that there was no error."""
        if (text := super().value) and readings(self.cell.content):
            self.cell.refuse(
                f"{quote(text)} is a number, and this column is for why a trial failed: "
                "if it is an uncertainty, give the column another heading"
            )
        return text if fingerprint(ERROR, text) else None

    def matches(self, known: Any) -> bool:
        return bool(fingerprint(ERROR, self.cell.text) == known)


class ExcludedEntry(Entry):
    @property
    def value(self) -> bool:
        if (flag := (_BOOLS | {"x": True}).get(_loosely(self.cell.text))) is None:
            self.cell.refuse(f"{quote(self.cell.text)} is neither true nor false: write one of them")
        return flag


class MemberEntry(Entry):
    """One member of the JSON object in the column `attributes`."""

    def __init__(self, row: Row, source: Column, name: str, member: Any) -> None:
        super().__init__(row, Column("attributes", name))
        self._source, self._member = source, member

    @property
    def cell(self) -> Cell:
        return self.row[self._source]

    @property
    def value(self) -> Any:
        return self._member


def text_of_value(value: Any) -> str:
    return value if isinstance(value, str) else orjson.dumps(value, option=orjson.OPT_SORT_KEYS).decode()


def _choices_meant(cell: Cell, choices: tuple[Any, ...]) -> list[Any]:
    """By its exact text, or else by what a spreadsheet or a person makes of it."""
    for text in cell.texts if isinstance(cell.content, str) else ():
        if found := [choice for choice in choices if text_of_value(choice) == text]:
            return found
    texts, numbers = set(map(_loosely, cell.texts)), set(readings(cell.content).values())
    found = [choice for choice in choices if _loosely(text_of_value(choice)) in texts]
    return found or [choice for choice in choices if _is_meant(choice, cell.text, numbers)]


def _one_choice(cell: Cell, choices: tuple[Any, ...], what: Literal["choice", "item"]) -> Any:
    found, one = _choices_meant(cell, choices), "a choice" if what == "choice" else "one of its items"
    if len(found) > 1:
        cell.refuse(f"{quote(cell.text)} could be the {what} {quote(found[0])} or {quote(found[1])}")
    if not found and isinstance(cell.content, Unusable):
        cell.refuse(f"{quote(cell.text)} is not {one}: format the cell as text, and type it again")
    if not found:
        cell.refuse(f"{quote(cell.text)} is not {one}: use one of {quote(list(choices))}")
    return found[0]


def _loosely(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _is_meant(choice: Any, text: str, numbers: set[Decimal]) -> bool:
    if isinstance(choice, bool):
        return _BOOLS.get(_loosely(text)) is choice
    try:
        if isinstance(choice, list | dict):
            return bool(identity(json.loads(text)) == identity(choice))
        # Also the text 007, which a spreadsheet has turned into 7.
        return choice is not None and any(math.isclose(float(choice), each, rel_tol=1e-14) for each in numbers)
    except (ValueError, RecursionError):
        return False
