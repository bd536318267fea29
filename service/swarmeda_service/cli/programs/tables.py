"""Reads the series of a fit from a table that a program wrote: a column for each, and a row for each observation."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import takewhile

from swarmeda_service.cli.measurements import NamedColumns
from swarmeda_service.cli.programs.printed import read_numbers

_SEPARATORS = (";", ",", "\t", "|", None)  # None is any run of spaces
_MAX_LINES_SKIPPED = 2  # below a header: units, and a line of dashes


class NoColumnError(LookupError):
    """The table has a header that lacks a metric."""

    def __init__(self, name: str, headings: list[str]) -> None:
        self.name, self.headings = name, headings


def read_series(text: str, lengths: Mapping[str, int], others: Sequence[str]) -> dict[str, list[float]] | None:
    """The columns of the text's last table, or None if it has none. A gap is NaN.

    `lengths` has the matched metrics. They are found by a header, or else are all the columns, in order. Only a header
    can name the `others`.
    """
    lines, columns = [line for line in text.splitlines() if line.strip()], NamedColumns([*lengths, *others])
    word = max(re.split(r"[\W_]", next(iter(lengths)).casefold()), key=len)  # which makes the search quick
    for number in (at for at in reversed(range(len(lines))) if word in lines[at].casefold()):
        for separator in _SEPARATORS:
            headings = _cells(lines[number].lstrip("#% "), separator)
            places = {found.name: at for at, each in enumerate(headings) for found in columns.meanings([each])}
            if places.keys() >= lengths.keys() and (rows := _rows(lines[number + 1 :], separator, places)):
                return {name: [row[at] for row in rows] for at, name in enumerate(places)}

    rows = list(takewhile(bool, (read_numbers(line.strip()) or [] for line in reversed(lines))))[::-1]
    if not rows:
        return None
    width, names = len(rows[-1]), list(lengths)
    if len(names) == 1 and width == lengths[names[0]] > 1 and len(rows) != width:  # the whole series in one line
        return {names[0]: rows[-1]}
    above = lines[-len(rows) - 1].lstrip("#% ") if len(lines) > len(rows) else ""
    headings = next((cells for each in _SEPARATORS if len(cells := _cells(above, each)) == width > 1), [])
    if headings:
        known = {found.name for each in headings for found in columns.meanings([each])}
        raise NoColumnError(next((name for name in names if name not in known), names[0]), headings)
    if any(len(row) != len(names) for row in rows):
        return None
    return {name: [row[at] for row in rows] for at, name in enumerate(names)}


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip().strip('"') for cell in line.split(separator)]


def _rows(lines: list[str], separator: str | None, places: Mapping[str, int]) -> list[list[float]]:
    """Up to the first line that is not part of the table."""
    rows: list[list[float]] = []
    for number, line in enumerate(lines):
        cells = _cells(line, separator)
        try:
            rows.append([_number(cells[at]) for at in places.values()])
        except (IndexError, ValueError):
            if rows or number == _MAX_LINES_SKIPPED:
                break
    return rows


def _number(cell: str) -> float:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        [number] = read_numbers(cell) or []
        return number
