"""A job's columns: the headings that we write, and the ones that we take for them."""

import re
import unicodedata
from collections.abc import Container
from typing import Any, Literal, NamedTuple

_ROLES = ("direction", "min", "max", "equals")  # a metric with none of them is only recorded
_UNIT = re.compile(r"(\([^()]*\)|\[[^\[\]]*\])$")
_OTHER_WORDS = {"trial": "id", "trialid": "id", "note": "notes", "comment": "notes", "comments": "notes"}
_OF_AN_EXPORT = ("generation", "feasible", "asked_at", "told_at", "stopped_at_step")


class Column(NamedTuple):
    kind: Literal["x", "metrics", "constraints", "own"]
    name: str

    @property
    def full_name(self) -> str:
        """As in an export."""
        return self.name if self.kind == "own" else f"{self.kind}.{self.name}"


ID, VALUE, ERROR, NOTES = (Column("own", name) for name in ("id", "value", "error", "notes"))
GENERATION, FEASIBLE, ASKED_AT, TOLD_AT, STOPPED = (Column("own", name) for name in _OF_AN_EXPORT)
_OWN = (ID, VALUE, ERROR, NOTES, GENERATION, FEASIBLE, ASKED_AT, TOLD_AT, STOPPED)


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

        self._exactly: dict[str, list[Column]] = {}
        self._loosely: dict[str, list[Column]] = {}
        for column in dict.fromkeys((*self.parameters, *self.results, *_OWN)):
            is_numbered = column.kind == "constraints" or (column.kind == "x" and not self.is_named)
            for heading in dict.fromkeys((column.full_name, *([] if is_numbered else [column.name]))):
                self._exactly.setdefault(heading, []).append(column)
                self._loosely.setdefault(_plain(heading), []).append(column)
        for word, name in _OTHER_WORDS.items():
            self._loosely.setdefault(word, [Column("own", name)])

    def heading(self, column: Column) -> str:
        """The bare name, unless it could mean another column."""
        return column.name if self._exactly.get(column.name) == [column] else column.full_name

    def params_of(self, x: Any) -> list[Any]:
        """In the order of `parameters`, with None for one that is idle."""
        return [x.get(column.name) for column in self.parameters] if self.is_named else list(x)

    def meanings(self, heading: str, others: Container[Column] = ()) -> list[Column]:
        """What a heading may stand for, whatever its case, spaces or unit. `others` have a column already."""
        heading = heading.strip()
        found = self._exactly.get(heading) or self._loosely.get(_plain(heading))
        found = found or self._loosely.get(_plain(_UNIT.sub("", heading)), [])
        if not found and heading.lower().startswith("metrics.") and (name := heading.partition(".")[2]):
            return [Column("metrics", name)]  # a further number, which is only recorded
        free = list(dict.fromkeys(column for column in found if column not in others)) or found[:1]
        return [column for column in free if column.kind != "own"] or free


def _plain(heading: str) -> str:
    return re.sub(r"[-_.:#*\s\u200b\ufeff]", "", unicodedata.normalize("NFKC", heading).casefold())
