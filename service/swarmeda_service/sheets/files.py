"""From a file's bytes to the ways in which it could be a table. The one that has the job's columns is then taken."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from swarmeda.parsing.documents import DocumentError, decode_text
from swarmeda_service.sheets.cells import Content, Grid, SheetError, Unusable, check_size

SEPARATORS = (",", ";", "\t", "|")
MAX_ROWS_ABOVE_HEADER = 50

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;]*\r?\n', re.IGNORECASE)  # which Excel obeys, and does not show


def is_workbook(data: bytes) -> bool:
    if data.startswith(_OLD_EXCEL):
        raise SheetError("the file is an old XLS workbook, or has a password: save it as XLSX or CSV, with none")
    return data.startswith(_ZIP)


class CsvFile:
    def __init__(self, data: bytes) -> None:
        try:
            text = decode_text(data).lstrip("\ufeff").rstrip("\0\x1a")
        except DocumentError as error:
            raise SheetError(f"the sheet {error}") from None
        stated = _SEPARATOR_LINE.match(text)
        self.separators = (stated[1],) if stated else SEPARATORS
        self._text = re.sub(r"\r\r?\n|\r", "\n", text[stated.end() if stated else 0 :])

    def top(self, separator: str) -> Grid:
        """Enough to find the header in, even if this is the wrong separator."""
        rows: dict[int, list[Content | Unusable]] = {}
        for number, line in enumerate(
            itertools.islice(filter(str.strip, io.StringIO(self._text)), MAX_ROWS_ABOVE_HEADER + 1), 1
        ):
            check_size(line.count(separator))
            try:
                rows[number] = list(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
            except (csv.Error, ValueError):
                continue
        return Grid(rows, separator)

    def whole(self, separator: str) -> Grid:
        return Grid(dict(self._rows(separator)), separator)

    def _rows(self, separator: str) -> Iterator[tuple[int, list[Content | Unusable]]]:
        # A quotation mark that is never closed would swallow the rows after it. This last row shows that none did.
        lines = itertools.chain(io.StringIO(self._text.rstrip("\n") + "\n"), ["\0"])
        number, cells, row = 0, 0, [""]
        try:
            for number, row in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
                check_size(cells := cells + max(1, len(row)))
                if any(map(str.strip, row)) and row != ["\0"]:
                    yield number, list(row)
        except csv.Error as error:
            raise SheetError(f"row {number + 1} cannot be read ({error}): check its quotation marks") from None
        if row != ["\0"]:
            raise SheetError(f"row {number} has a quotation mark that is never closed: close it, or remove it")
