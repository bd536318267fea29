"""A sheet of trials to fill in."""

import codecs
from collections.abc import Iterable
from typing import Any, Literal

from swarmeda_service.sheets.columns import ERROR, ID, NOTES, Columns
from swarmeda_service.sheets.csv_text import csv_bytes


def blank_sheet(spec: dict[str, Any], trials: Iterable[dict[str, Any]], form: Literal["csv", "xlsx"]) -> bytes:
    columns = Columns(spec)
    to_fill = [*columns.results, ERROR, NOTES]
    rows: list[list[Any]] = [[columns.heading(column) for column in (ID, *columns.parameters, *to_fill)]]
    for trial in trials:
        rows.append([trial["id"], *columns.params_of(trial["x"]), *[None] * len(to_fill)])
    if form == "xlsx":
        from swarmeda_service.sheets.workbooks import write_workbook  # openpyxl is slow to load

        return write_workbook(rows)
    data = csv_bytes(rows)
    return data if data.isascii() else codecs.BOM_UTF8 + data  # without the mark, Excel takes it for a code page
