"""Finds the header among a sheet's first rows. It may take two rows, and may have a row of units below it."""

import itertools
import re

from swarmeda.parsing.validation import quote
from swarmeda_service.sheets.cells import Cell, Content, Lines
from swarmeda_service.sheets.columns import ID, Column, Columns
from swarmeda_service.sheets.numbers import is_not_measured

ROWS_SEARCHED = 53  # 50 rows of titles, and the header
_MIN_HEADINGS = 2  # a title may happen to be one heading
_MAX_HEADINGS = 500  # looked at in each row that may be the header
_NO_UNIT = re.compile(r"#|[-+−<>~≈']?\s*[.,]?(?!1/|10\^)\d")  # a spreadsheet's error, or the start of a number
_IN_BRACKETS = re.compile(r"[(\[].*[)\]]")


class Header:
    """`count` is how many of the job's columns it names, or 0 if these rows have no header."""

    def __init__(self, lines: Lines, columns: Columns, is_csv: bool) -> None:
        self._lines, self._columns, self._is_csv = lines, columns, is_csv
        best = max(lines, key=lambda number: self._count(self._cells(number)), default=0)
        self.cells, self.last_row = self._cells(best), best
        self._join(self._cells(best - 1), is_above=True)
        while self.last_row < best + 2 and self._continues_in(below := self._cells(self.last_row + 1)):
            self._join(below, is_above=False)
            self.last_row += 1
        self.count = count if (count := self._count(self.cells)) >= _MIN_HEADINGS else 0

    def read(self) -> dict[Column, Cell]:
        """Full names are placed first: beside `metrics.error`, `error` is not the metric."""

        def order(cell: Cell) -> tuple[bool, bool]:
            return not self._columns.by_full_name(cell.text), not re.match(r"\s*(x|metrics)\.", cell.text.lower())

        header: dict[Column, Cell] = {}
        for cell in sorted(self.cells, key=order):
            meanings = self._columns.meanings(cell.texts, header) if isinstance(cell.content, str) else []
            if len(meanings) > 1:
                names = " or ".join(each.full_name for each in meanings)
                cell.refuse(f"{quote(cell.text)} could be either: write {names}")
            if meanings and meanings[0] in header:
                other = header[meanings[0]].text
                cell.refuse(f"{quote(cell.text)} means the same as {quote(other)}: remove one column")
            header |= dict.fromkeys(meanings, cell)
        return header

    def _cells(self, number: int) -> list[Cell]:
        return [Cell(number, at, "", content, self._is_csv) for at, content in enumerate(self._lines.get(number, ()))]

    def _meaning(self, cell: Cell) -> Column | None:
        is_text = isinstance(cell.content, str) and cell.content
        return next(iter(self._columns.meanings(cell.texts)), None) if is_text else None

    def _count(self, cells: list[Cell]) -> int:
        filled = itertools.islice((cell for cell in cells if not cell.is_empty), _MAX_HEADINGS)
        return len(set(map(self._meaning, filled)) - {None})

    def _join(self, others: list[Cell], is_above: bool) -> None:
        """Takes the headings that stand in another row. One above may be a title, so it only fills a gap."""
        self.cells += [Cell(self.last_row, at, "", "") for at in range(len(self.cells), len(others))]
        named = set(map(self._meaning, self.cells))
        for own, other in zip(list(self.cells), others, strict=False):
            is_gap = own.is_empty or _IN_BRACKETS.fullmatch(own.text.strip())
            is_group = not is_above and self._meaning(own) is None
            if (is_gap or is_group) and (meaning := self._meaning(other)) and meaning not in named:
                self.cells[own.column] = other

    def _continues_in(self, cells: list[Cell]) -> bool:
        """Whether this row holds headings or units: it has text where numbers belong, and no number or id."""
        has_text, has_numbers = False, not all(cell.is_empty or _is_unit(cell.content) for cell in cells)
        for own, cell in zip(self.cells, cells, strict=False):
            if cell.is_empty or cell.content == own.content:
                continue
            column = self._meaning(own)
            if column == ID or (column and (column.is_result or column in self._columns.numeric)):
                if not _is_unit(cell.content) or (column == ID and cell.text.strip().lower() == "new"):
                    return False
                has_text |= column != ID and not is_not_measured(cell.text)
            has_text |= column is None and not has_numbers and self._meaning(cell) is not None
        return has_text


def _is_unit(content: Content) -> bool:
    return isinstance(content, str) and not _NO_UNIT.match(content.strip())
