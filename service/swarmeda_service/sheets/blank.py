"""A sheet of trials to fill in."""

from collections.abc import Iterable
from typing import Any, Literal

from swarmeda_service.sheets.columns import ERROR, ID, NOTES, Columns
from swarmeda_service.sheets.csv_text import csv_text


def blank_sheet(spec: dict[str, Any], trials: Iterable[dict[str, Any]], form: Literal["csv", "xlsx"]) -> bytes:
    columns = Columns(spec)
    to_fill = [*columns.results, ERROR, NOTES]
    rows = [[columns.heading(column) for column in (ID, *columns.parameters, *to_fill)]]
    for trial in trials:
        rows.append([trial["id"], *columns.settings_of(trial["x"]), *[None] * len(to_fill)])
    if form == "xlsx":
        from swarmeda_service.sheets.workbooks import write_workbook  # openpyxl is slow to load

        return write_workbook(rows)
    text = csv_text(rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark, Excel takes it for a code page
