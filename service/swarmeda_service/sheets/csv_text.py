"""CSV that a spreadsheet shows as it is, and never runs."""

import csv
import io
from collections.abc import Iterable
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def _cell(item: Any) -> Any:
    if isinstance(item, str):
        return f"'{item}" if item.lstrip(" ").startswith(_FORMULA_STARTS) else item
    return ("true" if item else "false") if isinstance(item, bool) else item


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([item if type(item) is float else _cell(item) for item in row] for row in rows)
    return text.getvalue()
