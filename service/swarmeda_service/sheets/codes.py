"""The column `sheet_code`, by which a row that we handed out knows its job, its sheet, its trial and what it held."""

import re
from typing import NamedTuple

from swarmeda_service.sheets.cells import Cell

# It begins with a letter, so that no spreadsheet takes it for a number or a date.
_CODE = re.compile(r"j([0-9a-f]{8})-([0-9a-f]{6})-(\d{1,16})((?:-[0-9a-f]{8})*)")
JOB_DIGITS = 8


class Code(NamedTuple):
    job: str  # the end of its id
    sheet: str  # drawn for each download
    trial: int
    held: tuple[str, ...]  # the fingerprints of its notes and attributes

    def __str__(self) -> str:
        return "-".join((f"j{self.job}", self.sheet, str(self.trial), *self.held))


def read_code(cell: Cell) -> Code:
    if not (found := _CODE.fullmatch(cell.text.strip().lower())):
        cell.refuse("has been changed: put back what the sheet had there, or empty the cell")
    return Code(found[1], found[2], int(found[3]), tuple(found[4].split("-")[1:]))
