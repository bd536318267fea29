"""CSV that a spreadsheet shows as it is, and never runs.

Python's csv module spends its time on writing floats. So orjson writes the rows, whose numbers and commas are CSV
already, and only the brackets, the nulls and the strings are then changed.
"""

import re
from collections.abc import Iterable
from typing import Any

import orjson

_FORMULA = re.compile(r"'* *[-=+@\t\r\n]")  # with apostrophes before it, so that `unguarded` can tell ours from those
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_PLAIN_TEXT = re.compile(rb"[^-=+@' \\,;][^\\,;]*")
# JSON holds no raw control character, so these can stand in for its escapes, and mark where a string was.
_BACKSLASH, _QUOTE, _STRING = b"\\\1", b"\\\2", b"\0"


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """None is an empty cell, and a list or an object is written as JSON."""
    table = [row if isinstance(row, list | tuple) else list(row) for row in rows]
    if not table:
        return ""
    data = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
    if b"\\" in data:
        data = data.replace(b"\\\\", _BACKSLASH).replace(b'\\"', _QUOTE)
    parts = data.split(b'"')
    frame = _STRING.join(parts[::2])
    lines = frame.split(b"[")
    if len(lines) != len(table) or b"{" in frame:
        return csv_text([[as_cell(item) for item in row] for row in table])
    # Without its strings, a row has these letters only in `null`, and in the bools, which are rare.
    frame = b"\r\n".join([line.removesuffix(b"],") for line in lines])
    has_bools = b"t" in frame or b"f" in frame
    parts[::2] = (frame.replace(b"null", b"") if has_bools else frame.translate(None, b"nul")).split(_STRING)
    fields = {text: _field(text) for text in set(parts[1::2])}
    parts[1::2] = map(fields.__getitem__, parts[1::2])
    return b"".join(parts).decode() + "\r\n"


def as_cell(item: Any) -> Any:
    return orjson.dumps(item).decode() if isinstance(item, list | tuple | dict) else item


def unguarded(text: str) -> str:
    """The text that was exported, without the apostrophe that kept it from being a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _field(escaped: bytes) -> bytes:
    if _PLAIN_TEXT.fullmatch(escaped):
        return escaped
    text: str = orjson.loads(b'"%s"' % escaped.replace(_QUOTE, b'\\"').replace(_BACKSLASH, b"\\\\"))
    if _FORMULA.match(text):
        text = f"'{text}"
    return ('"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text).encode()
