"""CSV that a spreadsheet shows as it is, and never runs.

Python's csv module spends its time on writing floats. So orjson writes the rows, whose numbers and commas are CSV
already, and only the brackets, the nulls and the strings are then changed.
"""

import re
from collections.abc import Iterable
from typing import Any

import orjson

_FORMULA = re.compile(r"'* *[-=+@\t\r\n]")  # with apostrophes before it, so that `unguarded` can tell ours from those
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^ ')
_PLAIN_TEXT = re.compile(rb"[^-=+@' \\,;][^\\,;]*")
# JSON holds no raw control character, so these can stand in for its escapes.
_BACKSLASH, _QUOTE = b"\\\1", b"\\\2"


def csv_bytes(rows: Iterable[Iterable[Any]]) -> bytes:
    """In UTF-8. None is an empty cell, and a list or an object is written as JSON."""
    table = [row if isinstance(row, list | tuple) else list(row) for row in rows]
    data = b"\r\n".join([*(orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] for row in table), b""])
    if b"\\" in data:
        data = data.replace(b"\\\\", _BACKSLASH).replace(b'\\"', _QUOTE)
    parts = data.split(b'"')
    between, strings = parts[::2], parts[1::2]
    if (b"[" in data or b"{" in data) and any(b"[" in part or b"{" in part for part in between):
        return csv_bytes([[as_cell(item) for item in row] for row in table])
    fields = {text: _field(text) for text in set(strings)}
    parts[::2] = [part.replace(b"null", b"") for part in between]
    parts[1::2] = map(fields.__getitem__, strings)
    return b"".join(parts)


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
