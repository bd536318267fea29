"""A job's columns: the headings that we write, and the headings that we accept for them."""

import re
import unicodedata
from collections.abc import Container, Sequence
from typing import Any, Literal, NamedTuple

_ROLES = ("direction", "min", "max", "equals")  # a metric with none of them is only recorded
_UNIT = re.compile(r"(\([^()]*\)|\[[^\[\]]*\])$")
_OTHER_WORDS = {"trial": "id", "trialid": "id", "note": "notes", "comment": "notes", "comments": "notes"}

Kind = Literal["x", "metrics", "constraints", "attributes", "own"]


class Column(NamedTuple):
    kind: Kind
    name: str

    @property
    def full_name(self) -> str:
        """As in an export."""
        return self.name if self.kind == "own" else f"{self.kind}.{self.name}"

    @property
    def is_result(self) -> bool:
        """Whether it holds a measured number."""
        return self.kind in ("metrics", "constraints") or self == VALUE


def _own(*names: str) -> tuple[Column, ...]:
    return tuple(Column("own", name) for name in names)


ID, VALUE, ERROR, NOTES, ATTRIBUTES, CODE = _WRITTEN = _own("id", "value", "error", "notes", "attributes", "sheet_code")
GENERATION, _, ASKED_AT, TOLD_AT, STOPPED = _EXPORTED = _own(
    "generation", "feasible", "asked_at", "told_at", "stopped_at_step"
)
# A parameter or a metric with one of these names keeps it as its heading.
EXCLUDED, VERSION, *_ = _YIELDING = _own("excluded", "version", "outside", "told_by")


class Columns:
    """`spec` is as the API answers it."""

    def __init__(self, spec: dict[str, Any]) -> None:
        self.is_named = bool(spec["space"])
        self.parameters = [Column("x", str(name)) for name in spec["space"] or range(len(spec["bounds"] or ()))]
        if metrics := spec.get("metrics"):
            self.results = [Column("metrics", metric["name"]) for metric in metrics]
            self.needed = [
                Column("metrics", each["name"])
                for each in metrics
                if any(each.get(role) is not None for role in _ROLES)
            ]
            self.objective = next(Column("metrics", metric["name"]) for metric in metrics if metric.get("direction"))
        else:
            self.results = [VALUE, *(Column("constraints", str(index)) for index in range(spec["constraints"]))]
            self.needed, self.objective = self.results, VALUE
        typed = {name: each["type"] for name, each in (spec["space"] or {}).items()}
        self.numeric = [each for each in self.parameters if typed.get(each.name) not in ("categorical", "bool")]

        self._full = {column.full_name: column for column in (*self.parameters, *self.results) if column != VALUE}
        self._exactly: dict[str, list[Column]] = {}
        self._loosely: dict[str, list[Column]] = {}
        for column in dict.fromkeys((*self.parameters, *self.results, *_WRITTEN, *_EXPORTED, *_YIELDING)):
            is_numbered = column.kind == "constraints" or (column.kind == "x" and not self.is_named)
            for heading in dict.fromkeys((column.full_name, *([] if is_numbered else [column.name]))):
                self._exactly.setdefault(heading, []).append(column)
                self._loosely.setdefault(_plain(heading), []).append(column)
        for word, name in _OTHER_WORDS.items():
            self._loosely.setdefault(word, [Column("own", name)])

    def heading(self, column: Column) -> str:
        """The bare name, unless it could mean another column."""
        meanings = [each for each in self._exactly.get(column.name, ()) if each not in _YIELDING]
        return column.name if meanings == [column] and column.name == column.name.strip() else column.full_name

    def params_of(self, x: Any) -> list[Any]:
        """In the order of `parameters`, with None for an inactive one."""
        return [x.get(column.name) for column in self.parameters] if self.is_named else list(x)

    def by_full_name(self, heading: str) -> Column | None:
        return self._full.get(heading)

    def meanings(self, texts: Sequence[str], taken: Container[Column] = ()) -> list[Column]:
        """What a heading may stand for, whatever its case, spaces or unit. `texts` are its spellings."""
        if column := self._full.get(texts[0]):
            return [column]
        found = next((self._exactly[text.strip()] for text in texts if text.strip() in self._exactly), None)
        heading = texts[0].strip()
        found = found or self._loosely.get(_plain(heading)) or self._loosely.get(_plain(_UNIT.sub("", heading)), [])
        free = list(dict.fromkeys(column for column in found if column not in taken))
        prefix, _, name = texts[0].lstrip().partition(".")
        if not free and name and prefix.lower() in ("metrics", "attributes"):  # one that the spec does not name
            return [Column("metrics" if prefix.lower() == "metrics" else "attributes", name)]
        return [column for column in free if column.kind != "own"] or free or found[:1]


def _plain(heading: str) -> str:
    return re.sub(r"[-_.:#*\s\u200b\ufeff]", "", unicodedata.normalize("NFKC", heading).casefold())
