"""Spec files: JSON, YAML or TOML, from a path or from standard input."""

import datetime
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from swarmeda.errors import SpecError
from swarmeda.parsing.documents import DocumentError, decode_text, parse_json, separator_at
from swarmeda.parsing.numbers import keep_separators, read_float
from swarmeda.parsing.validation import quote
from swarmeda_service.cli.common import read_file
from swarmeda_service.cli.measurements import fill_in_columns
from swarmeda_service.cli.yaml_text import parse_yaml

SpecFile = Annotated[str, typer.Argument(metavar="SPEC", help="A JSON, YAML or TOML file; - is standard input.")]

_MAX_NESTING = 100
_COMMENTS = r"\s*(#.*\n\s*)*+"
_LOOKS_LIKE_TOML = re.compile(_COMMENTS + r"""(\[\[?[ \t]*[A-Za-z_"'][^,\n]*\]|[\w.\-"' \t]+=)""")
_QUOTED = re.compile(r'"(?:[^"\\\n]|\\.)*+"')
_MISTAKES = {
    "^```": "a Markdown fence: remove it",
    "[\u00a0\u202f]": "a no-break space: type a plain one",
    "[\u201c\u201d]": "a curly quotation mark: type a straight one",
}
_JSON_MISTAKES = {
    r"//|/\*|#": "a comment: remove it, or use YAML",
    r",\s*[]}]": "a comma after the last item: remove it",
    "'": "single quotes: use double ones",
}


def read_spec(source: str) -> dict[str, Any]:
    """The document as plain data, for the server to validate. A `SpecError` names the file and the cause."""
    name = "standard input" if source == "-" else source
    try:
        text = re.sub(r"\r+\n|\r", "\n", decode_text(read_file(source))).lstrip("\ufeff")
        document = _parse(text, _parser(Path(source).suffix.lower(), text)) if text.strip() else None
    except DocumentError as error:
        raise SpecError(f"{name} {error}") from None
    if document is None:
        raise SpecError(f"{name} is empty")
    if not isinstance(document, dict):
        raise SpecError(f"{name} must hold one object with the spec's fields, not {quote(document)}")
    fill_in_columns(document, Path() if source == "-" else Path(source).expanduser().parent)
    return document


def _parser(suffix: str, text: str) -> Callable[[str], Any]:
    if suffix in (".yaml", ".yml"):
        return parse_yaml
    if suffix == ".toml" or (suffix != ".json" and _LOOKS_LIKE_TOML.match(text)):
        return _parse_toml
    return _parse_json if suffix == ".json" or text.lstrip().startswith("{") else parse_yaml


def _parse(text: str, parser: Callable[[str], Any]) -> Any:
    """Parsers say where they stopped. For common mistakes, this adds why."""
    try:
        return parser(text)
    except DocumentError as error:
        mistakes = _MISTAKES | (_JSON_MISTAKES if parser is _parse_json else {})
        for pattern, mistake in mistakes.items():
            if found := re.search(pattern, _QUOTED.sub('""', text), re.MULTILINE):
                line = found.string.count("\n", 0, found.start()) + 1
                raise DocumentError(f"{error}; line {line} has {mistake}") from None
        raise


def _parse_json(text: str) -> Any:
    return parse_json(text, _MAX_NESTING)


def _parse_toml(text: str) -> Any:
    try:
        return keep_separators(_dates_as_text(tomllib.loads(text, parse_float=read_float)))
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+), column (\d+)", str(error))
        line, column = (text.split("\n")[int(place[1]) - 1], int(place[2])) if place else ("", 0)
        mistake = separator_at(line, column - 1) or separator_at(line, column - 2)
        raise DocumentError(f"is not valid TOML: {error}" + (f"; {mistake}" if mistake else "")) from None


def _dates_as_text(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _dates_as_text(part) for key, part in item.items()}
    if isinstance(item, list):
        return [_dates_as_text(part) for part in item]
    return item.isoformat() if isinstance(item, datetime.date | datetime.time) else item
