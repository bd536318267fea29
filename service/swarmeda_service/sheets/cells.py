"""A sheet's cells, whatever file they came from, and errors that name them."""

from dataclasses import dataclass
from typing import NoReturn

from swarmeda_service.sheets.csv_text import unguarded

MAX_CELLS = 1_000_000  # reading so many takes seconds


class SheetError(ValueError):
    def __init__(self, text: str, cell: str | None = None) -> None:
        super().__init__(text)
        self.cell = cell


@dataclass(frozen=True)
class Unusable:
    """A workbook's cell that cannot be read, such as a date. It is an error only in a column that is used."""

    shown: str
    cause: str


Content = str | float | bool | Unusable  # a CSV file has only text, and an empty cell is ""
Lines = dict[int, list[Content]]  # the rows that hold anything, by their number from 1


@dataclass(slots=True)
class Cell:
    row: int
    column: int  # from 0
    heading: str
    content: Content
    is_csv: bool = False

    @property
    def name(self) -> str:
        return f"{column_letters(self.column)}{self.row}"

    @property
    def is_empty(self) -> bool:
        return is_empty(self.content)

    @property
    def text(self) -> str:
        return text_of(self.content)

    @property
    def texts(self) -> tuple[str, str]:
        """With and without the apostrophe that CSV puts before a formula. The likelier meaning comes first."""
        return (unguarded(self.text), self.text) if self.is_csv else (self.text, unguarded(self.text))

    def refuse(self, text: str) -> NoReturn:
        raise SheetError(f"cell {self.name}{f' ({self.heading})' if self.heading else ''}: {text}", self.name)


def is_empty(content: Content) -> bool:
    return isinstance(content, str) and not content.strip()


def text_of(content: Content) -> str:
    if isinstance(content, str):
        return content
    return content.shown if isinstance(content, Unusable) else repr(content).lower().removesuffix(".0")


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise SheetError(f"the sheet has more than {MAX_CELLS:,} cells: send it in parts")
