"""Reads a row's parameters, results and remarks."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from swarmeda.parsing.documents import DocumentError, parse_json
from swarmeda.parsing.validation import quote
from swarmeda.space import Axis, Space
from swarmeda.space.compound import Arrangement
from swarmeda_service.sheets.cells import Content
from swarmeda_service.sheets.columns import ATTRIBUTES, ERROR, EXCLUDED, NOTES, VALUE, Column, Columns
from swarmeda_service.sheets.entries import (
    ChoiceEntry,
    Entry,
    ErrorEntry,
    ExcludedEntry,
    ItemsEntry,
    MemberEntry,
    ParameterEntry,
    ResultEntry,
    TextEntry,
    text_of_value,
)
from swarmeda_service.sheets.fields import Field, fields_of
from swarmeda_service.sheets.table import Row, Table
from swarmeda_service.sheets.versions import Version

Entries = dict[Column, Entry]

_MAX_NESTING = 100
_REMARKS: dict[Column, Callable[[Row, Column], Entry]] = {ERROR: ErrorEntry, NOTES: TextEntry, EXCLUDED: ExcludedEntry}
_UNKNOWN: Any = object()


class RowReader:
    def __init__(self, space: Space, columns: Columns, table: Table) -> None:
        self._space, self._columns, self._table = space, columns, table
        self._fields = fields_of(space)
        self._parents = {condition.parent for condition in space.conditions.items}
        self._results = [column for column in table.header if column.is_result]
        self._others = [column for column in table.header if column in _REMARKS or column.kind == "attributes"]
        # What nearly every cell of a parameter holds, so that a large sheet needs no `Entry` for each.
        self._plain = {
            column: self._read_plain(column, kind)
            for column, kind, _ in itertools.chain(*self._fields.values())
            if column in table.header and isinstance(kind, Axis)
        }

    def _read_plain(self, column: Column, axis: Axis) -> list[Any]:
        if axis.choices is None:
            return [number if math.isfinite(number) else _UNKNOWN for number in self._table.numbers[column].values]
        texts = list(map(text_of_value, axis.choices))
        counts = Counter(texts)
        plain: dict[Content, Any] = {
            text: choice
            for text, choice in zip(texts, axis.choices, strict=True)
            if counts[text] == 1 and text[:1].isalnum()
        }
        return [plain.get(content, _UNKNOWN) for content in self._table.contents[column]]

    def _active(self, x: Version) -> Iterator[Field]:
        """The parameters whose conditions hold. The caller puts each into `x` before the next is chosen."""
        parents: dict[int, float] = {}
        for name, conditions in self._space.reading_order:
            if not conditions or all(parents.get(each.parent) in each.params for each in conditions):
                yield from self._fields[name]
                column, kind, index = self._fields[name][0]
                if index in self._parents and column in x and isinstance(kind, Axis):
                    with suppress(ValueError):  # a choice that was removed
                        parents[index] = kind.read(x[column], measured=True)

    def parameters(self, row: Row, known: Version) -> Entries:
        """The cells of parameters that differ from a trial's. An empty cell never differs."""
        x: Version = {}
        entries, numeric = {}, self._columns.numeric
        for column, kind, _ in self._active(x):
            value = known.get(column, _UNKNOWN)
            plain = self._plain[column][row.index] if column in self._plain else _UNKNOWN
            is_same = plain is not _UNKNOWN and plain == value and (column in numeric or type(plain) is type(value))
            if not is_same and row.has(column):
                entry = _entry(row, column, kind)
                if value is _UNKNOWN or not entry.matches(value):
                    entries[column], value = entry, entry.value if self._parents else _UNKNOWN
            if value is not _UNKNOWN:
                x[column] = value
        return entries

    def is_at(self, row: Row, version: Version) -> bool:
        return all(entry.rounds(version.get(column)) for column, entry in self.parameters(row, version).items())

    def point(self, row: Row, known: Version | None = None) -> Any:
        """The row's whole `x`. What is `known` takes the place of its cells."""
        x: Version = {}
        for column, kind, _ in self._active(x):
            if known and column in known:
                x[column] = known[column]
            elif column in self._plain and (plain := self._plain[column][row.index]) is not _UNKNOWN:
                x[column] = plain
            else:
                x[column] = _entry(row, column, kind).value if row.has(column) else self._for_blank(row, column, kind)
        for whole, entries in self._columns.lists.items():
            if entries[0] in x:
                x[whole] = list(map(x.pop, entries))
        return {column.name: item for column, item in x.items()} if self._space.names else list(x.values())

    def _for_blank(self, row: Row, column: Column, kind: Axis | Arrangement) -> Any:
        if isinstance(kind, Axis) and kind.levels == 1:
            return (kind.choices or [kind.low])[0]
        if column not in self._table.header:
            raise self._table.lacks(self._columns.heading(column), f"which row {row.number} needs")
        if isinstance(kind, Arrangement):
            row[column].refuse("is empty: list the items that were used, or write [] for none")
        blanks = [choice for choice in kind.choices or () if choice is None or not text_of_value(choice).strip()]
        if not blanks:
            row[column].refuse("is empty: fill in the value that was used")
        return blanks[0]

    def check_allowed(self, row: Row, x: Any) -> None:
        """A point that has no result yet must lie in the space."""
        given = self._columns.cells_of(x)
        for column, kind, _ in itertools.chain(*self._fields.values()):
            try:
                if column in given:
                    kind.read(given[column])
            except ValueError as error:
                row[column].refuse(str(error))
        if rule := self._space.broken_rule(self._space.read(x)):
            row.first.refuse(f"the row has no result, and breaks the rule {quote(rule)}: change it, or remove it")

    def results(self, row: Row, known: list[Version]) -> Entries:
        """All that is filled in besides the parameters. `known` are the trial's versions, the sheet's own first."""
        entries: Entries = {column: ResultEntry(row, column) for column in self._results if row.has(column)}
        objective = self._columns.objective
        if objective != VALUE and (value := entries.pop(VALUE, None)):
            entries[objective] = _the_edited(value, entries.get(objective, value), objective, known)
        for column in self._others:
            # Beside a whole result, an empty `error` says that the trial did not fail.
            if row.has(column) or (column == ERROR and all(each in entries for each in self._columns.needed)):
                entries[column] = _REMARKS.get(column, TextEntry)(row, column)
        return _members(row) | entries if row.has(ATTRIBUTES) else entries


def _entry(row: Row, column: Column, kind: Axis | Arrangement) -> Entry:
    if isinstance(kind, Arrangement):
        return ItemsEntry(row, column, kind)
    return ParameterEntry(row, column, kind) if kind.choices is None else ChoiceEntry(row, column, kind.choices)


def _the_edited(value: Entry, named: Entry, objective: Column, known: list[Version]) -> Entry:
    """An export has the objective twice, as `value` and by its name. A person corrects one of the two."""
    for number in (version.get(objective) for version in known):
        for unedited, other in ((value, named), (named, value)):
            if unedited.matches(number) or unedited.rounds(number):
                return other
    if value.value != named.value:
        value.cell.refuse(f"differs from {quote(objective.name)}, which it stands for: empty one of them")
    return named


def _members(row: Row) -> Entries:
    cell = row[ATTRIBUTES]
    try:
        members = parse_json(cell.text, _MAX_NESTING)
    except DocumentError:
        members = None
    if not isinstance(members, dict):
        cell.refuse('must be a JSON object such as {"sample": "B-17"}: or head the column attributes.sample, for text')
    entries = (MemberEntry(row, ATTRIBUTES, name, member) for name, member in members.items())
    return {entry.column: entry for entry in entries}
