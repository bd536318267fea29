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
EXCLUDED, VERSION, _, _ = _YIELDING = _own("excluded", "version", "outside", "told_by")


class Columns:
    """`spec` is as the API answers it."""

    def __init__(self, spec: dict[str, Any]) -> None:
        self.is_named = bool(spec["space"])
        space = spec["space"] or {str(index): {"type": "float"} for index in range(len(spec["bounds"] or ()))}
        self.lists = {  # a list has a column for each entry, and a sheet may also bring it whole in one
            Column("x", name): [Column("x", f"{name}[{index}]") for index in range(each["size"])]
            for name, each in space.items()
            if each.get("size") and each["type"] != "subset"
        }
        own = {name: self.lists.get(Column("x", name), [Column("x", name)]) for name in space}
        self.parameters = [column for columns in own.values() for column in columns]
        if metrics := spec.get("metrics"):
            self.results = [Column("metrics", metric["name"]) for metric in metrics]
            self.needed = [
                Column("metrics", each["name"])
                for each in metrics
                if any(each.get(role) is not None for role in _ROLES)
            ]
            self.objective = next((Column("metrics", each["name"]) for each in metrics if each.get("direction")), VALUE)
        else:
            self.results = [VALUE, *(Column("constraints", str(index)) for index in range(spec["constraints"]))]
            self.needed, self.objective = self.results, VALUE
        self.numeric = {column for name in space if space[name]["type"] in ("float", "int") for column in own[name]}

        declared = (*self.parameters, *self.lists, *self.results)
        self._full = {column.full_name: column for column in declared if column != VALUE}
        self._exactly: dict[str, list[Column]] = {}
        self._loosely: dict[str, list[Column]] = {}
        for column in dict.fromkeys((*declared, *_WRITTEN, *_EXPORTED, *_YIELDING)):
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
        return list(map(self.cells_of(x).get, self.parameters))

    def cells_of(self, x: Any) -> dict[Column, Any]:
        """A point's values by their columns. Those of an inactive parameter are left out."""
        if not self.is_named:
            return dict(zip(self.parameters, x, strict=True))
        cells = {Column("x", name): value for name, value in x.items()}
        for whole in self.lists.keys() & cells.keys():
            cells.update(zip(self.lists[whole], cells.pop(whole), strict=True))
        return cells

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
