"""A list that a person typed into one cell or one flag."""

import ast
from contextlib import suppress
from typing import Any

from swarmeda.parsing.documents import DocumentError, parse_json

_MAX_NESTING = 20
_MAX_LITERAL = 200_000  # characters that Python's parser is given


class Word(str):
    """An entry without quotes, which may stand for a number or a bool as well as for a text."""


def read_list(text: str) -> list[Any]:
    """As JSON or Python writes it, or else words with commas or semicolons between them."""
    text = text.strip()
    if text[:1] + text[-1:] == "[]":
        with suppress(DocumentError):
            return list(parse_json(text, _MAX_NESTING))
        with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            if len(text) <= _MAX_LITERAL and isinstance(found := ast.literal_eval(text), list):
                return found
        text = text[1:-1].strip()
    return [Word(word.strip()) for word in text.split(";" if ";" in text else ",")] if text else []
