"""XLSX files, read and written. The format is ECMA-376, Office Open XML."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from swarmeda_service.sheets.cells import Content, SheetError, Unusable, check_size, column_letters
from swarmeda_service.sheets.csv_text import as_cell

MAX_UNPACKED_BYTES = 32 * 2**20
_MAX_ROWS, _MAX_CHARACTERS = 2**20, 32_767  # as in Excel
_COLUMN_WIDTH = 14  # in characters

# XLSX writes a character that XML cannot hold as _xHHHH_. openpyxl neither writes nor reads these escapes.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
# It also drops "x005F_" from any text. So while it reads, each escape is U+FDD0, a noncharacter, and its four digits.
_ESCAPE, _ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_|\ufdd0|x(?=005F_)".encode()), re.compile("\ufdd0([0-9A-Fa-f]{4})")
# Strict OOXML differs from the usual kind in its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_NOT_CALCULATED = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
_NO_RESULT = Unusable("=…", "is a formula with no saved result: open the file, recalculate it, and save it")

# It warns of styles and extensions that it would drop on saving, and we never save a file that we read.
warnings.filterwarnings("ignore", module=r"openpyxl\.")


def write_workbook(rows: Iterable[Iterable[Any]]) -> bytes:
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "trials", "B2"
    for number, row in enumerate(rows, 1):
        for column, item in enumerate(map(as_cell, row)):
            cell = sheet.cell(number, column + 1)
            if not isinstance(item, str):
                cell.value = item
            elif len(text := _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", item)) <= _MAX_CHARACTERS:
                cell.value = text  # a longer one stays empty, since text that was cut short would read as an edit
                cell.data_type, cell.quotePrefix = "s", True  # never a formula, even after it is edited
            if number == 1:
                cell.font = openpyxl.styles.Font(bold=True)
                sheet.column_dimensions[column_letters(column)].width = max(_COLUMN_WIDTH, len(item) + 2)
    book.save(file := io.BytesIO())
    return file.getvalue()


class Workbook:
    def __init__(self, data: bytes) -> None:
        with _damage_reported():
            self._parts = _unpack(data)
            with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
                for name, part in self._parts.items():
                    archive.writestr(name, part)
            self._data = file.getvalue()
            self._book = self._load(formulas=False)
            self.names = [sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"]
        # Libraries that write formulas cannot compute them. They save 0, and ask the spreadsheet to calculate.
        self._is_calculated = not any(_NOT_CALCULATED.search(part) for part in self._parts.values())

    def _load(self, formulas: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=not formulas, keep_links=False)

    def rows(self, name: str) -> Iterator[tuple[int, list[Content]]]:
        """The rows of a worksheet that hold anything, with their numbers. They are read only as they are needed."""
        with _damage_reported():
            sheet = self._book[name]
            part = self._parts[sheet._worksheet_path]
            # One reading has the results that were saved with the formulas, and another shows where formulas are.
            sources = _cells(self._load(formulas=True)[name]) if _FORMULA.search(part) else None
            merged, count = _MergedCells(part), 0
            for number, cells in enumerate(_cells(sheet), 1):
                formulas = {at for at, cell in enumerate(next(sources)) if cell.data_type == "f"} if sources else set()
                row = [self._content(cell, at in formulas) for at, cell in enumerate(cells)]
                merged.fill(number, row)
                check_size(count := count + len(row))
                if number > _MAX_ROWS:
                    raise SheetError(f"worksheet {name!r} has more than {_MAX_ROWS:,} rows")
                if any(content != "" for content in row):
                    yield number, row

    def _content(self, cell: Any, is_formula: bool) -> Content:
        item = cell.value
        if is_formula and not item and (not self._is_calculated or (item is None and cell.data_type != "str")):
            return _NO_RESULT  # a formula that gave "" has the type "str"
        if item is None or isinstance(item, str):
            return _unescaped(item or "")
        if isinstance(item, datetime.date | datetime.time | datetime.timedelta):
            shown = str(item).removesuffix(" 00:00:00")
            return Unusable(shown, f"is the date or time {shown}: format the cell as a number, and type it again")
        if isinstance(item, bool):
            return item
        # A percentage is read as it is shown, and as a CSV file would have it.
        return f"{item * 100:.12g}%" if _is_percentage(cell.number_format or "") else float(item)


class _MergedCells:
    """A cell that is merged over several rows holds for each of them. The file has it only in the first."""

    def __init__(self, part: bytes) -> None:
        self._starts: dict[int, list[tuple[int, int]]] = {}  # by first row: column and last row
        for found in _MERGED.findall(part):
            left, top, _, bottom = range_boundaries(found.decode())
            self._starts.setdefault(top, []).append((left - 1, bottom))
        self._open: dict[int, tuple[int, Content]] = {}  # by column: last row and content

    def fill(self, number: int, row: list[Content]) -> None:
        self._open = {column: entry for column, entry in self._open.items() if number <= entry[0]}
        for column, (_, content) in self._open.items():
            row += [""] * (column + 1 - len(row))
            row[column] = content
        self._open |= {at: (last, row[at]) for at, last in self._starts.get(number, ()) if at < len(row)}


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except SheetError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise SheetError(f"the file is damaged, or no XLSX workbook ({type(error).__name__}): save it again") from None


def _unpack(data: bytes) -> dict[str, bytes]:
    """The parts of the archive, made ready for openpyxl. zipfile never unpacks more than an entry's stated size."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        if (size := sum(entry.file_size for entry in entries)) > MAX_UNPACKED_BYTES:
            raise SheetError(
                f"the workbook unpacks to {size:,} bytes, and the limit is {MAX_UNPACKED_BYTES:,}: "
                "save only the sheet of trials, or send it in parts"
            )
        if "[Content_Types].xml" not in archive.namelist():
            raise SheetError("the file is an archive or an OpenDocument sheet: save it as XLSX or CSV")
        parts = {}
        for entry in entries:
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without a bound
                raise SheetError("the workbook is packed in a way that no spreadsheet uses: save it again")
            with archive.open(entry) as file:
                part = file.read(entry.file_size)
            if b"<!ENTITY" in part.replace(b"\0", b""):  # entities could expand beyond the limit
                raise SheetError("the workbook declares XML entities, as no spreadsheet does: save it again")
            parts[entry.filename] = _prepared(part)
    return parts


def _prepared(part: bytes) -> bytes:
    part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part)
    if b"_x" in part or b"005F_" in part or "\ufdd0".encode() in part:
        part = _ESCAPE.sub(lambda found: "\ufdd0".encode() + (found[1] or b"%04X" % ord(found[0].decode())), part)
    # Without a stated size, openpyxl reads the whole worksheet to find one. The size itself is never used.
    return part.replace(b"<sheetData", b'<dimension ref="A1"/><sheetData', 1)


def _unescaped(text: str) -> str:
    if "\ufdd0" not in text:
        return text
    text = _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # joins the halves of a surrogate pair


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return iter(sheet.iter_rows())


@lru_cache(maxsize=256)
def _is_percentage(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
