"""A sheet's cells, whatever file they came from, and errors that name them."""

from dataclasses import dataclass
from typing import NoReturn

MAX_CELLS = 1_000_000  # reading so many takes seconds

Content = str | float | bool  # a CSV file has only text, and an empty cell is ""


class SheetError(ValueError):
    def __init__(self, text: str, cell: str | None = None) -> None:
        super().__init__(text)
        self.cell = cell


@dataclass(frozen=True)
class Unusable:
    """What a workbook holds where it shows something else, such as a date. It matters only in a column that is read."""

    shown: str
    cause: str


@dataclass(frozen=True)
class Grid:
    rows: dict[int, list[Content | Unusable]]  # those that hold anything, by their number from 1
    separator: str = ""  # of a CSV file
    name: str = ""  # of a worksheet


@dataclass(frozen=True)
class Cell:
    row: int
    column: int  # from 0
    heading: str
    content: Content | Unusable

    @property
    def is_empty(self) -> bool:
        return isinstance(self.content, str) and not self.content.strip()

    @property
    def text(self) -> str:
        if isinstance(self.content, Unusable):
            return self.content.shown
        if isinstance(self.content, bool):
            return str(self.content).lower()
        return self.content if isinstance(self.content, str) else repr(self.content).removesuffix(".0")

    def refuse(self, text: str) -> NoReturn:
        name = f"{column_letters(self.column)}{self.row}"
        raise SheetError(f"cell {name}{f' ({self.heading})' if self.heading else ''}: {text}", name)


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise SheetError(f"the sheet has more than {MAX_CELLS:,} cells: send it in parts")
