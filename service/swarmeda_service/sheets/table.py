"""Finds the header in a file, and gives the rows below it as cells by column."""

import difflib
import itertools
import re
from dataclasses import dataclass

from swarmeda.parsing.validation import quote
from swarmeda_service.sheets.cells import Cell, Content, Grid, SheetError, Unusable, check_size
from swarmeda_service.sheets.columns import ERROR, ID, NOTES, VALUE, Column, Columns
from swarmeda_service.sheets.csv_text import unguarded
from swarmeda_service.sheets.files import MAX_ROWS_ABOVE_HEADER, CsvFile, is_workbook

_MIN_HEADINGS = 2  # a title may happen to be one
_HEADINGS_LOOKED_AT = 500  # in each row that may be the header
_MAX_NAMED = 12

Row = dict[Column, Cell]


@dataclass(frozen=True)
class Table:
    header: Row
    rows: list[Row]
    ignored: list[str]  # the headings that mean nothing to the job
    separator: str

    def lacks(self, heading: str, purpose: str) -> SheetError:
        close = difflib.get_close_matches(heading, self.ignored, n=1)
        cure = f"is {quote(close[0])} meant?" if close else "add it"
        number = next(iter(self.header.values())).row
        return SheetError(f"the header in row {number} has no column {quote(heading)}, {purpose}: {cure}")


def read_table(data: bytes, columns: Columns, most_rows: int) -> Table:
    grid = _grid_of(data, columns)
    top = _find_header(grid, columns)[1]
    headings = [Cell(top, index, "", content) for index, content in enumerate(grid.rows[top])]
    header = _read_header(headings, columns)
    places = {cell.column for cell in header.values()}
    ignored = [cell.text.strip() for cell in headings if cell.column not in places and not cell.is_empty]
    below = {number: row for number, row in grid.rows.items() if number > top and row != grid.rows[top]}
    if len(below) > most_rows:
        raise SheetError(f"the sheet has {len(below):,} rows, and the limit is {most_rows:,} (SWARMEDA_MAX_TRIALS)")
    check_size(len(header) * len(below))
    rows = []
    for number, contents in below.items():
        if grid.separator and len(contents) > len(headings):
            _refuse_shifted_cells(number, contents, len(headings), grid.separator)
        row = {
            column: Cell(number, cell.column, cell.text.strip(), _at(contents, cell.column))
            for column, cell in header.items()
        }
        if not all(cell.is_empty for cell in row.values()):
            rows.append(row)
    table = Table(header, rows, ignored, grid.separator)
    if ID not in header and not any(column.kind == "x" for column in header):
        raise table.lacks("id", "nor the parameters, to say which trial a row is")
    # A sheet may hold only points to try, or only notes and failures. But an unknown heading may be the results'.
    may_go_without = not ignored and (ID not in header or ERROR in header or NOTES in header)
    if not may_go_without and not any(column in header for column in (VALUE, *columns.results)):
        raise table.lacks(columns.heading(columns.objective), "for the results")
    return table


def _at(contents: list[Content | Unusable], column: int) -> Content | Unusable:
    return contents[column] if column < len(contents) else ""


def _grid_of(data: bytes, columns: Columns) -> Grid:
    if is_workbook(data):
        from swarmeda_service.sheets.workbooks import read_workbook  # openpyxl is slow to load

        grids = [grid for grid in read_workbook(data) if _find_header(grid, columns)[0]]
        if len(grids) > 1:
            names = " and ".join(quote(grid.name) for grid in grids[:2])
            raise SheetError(f"the worksheets {names} both have this job's columns: hide or remove one")
    else:
        file = CsvFile(data)
        separator = max(file.separators, key=lambda each: _find_header(file.top(each), columns)[0])
        grids = [grid for grid in [file.whole(separator)] if _find_header(grid, columns)[0]]
    if not grids:
        wanted = [columns.heading(column) for column in (ID, *columns.parameters, *columns.results)]
        listed = ", ".join(wanted[:_MAX_NAMED]) + ", …" * (len(wanted) > _MAX_NAMED)
        raise SheetError(f"the sheet has no header: one of its first rows must name this job's columns ({listed})")
    return grids[0]


def _find_header(grid: Grid, columns: Columns) -> tuple[int, int]:
    """How many headings the likeliest row has, or 0 if none will do, and its number."""
    top = itertools.islice(grid.rows.items(), MAX_ROWS_ABOVE_HEADER + 1)
    counts = {number: _count_headings(row, columns) for number, row in top}
    number = max(counts, key=counts.__getitem__, default=0)
    return (counts[number], number) if counts.get(number, 0) >= _MIN_HEADINGS else (0, 0)


def _count_headings(row: list[Content | Unusable], columns: Columns) -> int:
    texts = itertools.islice((text for text in row if isinstance(text, str) and text), _HEADINGS_LOOKED_AT)
    return len({found[0] for text in texts if (found := columns.meanings(unguarded(text)))})


def _read_header(headings: list[Cell], columns: Columns) -> Row:
    """Full names are placed first: beside `metrics.error`, `error` is no metric."""
    header: Row = {}
    for cell in sorted(headings, key=lambda cell: not re.match(r"(x|metrics)\.", cell.text.strip().lower())):
        meanings = columns.meanings(unguarded(cell.text), header) if isinstance(cell.content, str) else []
        if len(meanings) > 1:
            cell.refuse(f"{quote(cell.text)} could be either: write {' or '.join(each.full_name for each in meanings)}")
        if meanings and meanings[0] in header:
            cell.refuse(f"{quote(cell.text)} means the same as {quote(header[meanings[0]].text)}: remove one column")
        header |= dict.fromkeys(meanings, cell)
    return header


def _refuse_shifted_cells(number: int, contents: list[Content | Unusable], width: int, separator: str) -> None:
    """A separator inside a cell without quotes moves all that follows into the wrong columns."""
    cells = [Cell(number, index, "", content) for index, content in enumerate(contents)]
    if separator == ",":
        for first, second in reversed(list(itertools.pairwise(cells[1:]))):
            if re.fullmatch(r"[-+]?\d+,\d+", joined := f"{first.text},{second.text}"):
                first.refuse(
                    f"the row has more cells than the header: if {joined} is one number, write it with a point"
                )
    for cell in cells[width:]:
        if not cell.is_empty:
            cell.refuse(f"{quote(cell.text)} has no heading: put text that holds {separator!r} in quotation marks")
