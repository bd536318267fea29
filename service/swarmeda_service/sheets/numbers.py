"""Numbers in cells. `1,234` and `1.234` can each mean two things, so the rest of the sheet must show which."""

import math
import re
import unicodedata
from array import array
from collections.abc import Mapping, Sequence
from decimal import Decimal

from swarmeda.parsing.validation import quote
from swarmeda_service.sheets.cells import Cell, Content, Unusable, text_of
from swarmeda_service.sheets.columns import Column

_NOT_MEASURED = re.compile(r"n/?a|n\.a\.|nan|null|none|fail(ed)?|[-+]?inf(inity)?", re.IGNORECASE)
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?P<group>[{other} '’])\d{{3}}(?:(?P=group)\d{{3}})*|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# Nearly all cells have this form. Its groups: a match if the mark may separate thousands, mark, decimals, exponent.
_USUAL = re.compile(r"[-+]?(?:(?=[1-9]\d{0,2}[.,]\d{3}\Z)())?\d{1,20}(?:([.,])(\d*))?([eE][-+]?\d\d?)?", re.ASCII)
_MAX_LENGTH = 400


class NumberColumn:
    """A column of numbers, read all at once. `values` has NaN where a cell must be read by `candidates`."""

    def __init__(self, contents: Sequence[Content]) -> None:
        self.values = array("d", [math.nan]) * len(contents)
        self.marks: set[str] = set()  # the decimal marks that its cells prove
        self._has_thousands = False
        self._ambiguous: list[tuple[int, str]] = []
        formats: set[tuple[int, bool]] = set()  # decimals, and whether there is an exponent
        for index, content in enumerate(contents):
            if isinstance(content, float):
                self.values[index] = content
            elif isinstance(content, str) and (usual := _USUAL.fullmatch(content)):
                ambiguous, mark, decimals, exponent = usual.groups()
                formats.add((len(decimals or ""), exponent is not None))
                if ambiguous is not None:
                    self._ambiguous.append((index, content))
                    continue
                self.values[index] = float(content.replace(",", "."))
                if mark:
                    self.marks.add(mark)
            elif content and len(found := readings(content)) == 1:
                self.marks.update(found)
                self._has_thousands |= "." in text_of(content) and "," in text_of(content)
        # A spreadsheet saves the digits that it shows. With a number format, all cells have equally many.
        self.is_formatted = len(formats) == 1
        decimals, has_exponent = formats.pop() if self.is_formatted else (0, False)
        self.precision = 0.5001 * 10.0**-decimals if has_exponent else 0.0  # relative, of a format such as 0.00E+00

    def assume(self, marks: set[str]) -> None:
        """The decimal marks of the rest of the sheet, which count if its own cells prove none."""
        self.marks = self.marks or marks
        for index, text in self._ambiguous:
            if self.marks == {text[-4]}:
                self.values[index] = float(text.replace(",", "."))
        self._ambiguous = []

    def candidates(self, cell: Cell, is_result: bool = False) -> list[Decimal]:
        """One number, or two if the sheet does not show which is meant."""
        if not (found := readings(cell.content)):
            cell.refuse(_why_no_number(cell, is_result))
        if len(set(found.values())) == 1:
            return [next(iter(found.values()))]
        mark, *others = self.marks
        # A mark is taken for a thousands separator only where the column proves that it has those.
        is_clear = not others and (mark in cell.text or self._has_thousands)
        return [found[mark]] if is_clear else sorted(found.values(), key=abs)


def read_columns(contents: Mapping[Column, Sequence[Content]], separator: str) -> dict[Column, NumberColumn]:
    columns = {column: NumberColumn(cells) for column, cells in contents.items()}
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    marks = {mark for column in columns.values() for mark in column.marks} or {"," if separator == ";" else "."}
    for column in columns.values():
        column.assume(marks)
    return columns


def readings(content: Content) -> dict[str, Decimal]:
    """The number that a cell holds, for each decimal mark that it can have."""
    if isinstance(content, float):
        return dict.fromkeys(_FORMS, Decimal(text_of(content))) if math.isfinite(content) else {}
    text = unicodedata.normalize("NFKC", text_of(content)).strip().removeprefix("'").replace("\u2212", "-")
    if not isinstance(content, str) or len(text) > _MAX_LENGTH or (not text.isascii() and "’" not in text):
        return {}
    found = {mark: form.fullmatch(text) for mark, form in _FORMS.items()}
    return {
        mark: Decimal((text.replace(match["group"], "") if match["group"] else text).replace(",", "."))
        for mark, match in found.items()
        if match
    }


def is_not_measured(text: str) -> bool:
    return _NOT_MEASURED.fullmatch(text.strip()) is not None


def is_rounded(number: Decimal, exact: float) -> bool:
    """Whether it is `exact`, to the digits that it shows."""
    half_a_digit = Decimal(5).scaleb(int(number.as_tuple().exponent) - 1)
    return abs(number - Decimal(repr(exact))) <= half_a_digit or math.isclose(number, exact, rel_tol=1e-14)


def only(candidates: list[Decimal], cell: Cell) -> float:
    if len(candidates) > 1:
        small, large = candidates
        cell.refuse(
            f"{quote(cell.text)} could have a decimal mark or a thousands separator: "
            f"write {large}, or {cell.text.strip()}0 for {small}"
        )
    if not math.isfinite(candidates[0]):
        cell.refuse(f"{quote(cell.text)} is too large a number")
    return float(candidates[0])


def _why_no_number(cell: Cell, is_result: bool) -> str:
    text, hint = cell.text.strip(), ", or write n/a if it could not be measured" if is_result else ""
    if isinstance(cell.content, Unusable):
        return cell.content.cause
    if re.fullmatch(r"[-+]?[\d.,]+\s?%", text):
        return f"{quote(text)} could be that number or a hundredth of it: write the one that you mean, with no %"
    if text.startswith("#"):
        return f"{quote(text)} is a spreadsheet's error: correct the formula{hint}"
    return f"{quote(text)} is not a number: write one with no unit or other text{hint}"
