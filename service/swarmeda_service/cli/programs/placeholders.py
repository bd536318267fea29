"""`{name}`, `{0}` and `{name:10.4f}` in arguments and templates. Other braces belong to the program, as in awk."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda.spec.answers import Point
from swarmeda_service.cli.programs.misspellings import resembles

_MAX_DECIMAL_LENGTH = 40  # all 17 digits of a number down to 1e-20
# What follows a name, if it is meant as a format. In an argument, `{x:1}` and `{x:y}` are more likely jq's.
_FORMAT_IN_FILE = r"[-+<>^=#%]?\ ?\.?\d[\w.]*|[-+]?[deEfgGs]"
_FORMAT_IN_ARGUMENT = r"[<>^]?[-+]?\d*\.?\d+[deEfgG]"
_WIDTH = re.compile(r"[-+<>^=#\ ]*(\d{0,4})(\.\d{1,3})?[a-zA-Z]?")


def as_text(item: Any) -> str:
    """Many programs take `-1e-05` for a flag, or for text, so a number is a plain decimal if that is short."""
    if isinstance(item, str):
        return item
    text = json.dumps(item, ensure_ascii=False, separators=(",", ":"))
    if isinstance(item, float) and "e" in text:
        plain = f"{Decimal(text):f}"
        if len(plain) <= _MAX_DECIMAL_LENGTH:
            return plain if "." in plain else f"{plain}.0"
    return text


def extremes_of(spec: Document) -> dict[str, list[Any]]:
    """For each parameter, the values that are hardest to write: its bounds, or all of its choices."""
    if not spec["space"]:
        return {str(index): list(pair) for index, pair in enumerate(spec["bounds"] or ())}
    return {
        name: [each["low"], each["high"]] if "low" in each else each.get("choices", [False, True])
        for name, each in spec["space"].items()
    }


class Pattern:
    """One argument, or the text of one template. It is read once, so a choice that looks like a placeholder stays."""

    def __init__(self, text: str, names: Sequence[str], file: str | None = None) -> None:
        self.file = file
        self.fields: list[tuple[str, str]] = []  # a parameter's name, and its format
        self.unknown_words: dict[str, int] = {}  # words in braces that name no parameter, each with its first line
        self._between: list[str] = [""]

        known, position = set(names), 0
        for found in _braces(names, file is not None).finditer(text):
            word, doubled = found["word"], bool(found["before"] and found["after"])
            self._between[-1] += text[position : found.start()]
            position = found.end()
            if word in known and not (doubled and file):
                self._between[-1] += found["before"]
                self.fields.append((word, found["format"] or ""))
                self._between.append(found["after"])
            elif doubled and (word in known or resembles(word, names)):
                self._between[-1] += found[0][1:-1]
            else:
                self._between[-1] += found[0]
                if not doubled and word not in self.unknown_words and not text.endswith("$", 0, found.start()):
                    self.unknown_words[word] = text.count("\n", 0, found.start()) + 1
        self._between[-1] += text[position:]

    def fill(self, x: Point) -> str:
        """A parameter that is inactive at this point leaves its place empty."""
        named = x if isinstance(x, dict) else {str(index): item for index, item in enumerate(x)}
        texts = [_formatted(named[name], form) if name in named else " " * _width(form) for name, form in self.fields]
        return "".join(before + text for before, text in zip(self._between, [*texts, ""], strict=True))

    def check_formats(self, extremes: Mapping[str, Sequence[Any]]) -> Iterator[str]:
        """Refuses a format that does not suit its parameter, and warns of one that would shift a file's columns."""
        for name, form in dict.fromkeys(field for field in self.fields if field[1]):
            place = f"{{{name}:{form}}} in {self.file or 'an argument'}"
            try:
                longest = max((_formatted(item, form) for item in extremes[name]), key=len)
            except ValueError as error:
                raise SpecError(f"{place} cannot be written ({error}): use a format such as 10.4f, 5d or 8s") from None
            if self.file and 1 < _width(form) < len(longest):
                yield f"{place} can be as long as {longest}, which would shift the columns after it"


def _braces(names: Sequence[str], in_file: bool) -> re.Pattern[str]:
    odd_names = "".join(f"{re.escape(name)}|" for name in names if not re.fullmatch(r"[\w.-]+", name))
    form = _FORMAT_IN_FILE if in_file else _FORMAT_IN_ARGUMENT
    word = rf"(?P<word>{odd_names}[ ]?[\w.-]+(?:[ ][\w.-]+)?[ ]?)"
    return re.compile(rf"(?P<before>\{{?)\{{{word}(?::(?P<format>{form}))?\}}(?P<after>\}}?)")


def _width(form: str) -> int:
    if not (found := _WIDTH.fullmatch(form)):
        raise ValueError("it is not a format")
    return int(found[1] or 0)


def _formatted(item: Any, form: str) -> str:
    if not form:
        return as_text(item)
    _width(form)
    is_number = isinstance(item, int | float) and not (isinstance(item, bool) and not form.endswith("d"))
    return format(item if is_number else as_text(item), form)
