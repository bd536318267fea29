"""Reads bytes as text, and text as JSON, in the forms that people and their tools send."""

import json
import re
from typing import Any

import numpy as np

from swarmeda.parsing.numbers import keep_separators, read_float, separator_slip
from swarmeda.parsing.validation import quote

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"')
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{4}|[\0\x81\x8d\x8f\x90\x9d]")  # the latter are no characters in Windows-1252
# What Windows-1252 makes of other code pages, and what Western European words do not have.
_GARBLED = re.compile(
    r"[a-z](?!³h)[¡¢£¤¥¦§¨©ª¬¯³¹¼½¾¿ƒ†‡ˆ‰‹˜›][a-zà-ÿ]|[aeiouyó]³|[a-z][¹¿¾]|[aiyœ]æ\b|œ[^uid\W]|"  # Polish, Slovak
    r"[ìù][a-z]|è[aeiouyáíé]|\b[èÈ][b-qs-z]|ñ[^aeiouáéíóú]|õ[^e]|ø\w*[áíìý]|[áíìý]\w*ø|\b[pt]øe|"  # Czech, Hungarian
    r"Ÿ|[a-z][ŠŽ]|[ŠŽ][b-df-hj-np-tw-z]{3}|[^\Waeiouy]š[b-df-hj-np-tv-z§]|[€†][a-z]{3}|\d ?¡[CF]"  # Mac Roman
)
_ROUND_THOUSANDS = re.compile(r"\.000(?![0-9eE])")
_NUMBER_WITH_SEPARATORS = re.compile(r"[-+]?[0-9]+(?:[.,'’ \u00a0\u202f][0-9]+)+(?:[eE][-+]?[0-9]+)?")
_LONGEST_NUMBER = 40
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")


class DocumentError(ValueError):
    """The message completes a sentence that begins with the document's name."""


def decode_text(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252."""
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or not _looks_western(data):
            cause = f"is not valid {encoding.upper()} at byte {error.start}, and may be in an older code page"
            raise DocumentError(f"{cause}: save it as UTF-8") from None
    text = data.decode("cp1252")
    if found := _GARBLED.search(text):
        around = text[max(0, found.start() - 10) : found.end() + 10]
        raise DocumentError(
            f"is not UTF-8, and as Windows-1252 it reads {quote(around)}, so it may be in Windows-1250 or Mac Roman: "
            "save it as UTF-8"
        )
    return text


def _looks_western(data: bytes) -> bool:
    """False for damaged UTF-8, which still has whole characters, and for an alphabet whose words have no ASCII."""
    return data.decode(errors="ignore").isascii() and not _NOT_WESTERN.search(data)


def unique_keys(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """A dict, unless that would silently drop one of two values."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise DocumentError(f"has the key {quote(key)} twice in one object: remove one")
            seen.add(key)
    return mapping


def parse_json(text: str, max_nesting: int) -> Any:
    """JSON, and also the bare NaN and Infinity that many encoders write."""
    too_deep = DocumentError(f"is nested more than {max_nesting} levels deep: flatten it")
    try:
        if _ROUND_THOUSANDS.search(text):
            document = keep_separators(json.loads(text, object_pairs_hook=unique_keys, parse_float=read_float))
        else:
            document = json.loads(text, object_pairs_hook=unique_keys)
        if _SURROGATE_ESCAPE.search(text):
            json.dumps(document, ensure_ascii=False).encode()
    except DocumentError:
        raise
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        cause = separator_at(text, error.pos) or error.msg
        raise DocumentError(f"is not valid JSON: {cause} (line {error.lineno}, column {error.colno})") from None
    except UnicodeEncodeError:
        raise DocumentError("has half of a surrogate pair in a string: send whole characters") from None
    except ValueError:
        raise DocumentError("has a number with thousands of digits: shorten it") from None
    if text.count("[") + text.count("{") > max_nesting and _depth(text) > max_nesting:
        raise too_deep
    return document


def separator_at(text: str, position: int) -> str | None:
    """The cause, if a parser stopped there because of a number such as `10,000` or `0,5`."""
    for found in _NUMBER_WITH_SEPARATORS.finditer(text, max(0, position - _LONGEST_NUMBER), position + _LONGEST_NUMBER):
        if found.start() < position < found.end() and (slip := separator_slip(found[0])):
            return f"{found[0]} {slip}"
    return None


def _depth(text: str) -> int:
    brackets = np.frombuffer(_STRING.sub(b"", text.encode()).translate(None, _ALL_BUT_BRACKETS), np.uint8)
    opening = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.where(opening, np.int8(1), np.int8(-1)).cumsum(dtype=np.int32).max(initial=0))
