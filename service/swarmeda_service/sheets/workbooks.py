"""XLSX files, read and written."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from swarmeda_service.sheets.cells import Content, Grid, SheetError, Unusable, check_size, column_letters
from swarmeda_service.sheets.csv_text import as_cell

MAX_UNPACKED_BYTES = 32 * 2**20
_MAX_ROWS = 2**20  # as in Excel
_COLUMN_WIDTH = 14  # in characters: room for a number's usual digits

# It tells of styles and extensions that it would drop on saving, which we never do.
warnings.filterwarnings("ignore", module=r"openpyxl\.")


def write_workbook(rows: Iterable[Iterable[Any]]) -> bytes:
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "trials", "B2"
    for number, row in enumerate(rows, 1):
        for column, item in enumerate(map(as_cell, row)):
            cell = sheet.cell(number, column + 1)
            cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", item) if isinstance(item, str) else item
            if isinstance(item, str):
                cell.data_type, cell.quotePrefix = "s", True  # never a formula, even after it is edited
            if number == 1:
                cell.font = openpyxl.styles.Font(bold=True)
                sheet.column_dimensions[column_letters(column)].width = max(_COLUMN_WIDTH, len(item) + 2)
    book.save(file := io.BytesIO())
    return file.getvalue()


def read_workbook(data: bytes) -> list[Grid]:
    """Its visible worksheets."""
    try:
        _check_archive(data)
        # One reading has the results that were saved with the formulas, and the other shows where formulas are.
        results, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=as_results, keep_links=False)
            for as_results in (True, False)
        )
        grids, cells = [], 0
        for sheet in results.worksheets:
            if sheet.sheet_state == "visible":
                rows = {}
                for number, row in enumerate(_rows(sheet, formulas[sheet.title]), 1):
                    check_size(cells := cells + len(row))
                    if number > _MAX_ROWS:
                        raise SheetError(f"worksheet {sheet.title!r} has more than {_MAX_ROWS:,} rows")
                    if any(content != "" for content in row):
                        rows[number] = row
                grids.append(Grid(rows, name=sheet.title))
    except SheetError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise SheetError(f"the file is damaged, or no XLSX workbook ({type(error).__name__}): save it again") from None
    return grids


def _check_archive(data: bytes) -> None:
    """zipfile never unpacks more than an entry's stated size."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        if (size := sum(entry.file_size for entry in entries)) > MAX_UNPACKED_BYTES:
            raise SheetError(
                f"the workbook unpacks to {size:,} bytes, and the limit is {MAX_UNPACKED_BYTES:,}: "
                "save only the sheet of trials, or send it in parts"
            )
        if "[Content_Types].xml" not in archive.namelist():
            raise SheetError("the file is an archive or an OpenDocument sheet: save it as XLSX or CSV")
        for entry in entries:
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without a bound
                raise SheetError("the workbook is packed in a way that no spreadsheet uses: save it again")
            with archive.open(entry) as part:
                if b"<!ENTITY" in part.read(entry.file_size).replace(b"\0", b""):  # which would get round the limit
                    raise SheetError("the workbook declares XML entities, as no spreadsheet does: save it again")


def _rows(results: Any, formulas: Any) -> Iterator[list[Content | Unusable]]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for cells, sources in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_content(cell, source.data_type == "f") for cell, source in zip(cells, sources, strict=True)]


def _content(cell: Any, is_formula: bool) -> Content | Unusable:
    item = cell.value
    if item is None:
        is_unknown = is_formula and cell.data_type != "str"  # one that gave "" has that type
        return Unusable("=…", "is a formula with no saved result: open the file and save it") if is_unknown else ""
    if isinstance(item, datetime.date | datetime.time | datetime.timedelta):
        shown = str(item).removesuffix(" 00:00:00")
        return Unusable(shown, f"is the date or time {shown}: format the cell as a number, and type it again")
    if isinstance(item, bool | str):
        return item
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{item * 100:.12g}%"  # as it is shown, and as a CSV file would have it
    return float(item)
