"""Tells CSV files from workbooks, and reads the rows of a CSV file."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from swarmeda.parsing.documents import DocumentError, decode_text
from swarmeda_service.sheets.cells import Content, SheetError, check_size

_SEPARATORS = (",", ";", "\t", "|")
_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;]*(?:\r\n?|\n)', re.IGNORECASE)  # which Excel obeys, and does not show


def is_workbook(data: bytes) -> bool:
    if data.startswith(_OLD_EXCEL):
        raise SheetError("the file is an old XLS workbook, or has a password: save it as XLSX or CSV, with no password")
    return data.startswith(_ZIP)


class CsvFile:
    def __init__(self, data: bytes) -> None:
        try:
            text = decode_text(data).lstrip("\ufeff").rstrip("\0\x1a")
        except DocumentError as error:
            raise SheetError(f"the sheet {error}") from None
        stated = _SEPARATOR_LINE.match(text)
        self.separators = (stated[1],) if stated else _SEPARATORS
        text = text[stated.end() if stated else 0 :]
        # Python on Windows doubles each CR, unless the file is opened with newline="". Otherwise they are a cell's own.
        if text.endswith("\r\r\n"):
            text = text.replace("\r\r\n", "\r\n")
        self._text = text.rstrip("\r\n") + "\n"

    def rows(self, separator: str) -> Iterator[tuple[int, list[Content]]]:
        """Those that hold anything, with their numbers."""
        # A quotation mark that is never closed would swallow the rows after it. This last row shows that none did.
        lines = itertools.chain(io.StringIO(self._text, newline=""), ["\0"])
        number, cells, row = 0, 0, [""]
        try:
            for number, row in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
                if row != ["\0"]:
                    check_size(cells := cells + max(1, len(row)))
                    if any(map(str.strip, row)):
                        yield number, list(row)
        except (csv.Error, ValueError) as error:
            if isinstance(error, SheetError):
                raise
            raise SheetError(f"row {number + 1} cannot be read ({error}): check its quotation marks") from None
        if row != ["\0"]:
            raise SheetError(f"row {number} has a quotation mark that is never closed: close it, or remove it")
