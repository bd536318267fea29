"""Reads the columns that a spec file names as `{"file": …, "column": …}`, with the readers of sheets."""

import itertools
import math
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import Any

from swarmeda.errors import SpecError
from swarmeda.parsing.documents import decode_text
from swarmeda.parsing.validation import quote, suggest
from swarmeda_service.cli.common import read_file
from swarmeda_service.sheets.cells import Cell, Content, Lines, SheetError, is_empty, text_of
from swarmeda_service.sheets.columns import Column, Columns
from swarmeda_service.sheets.files import CsvFile, is_workbook
from swarmeda_service.sheets.header import ROWS_SEARCHED, Header
from swarmeda_service.sheets.numbers import is_not_measured, only, read_columns, readings

Rows = Iterator[tuple[int, list[Content]]]

_SPACES = " "  # as a separator: any run of them
_DASHES = ("-", "–", "—")  # people write these for a missing number


class NamedColumns(Columns):
    """Recognizes only these headings, whatever their case, spaces or unit."""

    def __init__(self, names: Sequence[str]) -> None:
        metrics = [{"name": name, "direction": "minimize"} for name in names]
        super().__init__({"space": None, "bounds": None, "metrics": metrics})

    def meanings(self, texts: Sequence[str], taken: Container[Column] = ()) -> list[Column]:
        return [column for column in super().meanings(texts, taken) if column in self.results]


def fill_in_columns(spec: dict[str, Any], folder: Path) -> None:
    """Puts the numbers in place of each reference in the spec's metrics. A relative path starts from `folder`."""
    wanted: dict[Path, list[tuple[dict[str, Any], str, str]]] = {}
    for index, metric in enumerate(spec["metrics"] if isinstance(spec.get("metrics"), list) else ()):
        for field in ("match", "sigma", "at"):
            if isinstance(metric, dict) and isinstance(given := metric.get(field), dict):
                if given.keys() != {"file", "column"} or not all(isinstance(v, str) and v for v in given.values()):
                    raise SpecError(f'metrics.{index}.{field}: give {{"file": …, "column": …}}, both as text')
                path = (folder / Path(given["file"]).expanduser()).absolute()
                wanted.setdefault(path, []).append((metric, field, given["column"]))
    for path, uses in wanted.items():
        try:
            columns = read_measurements(read_file(str(path)), list(dict.fromkeys(name for *_, name in uses)))
        except SheetError as error:
            raise SpecError(f"{path}: {error}") from None
        for metric, field, name in uses:
            metric[field] = columns[name]


def read_measurements(data: bytes, names: Sequence[str]) -> dict[str, list[float | None]]:
    """The columns of a CSV file, a workbook, or a table with spaces. None is an empty cell, or one such as `n/a`."""
    columns = NamedColumns(names)
    tables = [_Table(rows, separator, columns) for rows, separator in _readings_of(data)]
    if not tables:
        raise SheetError("the workbook has no visible worksheet")
    table = max(tables, key=lambda each: each.likelihood)
    for column in columns.results:
        if column not in table.header:
            hint = suggest(column.name, table.headings) if table.headings else "the file needs a header"
            raise SheetError(f"there is no column {quote(column.name)}: {hint}")
    if is_workbook(data) and sum(len(each.header) == len(names) for each in tables) > 1:
        raise SheetError("several worksheets have these columns: hide or remove all but one")
    lines = table.read_lines()
    cells = {column: [line[head.column] for line in lines.values()] for column, head in table.header.items()}
    # The other columns may show what the decimal mark is.
    others = {Column("own", str(at)): [line[at] for line in table.top.values() if at < len(line)] for at in range(9)}
    numbers, found = read_columns(others | cells, table.separator), {}
    for column, head in table.header.items():
        values: list[float | None] = list(numbers[column].values)
        for place, (row, content) in enumerate(zip(lines, cells[column], strict=True)):
            if math.isnan(numbers[column].values[place]):
                cell = Cell(row, head.column, head.text.strip(), content)
                is_missing = cell.is_empty or is_not_measured(cell.text) or cell.text.strip() in _DASHES
                values[place] = None if is_missing else only(numbers[column].candidates(cell, is_result=True), cell)
        found[column.name] = values
    return found


class _Table:
    """One way to read the file: a worksheet, or a separator."""

    def __init__(self, rows: Rows, separator: str, columns: Columns) -> None:
        self.separator, self._rest, self._fault = separator, rows, None
        self.top: Lines = {}
        try:
            self.top.update(itertools.islice(rows, ROWS_SEARCHED))
        except SheetError as error:  # which may only show that this is the wrong separator
            self._fault = error

        def rank(number: int) -> tuple[int, int]:
            """A title may be the same word as a heading, but a header has more of them."""
            texts = [text for text in self.top[number] if isinstance(text, str) and text.strip() and not readings(text)]
            return sum(bool(columns.meanings([text])) for text in texts), len(texts)

        first = max(self.top, key=rank, default=0)
        self._found = Header({n: line for n, line in self.top.items() if n >= first}, columns, bool(separator))
        self.header = self._found.read()
        self.headings = [cell.text.strip() for cell in self._found.cells if not (cell.is_empty or readings(cell.text))]
        below = [line for number, line in self.top.items() if number > self._found.last_row]
        numbers = sum(bool(readings(content)) for line in below for content in line[: len(self._found.cells)])
        self.likelihood = len(self.header), -sum(map(self._is_too_long, below)), numbers

    def read_lines(self) -> Lines:
        """Every row from the header to the last number. In a table of one column, a blank row is a missing number."""
        if self._fault:
            raise self._fault
        width, start, lines = len(self._found.cells), self._found.last_row + 1, {}
        for number, line in itertools.chain(self.top.items(), self._rest):
            if number < start or text_of(line[0]).startswith("# "):
                continue
            if self._is_too_long(line) or (self.separator == _SPACES and len(line) < width):
                raise SheetError(
                    f"row {number} has {len(line)} cells, and the header has {width}: write decimals with a point, "
                    "and n/a for a missing number"
                )
            lines[number] = line + [""] * (width - len(line))
        while lines and not any(map(_is_data, lines[last := next(reversed(lines))])):
            del lines[last]
        if not lines:
            raise SheetError(f"there are no numbers below the header in row {start - 1}")
        return {n: lines.get(n, [""]) for n in range(min(lines), max(lines) + 1)} if width == 1 else lines

    def _is_too_long(self, line: list[Content]) -> bool:
        return bool(self.separator) and not all(map(is_empty, line[len(self._found.cells) :]))


def _is_data(content: Content) -> bool:
    return bool(readings(content)) or is_not_measured(text_of(content))


def _readings_of(data: bytes) -> list[tuple[Rows, str]]:
    if is_workbook(data):
        from swarmeda_service.sheets.workbooks import Workbook  # openpyxl is slow to load

        book = Workbook(data)
        return [(book.rows(name), "") for name in book.names]
    file = CsvFile(data)
    return [*((file.rows(separator), separator) for separator in file.separators), (_spaced_rows(data), _SPACES)]


def _spaced_rows(data: bytes) -> Rows:
    """As gnuplot and numpy write them, where a header is a comment. Other comments are left out."""
    has_numbers = False
    for number, line in enumerate(decode_text(data).lstrip("\ufeff").splitlines(), 1):
        if (words := line.lstrip("#% ").split()) and not (has_numbers and line.startswith("#")):
            has_numbers = has_numbers or bool(readings(words[0]))
            yield number, list(words)
