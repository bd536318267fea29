"""Fills `{name}` into a callback's URL and body, and reads its answer with JSON Pointers (RFC 6901)."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from urllib.parse import quote

Values = Mapping[str, Any]

_PLACEHOLDER = re.compile(r"\{\{(?P<escaped>[\w.-]+)\}\}|\{(?P<name>[^{}]+)\}")
_ARRAY_INDEX = re.compile(r"0|[1-9][0-9]{0,17}")


class Entries(list[Any]):
    """The value of an order, a subset or a list. Within a text, its entries are joined by commas."""


def split_index(name: str) -> tuple[str, int | None]:
    """`power[3]` gives the parameter's name and the index. Any other name has no index."""
    found = re.fullmatch(r"(.+)\[(-?[0-9]{1,9})\]", name)
    return (found[1], int(found[2])) if found else (name, None)


def most_entries(parameter: Mapping[str, Any]) -> int | None:
    """How long a parameter's value can be, given as in a spec. None for a single value."""
    size = len(parameter["items"]) if parameter.get("type") == "permutation" else parameter.get("size")
    return size[1] if isinstance(size, list | tuple) else size


def index_fault(name: str, index: int, most: int) -> str | None:
    return None if 0 <= index < most else f"is out of range: {name} has at most {most} entries, counted from 0"


def names_in(template: Any) -> Iterator[str]:
    """All that stands in single braces, in a text or in the strings of a JSON value."""
    if isinstance(template, str):
        yield from (found["name"] for found in _PLACEHOLDER.finditer(template) if found["name"])
    elif isinstance(template, dict | list):
        for item in template.values() if isinstance(template, dict) else template:
            yield from names_in(item)


def fill_body(template: Any, values: Values) -> Any:
    """Works on the parsed JSON, so no value can change its structure."""
    if isinstance(template, dict):
        return {key: fill_body(item, values) for key, item in template.items()}
    if isinstance(template, list):
        return [fill_body(item, values) for item in template]
    if not isinstance(template, str):
        return template
    if template[:1] + template[-1:] == "{}" and template[1:-1] in values:
        return values[template[1:-1]]
    return _fill(template, values, str)


def fill_url(template: str, values: Values) -> str:
    return _fill(template, values, _percent_encode)


def follow_pointer(pointer: str, document: Any) -> Any:
    """Raises LookupError if nothing is there."""
    for token in pointer.split("/")[1:]:
        if isinstance(document, dict):
            document = document[token.replace("~1", "/").replace("~0", "~")]
        elif isinstance(document, list) and _ARRAY_INDEX.fullmatch(token):
            document = document[int(token)]
        else:
            raise LookupError(pointer)
    return document


def _fill(text: str, values: Values, encode: Callable[[str], str]) -> str:
    """In one pass, so a value that looks like a placeholder stays as it is."""

    def replace(found: re.Match[str]) -> str:
        if found["escaped"]:
            return found[0][1:-1]
        if found["name"] not in values:
            return found[0]
        entries = value if isinstance(value := values[found["name"]], Entries) else [value]
        texts = (each if isinstance(each, str) else "" if each is None else json.dumps(each) for each in entries)
        return ",".join(map(encode, texts))

    return _PLACEHOLDER.sub(replace, text)


def _percent_encode(text: str) -> str:
    # As a part of a path, "." and ".." would lead to another path.
    return text.replace(".", "%2E") if text in (".", "..") else quote(text, safe="")
