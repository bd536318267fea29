"""Numbers in cells. `1,234` and `1.234` can each mean two things, so the rest of the sheet must settle which."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from swarmeda.parsing.validation import quote
from swarmeda_service.sheets.cells import Cell, Unusable

_NOT_MEASURED = re.compile(r"n/?a|n\.a\.|nan|null|none|fail(ed)?|[-+]?inf(inity)?", re.IGNORECASE)
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?P<group>[{other} '’])\d{{3}}(?:(?P=group)\d{{3}})*|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_LONGEST_NUMBER = 400


def readings(cell: Cell) -> dict[str, Decimal]:
    """The number that the cell is with each decimal mark that it can have."""
    if isinstance(cell.content, float):
        return dict.fromkeys(_FORMS, Decimal(cell.text))
    text = unicodedata.normalize("NFKC", cell.text).strip().removeprefix("'").replace("\u2212", "-")
    if not isinstance(cell.content, str) or len(text) > _LONGEST_NUMBER or (not text.isascii() and "’" not in text):
        return {}
    found = {mark: form.fullmatch(text) for mark, form in _FORMS.items()}
    return {
        mark: Decimal((text.replace(match["group"], "") if match["group"] else text).replace(",", "."))
        for mark, match in found.items()
        if match
    }


def is_rounded(number: Decimal, exact: float) -> bool:
    """Whether it is `exact`, to the digits that it shows."""
    half_a_digit = Decimal(5).scaleb(int(number.as_tuple().exponent) - 1)
    return abs(number - Decimal(exact)) <= half_a_digit or math.isclose(number, exact, rel_tol=1e-14)


class Numbers:
    """Reads the numbers of one sheet. `cells` are all that should hold one."""

    def __init__(self, cells: Iterable[Cell], separator: str) -> None:
        self._marks: dict[int, set[str]] = {}  # by column: those that some cell there can only have
        self._grouping: set[int] = set()  # the columns in which some cell has both marks
        for cell in cells:
            if len(found := readings(cell)) == 1:
                self._marks.setdefault(cell.column, set()).update(found)
                if "." in cell.text and "," in cell.text:
                    self._grouping.add(cell.column)
        # Spreadsheets separate with semicolons where the comma is the decimal mark.
        self._usual = set[str]().union(*self._marks.values()) or {"," if separator == ";" else "."}

    def candidates(self, cell: Cell, is_result: bool = False) -> list[Decimal]:
        """One number, or two if the sheet leaves it open."""
        if not (found := readings(cell)):
            cell.refuse(_why_no_number(cell, is_result))
        if len(set(found.values())) == 1:
            return [next(iter(found.values()))]
        mark, *others = self._marks.get(cell.column) or self._usual
        # A mark is taken for thousands only where the column shows that it has such marks.
        is_settled = not others and (mark in cell.text or cell.column in self._grouping)
        return [found[mark]] if is_settled else sorted(found.values(), key=abs)

    def measurement(self, cell: Cell) -> Decimal | None:
        """None for one that could not be made."""
        return None if _NOT_MEASURED.fullmatch(cell.text.strip()) else only(self.candidates(cell, is_result=True), cell)


def only(candidates: list[Decimal], cell: Cell) -> Decimal:
    if len(candidates) > 1:
        small, large = candidates
        cell.refuse(
            f"{quote(cell.text)} could have a decimal mark or a thousands separator: "
            f"write {large}, or {cell.text.strip()}0 for {small}"
        )
    if not math.isfinite(candidates[0]):
        cell.refuse(f"{quote(cell.text)} is too large a number")
    return candidates[0]


def _why_no_number(cell: Cell, is_result: bool) -> str:
    text, cure = cell.text.strip(), ", or write n/a if it could not be measured" if is_result else ""
    if isinstance(cell.content, Unusable):
        return cell.content.cause
    if re.fullmatch(r"[-+]?[\d.,]+\s?%", text):
        return f"{quote(text)} could be that number or a hundredth of it: write the one that you mean, with no %"
    if text.startswith("#"):
        return f"{quote(text)} is a spreadsheet's error: mend the formula{cure}"
    return f"{quote(text)} is not a number: write one with no unit or other text{cure}"
