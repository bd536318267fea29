"""What a program is given for a trial: its arguments and its templates, checked before any budget is used."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda.spec.answers import Point
from swarmeda.spec.callback_templates import split_index
from swarmeda_service.cli.programs.misspellings import resembles
from swarmeda_service.cli.programs.placeholders import Pattern, as_text, extremes_of, lists_of

_MAX_NAMED = 5


class _Template:
    """Everything but the placeholders is written back byte for byte, with its byte-order mark and its line ends."""

    def __init__(self, source: Path, names: Sequence[str], lists: Mapping[str, int]) -> None:
        data = source.read_bytes()
        self.encoding = _encoding_of(data)
        self.pattern = Pattern(data.decode(self.encoding, "surrogateescape"), names, str(source), lists)

    def fill(self, x: Point) -> bytes:
        return self.pattern.fill(x).encode(self.encoding, "surrogateescape")


def _encoding_of(data: bytes) -> str:
    """A codec that takes a byte-order mark as a character, and so keeps it."""
    marked = [name for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be") if _has_mark(data, name)]
    for encoding in (*marked, json.detect_encoding(data).removesuffix("-sig")):
        try:
            if data.decode(encoding).encode(encoding) == data:
                return encoding
        except UnicodeError:
            continue
    return "cp1252"  # any other code page passes through it unchanged


def _has_mark(data: bytes, encoding: str) -> bool:
    return data.startswith("\ufeff".encode(encoding))


class Inputs:
    """`templates` gives each one's source by its place in a trial's folder."""

    def __init__(self, spec: Document, arguments: Sequence[str], templates: Mapping[Path, Path]) -> None:
        self._extremes = extremes_of(spec)
        names, self._lists = list(self._extremes), lists_of(spec)
        self._arguments = [Pattern(argument, names, lists=self._lists) for argument in arguments]
        self._templates = {place: _Template(source, names, self._lists) for place, source in templates.items()}

    def arguments(self, x: Point) -> list[str]:
        return [pattern.fill(x) for pattern in self._arguments]

    def files(self, x: Point) -> dict[Path, bytes]:
        return {place: template.fill(x) for place, template in self._templates.items()}

    @property
    def names(self) -> set[str]:
        return set(self._extremes)

    @property
    def used_names(self) -> set[str]:
        """The parameters that an argument or a template has."""
        return {name for pattern in self._patterns for name, _ in pattern.fields}

    @property
    def _patterns(self) -> list[Pattern]:
        return [*self._arguments, *(template.pattern for template in self._templates.values())]

    def check(self) -> Iterator[str]:
        """Refuses what would make every trial fail, and yields a warning for what might."""
        used = self.used_names
        for pattern in self._patterns:
            yield from self._check_unknown_words(pattern, used)
            yield from pattern.check_formats(self._extremes)
        for name in sorted(used & self._lists.keys()):
            if text := next((text for text in map(as_text, self._extremes[name]) if "," in text), None):
                yield f"{{{name}}} is joined by commas, and {text!r} has one: the program can read standard input"
        for template in self._templates.values():
            self._check_encoding(template)
        if self._templates and (unused := [name for name in self._extremes if name not in used]):
            listed = ", ".join(f"{{{name}}}" for name in unused[:_MAX_NAMED]) + ", …" * (len(unused) > _MAX_NAMED)
            yield f"no template or argument has {listed}: the program gets that only on standard input"

    def _check_unknown_words(self, pattern: Pattern, used: set[str]) -> Iterator[str]:
        for word, line in pattern.unknown_words.items():
            whole, index = split_index(word)
            if name := resembles(whole, self._extremes, used):
                place = f"on line {line} of {pattern.file}" if pattern.file else "in an argument"
                entry = f"[{index}]" if index is not None and name in self._lists else ""
                message = f"{{{word}}} {place} is no parameter: did you mean {{{name}{entry}}}?"
                if pattern.file or name not in used:
                    escape = "" if word.isdigit() else f" If the program is to get {{{word}}}, write {{{{{word}}}}}"
                    raise SpecError(message + escape)
                yield message

    def _check_encoding(self, template: _Template) -> None:
        for name, _ in template.pattern.fields:
            for text in map(as_text, self._extremes[name]):
                try:
                    text.encode(template.encoding)
                except UnicodeError:
                    raise SpecError(
                        f"{template.pattern.file} is in a code page that lacks the choice {text!r}: save it as UTF-8"
                    ) from None
