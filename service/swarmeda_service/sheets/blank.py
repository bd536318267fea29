"""A sheet of trials to fill in."""

import codecs
import secrets
from collections.abc import Sequence
from typing import Any, Literal

from swarmeda_service.sheets.codes import JOB_DIGITS, Code
from swarmeda_service.sheets.columns import ATTRIBUTES, CODE, ERROR, ID, NOTES, Columns
from swarmeda_service.sheets.csv_text import csv_bytes
from swarmeda_service.sheets.entries import fingerprint
from swarmeda_service.sheets.versions import annotations_of


def write_sheet(job_id: str, columns: Columns, trials: Sequence[dict[str, Any]], form: Literal["csv", "xlsx"]) -> bytes:
    """`trials` are as `WaitingTrial` describes them."""
    sheet, to_fill = secrets.token_hex(3), [*columns.results, ERROR]
    remarks = [NOTES, ATTRIBUTES] if any(trial["attributes"] for trial in trials) else [NOTES]
    rows: list[list[Any]] = [list(map(columns.heading, (ID, *columns.parameters, *to_fill, *remarks, CODE)))]
    for trial in trials:
        held = (fingerprint(*pair) for pair in annotations_of(trial).items())
        code = Code(job_id[-JOB_DIGITS:], sheet, trial["id"], tuple(filter(None, held)))
        texts = [trial[column.name] or None for column in remarks]
        rows.append([trial["id"], *columns.params_of(trial["x"]), *[None] * len(to_fill), *texts, job_id and str(code)])
    if form == "xlsx":
        from swarmeda_service.sheets.workbooks import write_workbook  # openpyxl is slow to load

        return write_workbook(rows)
    data = csv_bytes(rows)
    return data if data.isascii() else codecs.BOM_UTF8 + data  # without this mark, Excel assumes a Windows code page


def blank_sheet(spec: dict[str, Any], trials: Sequence[dict[str, Any]], form: Literal["csv", "xlsx"]) -> bytes:
    return write_sheet("", Columns(spec), [{"notes": None, "attributes": {}} | trial for trial in trials], form)
