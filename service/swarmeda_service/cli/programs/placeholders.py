"""`{name}`, `{0}`, `{name[3]}` and `{name:10.4f}` in arguments and templates. Other braces are the program's own."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda.spec.answers import Point
from swarmeda.spec.callback_templates import index_fault, most_entries, split_index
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
    """For each parameter, the values that are hardest to write: its bounds, or all of its choices or items."""
    if not spec["space"]:
        return {str(index): list(pair) for index, pair in enumerate(spec["bounds"] or ())}
    return {
        name: [each["low"], each["high"]]
        if "low" in each
        else each.get("choices") or each.get("items") or [False, True]
        for name, each in spec["space"].items()
    }


def lists_of(spec: Document) -> dict[str, int]:
    """For each order, subset and list, how many entries its value can have."""
    return {name: most for name, each in (spec["space"] or {}).items() if (most := most_entries(each)) is not None}


class Pattern:
    """One argument, or the text of one template. It is read once, so a choice that looks like a placeholder stays."""

    def __init__(
        self, text: str, names: Sequence[str], file: str | None = None, lists: Mapping[str, int] | None = None
    ) -> None:
        self.file, self._lists = file, lists or {}
        self.fields: list[tuple[str, str]] = []  # a parameter's name, and its format
        self.unknown_words: dict[str, int] = {}  # words in braces that name no parameter, each with its first line
        self._between: list[str] = [""]
        self._indices: list[int | None] = []  # of each field that stands for one entry

        known, position = set(names), 0
        for found in _braces(names, file is not None, bool(lists)).finditer(text):
            word, doubled = found["word"], bool(found["before"] and found["after"])
            index = None if word in known else split_index(word)[1]
            if index is not None and (whole := split_index(word)[0]) in self._lists:
                if not (doubled and file) and (fault := index_fault(whole, index, self._lists[whole])):
                    raise SpecError(f"the index of {{{word}}} in {file or 'an argument'} {fault}")
                word = whole
            self._between[-1] += text[position : found.start()]
            position = found.end()
            if word in known and not (doubled and file):
                self._between[-1] += found["before"]
                self.fields.append((word, found["format"] or ""))
                self._indices.append(index)
                self._between.append(found["after"])
            elif doubled and (word in known or resembles(word, names)):
                self._between[-1] += found[0][1:-1]
            else:
                self._between[-1] += found[0]
                if not doubled and word not in self.unknown_words and not text.endswith("$", 0, found.start()):
                    self.unknown_words[word] = text.count("\n", 0, found.start()) + 1
        self._between[-1] += text[position:]

    def fill(self, x: Point) -> str:
        """A parameter that is inactive at this point leaves its place empty, as does an entry that a subset lacks."""
        named: dict[str, Any] = x if isinstance(x, dict) else {str(index): item for index, item in enumerate(x)}
        texts = []
        for (name, form), index in zip(self.fields, self._indices, strict=True):
            values = [] if name not in named else named[name] if name in self._lists else [named[name]]
            values = values if index is None else values[index : index + 1]
            texts.append(",".join(_formatted(value, form) for value in values) if values else " " * _width(form))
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


def _braces(names: Sequence[str], in_file: bool, has_lists: bool) -> re.Pattern[str]:
    odd_names = "".join(f"{re.escape(name)}|" for name in names if not re.fullmatch(r"[\w.-]+", name))
    form = _FORMAT_IN_FILE if in_file else _FORMAT_IN_ARGUMENT
    index = r"(?:\[-?[0-9]{1,9}\])?" if has_lists else ""
    word = rf"(?P<word>(?:{odd_names}[ ]?[\w.-]+(?:[ ][\w.-]+)?[ ]?){index})"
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
