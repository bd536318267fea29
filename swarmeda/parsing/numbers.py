"""Numbers as people type them. A separator that could mean two things is named, and never guessed."""

import re
from typing import Any

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,'’\s])\d{3})(?:\1\d{3})*(?:[.,]\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_POINT_FOR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_ROUND_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.000")
# Below these keys are points, results and requests that programs write, and not a spec's fields.
_DATA = {"choices", "when", "x", "initial", "trials", "results", "metrics", "value", "id", "ids", "ask", "count"}
_DATA |= {"request", "attributes", "labels"}


def separator_slip(text: str) -> str | None:
    """What is wrong with the separators in a number, as the rest of a sentence about it."""
    text = text.strip()
    grouped, has_decimal_comma = _GROUPED.fullmatch(text), _DECIMAL_COMMA.fullmatch(text)
    as_decimal, as_whole = text.replace(",", "."), text.replace(grouped[1], "") if grouped else ""
    if grouped and (has_decimal_comma or _POINT_FOR_THOUSANDS.fullmatch(text)):
        mark = "comma" if has_decimal_comma else "point"
        return f"has a {mark} that may be a thousands separator: write {as_whole} or {float(as_decimal):g}"
    if grouped:
        return f"has a thousands separator: write {as_whole.replace(',', '.')}"
    return f"has a decimal comma: write {as_decimal}, with a point as the separator" if has_decimal_comma else None


def may_be_thousands(text: str) -> bool:
    return _POINT_FOR_THOUSANDS.fullmatch(text.strip()) is not None


class _Written(float):
    text: str


def read_float(text: str) -> float:
    """For a parser, whose document must then go through `keep_separators`."""
    if not _ROUND_THOUSANDS.fullmatch(text):
        return float(text)
    number = _Written(text)
    number.text = text
    return number


def keep_separators(item: Any, is_data: bool = False) -> Any:
    """Leaves `1.000` as text, which a field for any number reads as 1 and a field for a whole one asks about."""
    if isinstance(item, dict):
        return {key: keep_separators(part, is_data or key in _DATA) for key, part in item.items()}
    if isinstance(item, list):
        return [keep_separators(part, is_data) for part in item]
    if isinstance(item, _Written):
        return float(item) if is_data else item.text
    return item
