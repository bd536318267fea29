"""Reads a trial's result from the end of what a program printed, or of the file that it wrote."""

import contextlib
import difflib
import math
import re
from typing import Any

from swarmeda.client.protocol import Document
from swarmeda.parsing.documents import DocumentError, parse_json
from swarmeda.spec.annotations import check_attributes
from swarmeda.spec.outcomes import MAX_FURTHER_NUMBERS
from swarmeda_service.cli.programs.printed import TAIL_BYTES, last_line, quoted, read_numbers
from swarmeda_service.cli.programs.reports import read_report
from swarmeda_service.cli.programs.tables import NoColumnError, read_series

_MAX_NESTING = 20
_BYTES_PER_OBSERVATION = 400  # a table may have columns that are not wanted
_MAX_TEXT_LENGTH, _MAX_NAME_LENGTH = 10_000, 100  # of notes, and of a metric's name
_ROLES = ("direction", "min", "max", "equals", "match")  # a metric with none of them is only recorded


class MisnamedError(ValueError):
    """The program gave its numbers other names than the spec does, as it will for every point."""


class ResultReader:
    def __init__(self, spec: Document, file: str | None = None) -> None:
        self._file, self._constraints = file, spec.get("constraints") or 0
        metrics = spec.get("metrics") or []
        self._names = [metric["name"] for metric in metrics]
        self._needed = [metric["name"] for metric in metrics if any(metric.get(role) is not None for role in _ROLES)]
        self._count = len(metrics) or 1 + self._constraints
        self._lengths = {metric["name"]: len(metric["match"]) for metric in metrics if metric.get("match")}
        self._observed = {
            metric["name"]: [at for at, each in enumerate(metric["match"]) if each is not None]
            for metric in metrics
            if metric.get("match")
        }
        self.tail_bytes = TAIL_BYTES + _BYTES_PER_OBSERVATION * sum(self._lengths.values())

    def read(self, text: str) -> Document:
        """The fields of a result. A failed one keeps the numbers that it has, which still guide the search."""
        if not (line := last_line(text)):
            return {
                "error": f"{self._file} is empty" if self._file else "the program printed nothing on standard output"
            }
        if line.endswith("}"):
            return self._from_object(text, line)
        if self._lengths:
            return self._from_table(text, line)
        report = read_report(line)
        numbers = [report[1]] if report else self._numbers(text, line)
        if numbers is None or len(numbers) != self._count:
            hint = " (write decimals with a point)" if re.fullmatch(r"[-+\d\s.,;eE]*\d,\d[-+\d\s.,;eE]*", line) else ""
            return self._failure(line, hint)
        if self._names:
            return self._checked({"metrics": dict(zip(self._names, numbers, strict=True))}, line)
        return self._checked({"value": numbers[0], "constraints": numbers[1:]}, line)

    def is_result(self, text: str) -> bool:
        """Whether it ends with a whole JSON object or with all the numbers, which may still report a failure."""
        line = last_line(text)
        if line.endswith("}"):
            with contextlib.suppress(DocumentError):
                return isinstance(_last_object(text, line), dict)
        if self._lengths:
            try:
                columns = read_series(text, self._lengths, ()) or {}
            except NoColumnError:
                return True  # waiting would not mend it
            return all(len(columns.get(name, ())) >= length for name, length in self._lengths.items())
        return len(self._numbers(text, line) or ()) == self._count

    def _from_table(self, text: str, line: str) -> Document:
        """A metric that is one number has it in the last row in which its column is filled in."""
        others, place = [name for name in self._names if name not in self._lengths], self._file or "the output"
        try:
            columns = read_series(text, self._lengths, others)
        except NoColumnError as error:
            nearest = difflib.get_close_matches(error.name, error.headings, n=1, cutoff=0)[0]
            cause = f"the table in {place} has no column {error.name!r}, but has {nearest!r}"
            raise MisnamedError(f"{cause}: use the same names as the spec") from None
        if columns is None:
            names = quoted(", ".join(self._lengths))[1:-1]
            return {"error": f"{place} does not end with a table that has a column for each of {names}: {quoted(line)}"}
        for name in (name for name in self._needed if name not in columns):
            raise MisnamedError(f"the table in {place} has no column {name!r}: add it, under a header")
        metrics: Document = {}
        for name, column in columns.items():
            while len(column) > self._lengths.get(name, 1) and math.isnan(column[-1]):
                column.pop()  # another column is longer
            metrics[name] = column if name in self._lengths else column[-1]
        return self._checked({"metrics": metrics}, line)

    def _numbers(self, text: str, line: str) -> list[float] | None:
        numbers = read_numbers(line)
        if self._file and numbers and len(numbers) == 1 < self._count:  # a file may give each number a line
            return read_numbers(" ".join(text.split()))
        return numbers

    def _from_object(self, text: str, line: str) -> Document:
        try:
            given = _last_object(text, line)
        except DocumentError as error:
            return self._failure(line, f" (it {error})" if line.startswith("{") else "")
        if not isinstance(given, dict):
            return self._failure(line)
        if isinstance(given.get("metrics"), dict):
            given = given | given["metrics"]
        texts = {name: given[name] for name in ("error", "notes") if given.get(name) and isinstance(given[name], str)}
        numbers: Document = {name: number for name, item in given.items() if (number := _as_number(item)) is not None}
        numbers |= {name: _as_series(given[name]) for name in self._lengths if isinstance(given.get(name), list)}
        for name in {"error", "notes"} - set(self._names):
            numbers.pop(name, None)
        needed = self._needed if self._names else ["value"]
        if isinstance(given.get("attributes"), dict):
            try:
                texts["attributes"] = check_attributes(given["attributes"])
            except ValueError as error:  # the server would refuse the whole result
                texts["notes"] = f"Its attributes were left out: they {error}. {texts.get('notes', '')}".strip()
        texts |= {name: text[:_MAX_TEXT_LENGTH] for name, text in texts.items() if isinstance(text, str)}
        further = [name for name in numbers if name not in (*self._names, *needed)]
        for name in {
            *further[MAX_FURTHER_NUMBERS:],
            *(name for name in further if not 0 < len(name) <= _MAX_NAME_LENGTH),
        }:
            del numbers[name]  # the server would refuse the whole result, which may have taken hours
        if "error" in texts:
            numbers = dict.fromkeys(needed, math.nan) | numbers
        if missing := [name for name in needed if name not in numbers]:
            lists = [name for name, item in given.items() if isinstance(item, list)] if self._lengths else []
            others = [name for name in (*numbers, *lists) if name not in (*self._names, *needed)]
            return self._lacking(missing[0], others, line)
        if self._names:
            return self._checked({"metrics": numbers}, line) | texts
        limits = given.get("constraints", [None] * self._constraints if "error" in texts else [])
        limits = [_as_number(item) for item in (limits if isinstance(limits, list) else [limits])]
        if len(limits) != self._constraints or None in limits:
            return self._failure(line, f' (its "constraints" must be a list of {self._constraints})')
        result = {"value": numbers.pop("value"), "constraints": limits}
        numbers.pop("constraints", None)
        return self._checked(result | ({"metrics": numbers} if numbers else {}), line) | texts

    def _lacking(self, name: str, others: list[str], line: str) -> Document:
        cause = f"{self._place()} has no number for {name!r}"
        if others:
            nearest = difflib.get_close_matches(name, others, n=1, cutoff=0)[0]
            raise MisnamedError(f"{cause}, but has {nearest!r}: use the same names as the spec")
        return {"error": f"{cause}: {quoted(line)}"}

    def _checked(self, result: Document, line: str) -> Document:
        if self._lengths:
            return self._checked_series(result["metrics"])
        needed = map(result["metrics"].get, self._needed) if self._names else [result["value"], *result["constraints"]]
        return result if all(map(math.isfinite, needed)) else result | self._failure(line)

    def _checked_series(self, metrics: Document) -> Document:
        """A program may end its table early for some points, so a wrong length fails only that evaluation."""
        for name, length in self._lengths.items():
            count = len(metrics[name]) if isinstance(metrics[name], list) else 1
            if count != length:
                cause = f"the program gave {count:,} numbers for {name!r}, and its `match` has {length:,}"
                return {"error": f"{cause}: write one for each observation"}
        for name, observed in self._observed.items():
            numbers = metrics[name] if isinstance(metrics[name], list) else [metrics[name]]
            for index in (at for at in observed if not math.isfinite(numbers[at])):
                return {
                    "metrics": metrics,
                    "error": f"{name} has no number at index {index}, where there is an observation",
                }
        for name in (name for name in self._needed if name not in self._lengths and not math.isfinite(metrics[name])):
            return {"metrics": metrics, "error": f"{name} is not a finite number"}
        return {"metrics": metrics}

    def _failure(self, line: str, hint: str = "") -> Document:
        if self._count == 1:
            wanted = "a finite number"
        else:
            order = quoted(", ".join(self._names))[1:-1] or "the value, then each constraint"
            wanted = f"{self._count} finite numbers ({order})"
        return {"error": f"{self._place()} is not {wanted}: {quoted(line)}{hint}"}

    def _place(self) -> str:
        return f"the last line of {self._file}" if self._file else "the last line printed"


def _last_object(text: str, line: str) -> Any:
    return parse_json(line if line.startswith("{") else text[text.rfind("\n{") + 1 :], _MAX_NESTING)  # if indented


def _as_number(item: Any) -> float | None:
    """NaN for what was not measured, and None for what is no number at all, such as `"status": "ok"`."""
    if item is None:
        return math.nan
    numbers = read_numbers(str(item)) if isinstance(item, int | float | str) else None
    return numbers[0] if numbers and len(numbers) == 1 else None


def _as_series(items: list[Any]) -> list[float]:
    """What is not a number is a gap."""
    numbers = (item if type(item) is float else _as_number(item) for item in items)
    return [math.nan if number is None else number for number in numbers]
