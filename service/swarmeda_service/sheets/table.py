"""From a file's bytes to a table with the job's columns. It needs only the spec, so it can run in another process."""

import difflib
import itertools
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from swarmeda.parsing.lists import read_list
from swarmeda.parsing.validation import quote
from swarmeda_service.sheets.cells import Cell, Content, Lines, SheetError, check_size, is_empty
from swarmeda_service.sheets.columns import ATTRIBUTES, ERROR, EXCLUDED, ID, NOTES, VALUE, Column, Columns
from swarmeda_service.sheets.files import CsvFile, is_workbook
from swarmeda_service.sheets.header import ROWS_SEARCHED, Header
from swarmeda_service.sheets.numbers import NumberColumn, read_columns

_MAX_NAMED = 12

NumberedRows = Iterator[tuple[int, list[Content]]]


@dataclass(frozen=True)
class Table:
    header: dict[Column, Cell]
    ignored: list[str]  # the headings that mean nothing to the job
    row_numbers: list[int]
    contents: dict[Column, list[Content]]
    numbers: dict[Column, NumberColumn]  # the columns of results and of numeric parameters

    def rows(self) -> list["Row"]:
        return [Row(self, index) for index in range(len(self.row_numbers))]

    def lacks(self, heading: str, purpose: str) -> SheetError:
        close = difflib.get_close_matches(heading, self.ignored, n=1)
        hint = f"is {quote(close[0])} meant?" if close else "add it"
        number = next(iter(self.header.values())).row
        return SheetError(f"the header in row {number} has no column {quote(heading)}, {purpose}: {hint}")


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    table: Table
    index: int

    @property
    def number(self) -> int:
        return self.table.row_numbers[self.index]

    @property
    def first(self) -> Cell:
        """The cell that an error about the whole row names."""
        header = self.table.header
        return self[ID if ID in header else min(header, key=lambda column: header[column].column)]

    def has(self, column: Column) -> bool:
        """Whether that cell exists and is filled in."""
        return column in self.table.contents and not is_empty(self.table.contents[column][self.index])

    def __getitem__(self, column: Column) -> Cell:
        head = self.table.header[column]
        return Cell(self.number, head.column, head.text.strip(), self.table.contents[column][self.index], head.is_csv)


def read_table(data: bytes, columns: Columns, max_rows: int) -> Table:
    found, rows, separator = _find_table(data, columns)
    header, headings = found.read(), [cell.content for cell in found.cells]
    places = [cell.column for cell in header.values()]
    lines: Lines = {}
    for count, (number, contents) in enumerate((row for row in rows if row[0] > found.last_row), 1):
        if count > max_rows:
            raise SheetError(f"the sheet has more than {max_rows:,} rows (SWARMEDA_MAX_TRIALS): send it in parts")
        check_size(count * len(header))
        if separator and len(contents) > len(headings):
            _refuse_shifted_cells(number, contents, len(headings), separator)
        contents += [""] * (len(headings) - len(contents))
        if contents != headings and not all(is_empty(contents[place]) for place in places):
            lines[number] = contents
    by_column = {column: [line[cell.column] for line in lines.values()] for column, cell in header.items()}
    for whole in [column for column in header if column in columns.lists]:
        head, entries = header.pop(whole), columns.lists[whole]
        if twice := next((header[entry] for entry in entries if entry in header), None):
            twice.refuse(f"{quote(twice.text)} is also in {quote(head.text)}: remove one column")
        cells = (
            Cell(number, head.column, head.text, each) for number, each in zip(lines, by_column.pop(whole), strict=True)
        )
        check_size(len(lines) * (len(header) + len(entries)))
        rows_of_entries = [_split(cell, len(entries)) for cell in cells]
        by_column |= {entry: [row[at] for row in rows_of_entries] for at, entry in enumerate(entries)}
        header |= dict.fromkeys(entries, head)
    numeric = {*columns.numeric, *(column for column in header if column.is_result)}
    numbers = read_columns({column: by_column[column] for column in header if column in numeric}, separator)
    used = set(places)
    ignored = [cell.text.strip() for cell in found.cells if cell.column not in used and not cell.is_empty]
    table = Table(header, ignored, list(lines), by_column, numbers)
    _check_columns(table, columns)
    return table


def _split(cell: Cell, length: int) -> list[Content]:
    """The entries of a list that stands in one cell, as pandas writes it."""
    entries = [""] * length if cell.is_empty else read_list(cell.texts[1])
    if len(entries) != length:
        cell.refuse(f"must be a list of {length} values, and has {len(entries)}")
    # A float shows which decimal mark it has. Any other text is read as a cell of its own would be.
    return [
        each if isinstance(each, float) else str(each) if isinstance(each, str) else json.dumps(each, default=str)
        for each in entries
    ]


def _find_table(data: bytes, columns: Columns) -> tuple[Header, NumberedRows, str]:
    """The header, all the rows, and the separator of a CSV file."""
    if is_workbook(data):
        from swarmeda_service.sheets.workbooks import Workbook  # openpyxl is slow to load

        book, found = Workbook(data), {}
        for name in book.names:
            top = dict(itertools.islice(rows := book.rows(name), ROWS_SEARCHED))
            if (header := Header(top, columns, is_csv=False)).count:
                found[name] = header, itertools.chain(top.items(), rows), ""
        if len(found) > 1:
            names = " and ".join(map(quote, list(found)[:2]))
            raise SheetError(f"the worksheets {names} both have this job's columns: hide or remove one")
        for table in found.values():
            return table
    else:
        file = CsvFile(data)
        headers = {each: Header(_top(file.rows(each)), columns, is_csv=True) for each in file.separators}
        separator = max(headers, key=lambda each: headers[each].count)
        if headers[separator].count:
            return headers[separator], file.rows(separator), separator
        list(itertools.islice(file.rows(separator), ROWS_SEARCHED))  # a fault in these rows is the likelier cause
    wanted = [columns.heading(column) for column in (ID, *columns.parameters, *columns.results)]
    listed = ", ".join(wanted[:_MAX_NAMED]) + ", …" * (len(wanted) > _MAX_NAMED)
    raise SheetError(f"the sheet has no header: one of its first rows must name this job's columns ({listed})")


def _top(rows: NumberedRows) -> Lines:
    """As many of the first rows as can be read, which may be few with the wrong separator."""
    lines: Lines = {}
    with suppress(SheetError):
        lines.update(itertools.islice(rows, ROWS_SEARCHED))
    return lines


def _check_columns(table: Table, columns: Columns) -> None:
    header = table.header
    if ID not in header and not any(column.kind == "x" for column in header):
        raise table.lacks("id", "nor the parameters, to say which trial a row is")
    # A sheet may hold only points to try, or only remarks. But an unknown heading may be meant for the results.
    has_remarks = any(each in (ERROR, NOTES, EXCLUDED, ATTRIBUTES) or each.kind == "attributes" for each in header)
    needs_results = table.ignored or (ID in header and not has_remarks)
    if needs_results and not any(column in header for column in (VALUE, *columns.results)):
        raise table.lacks(columns.heading(columns.objective), "for the results")


def _refuse_shifted_cells(number: int, contents: list[Content], width: int, separator: str) -> None:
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
