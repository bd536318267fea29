"""The rules of `require`, over a whole space."""

from collections.abc import Sequence

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.parsing.validation import quote
from swarmeda.space.axis import Axis
from swarmeda.space.block import Block, Comparison, linked
from swarmeda.space.conditions import Conditions
from swarmeda.space.grammar import parse
from swarmeda.space.repair import Repair

# These bound the time that a repair can take.
MAX_COMPARISONS = 100
MAX_CHARACTERS = 4000  # in one rule
MAX_STEPS = 4000  # names, numbers and operators in all the rules
MAX_PARAMETERS = 300  # named in all the rules

_MIRRORED = {">": "<", ">=": "<="}


class RuleError(ValueError):
    def __init__(self, rule: int, text: str) -> None:
        super().__init__(text)
        self.rule = rule


class Rules:
    """All methods take settings. A rule applies only while all the parameters that it names exist."""

    def __init__(
        self, texts: Sequence[str], names: Sequence[str], axes: Sequence[Axis], conditions: Conditions
    ) -> None:
        self.texts = tuple(texts)
        self.comparisons = _read(texts, names, axes)
        self._repairs: list[Repair] = []
        for columns in linked(conditions.with_ancestors(item.columns) for item in self.comparisons):
            repair = Repair(Block(columns, axes, conditions, self.comparisons))
            if not len(repair.anchors):
                raise RuleError(repair.hardest, self._why_unmet(repair))
            self._repairs.append(repair)

    def repair(self, params: Floats) -> Floats:
        """Points that keep the rules stay exactly as they are."""
        params = params.copy()
        for repair in self._repairs:
            params[:, repair.block.columns] = repair(params[:, repair.block.columns])
        return params

    def broken(self, params: Floats, measured: bool = False) -> Bools:
        """A column for each rule."""
        broken = np.zeros((len(params), len(self.texts)), bool)
        for block in (repair.block for repair in self._repairs):
            columns = block.broken(params[:, block.columns], measured).T
            for comparison, column in zip(block.comparisons, columns, strict=True):
                broken[:, comparison.rule] |= column
        return broken

    def values(self, params: Floats) -> Floats:
        """Columns that are at most 0 where the rules are kept: one for a comparison, or two for an equality."""
        columns = []
        for block in (repair.block for repair in self._repairs):
            reading = block.read(params[:, block.columns])
            gaps, rounding = reading.gaps, reading.rounding
            above = np.where(block.unequal, -np.abs(gaps), gaps)
            above += np.where(block.strict | block.unequal, rounding, -rounding)
            above = np.where(reading.broken & ~block.equal & (above <= 0), np.finfo(float).tiny, above)
            columns.append(np.where(reading.applies, above, 0))
            columns.append(np.where(reading.applies, -gaps - rounding, 0)[:, block.equal])
        return np.hstack(columns)

    def _why_unmet(self, repair: Repair) -> str:
        others = sorted({item.rule for item in repair.block.comparisons} - {repair.hardest})
        together = f" together with {quote([self.texts[rule] for rule in others])}" if others else ""
        verdict = (
            "no point within the bounds meets" if repair.block.grid is not None else "no point was found that meets"
        )
        return f"{verdict} {quote(self.texts[repair.hardest])}{together}: loosen the rules, or change the bounds"


def _read(texts: Sequence[str], names: Sequence[str], axes: Sequence[Axis]) -> list[Comparison]:
    columns = {name: column for column, name in enumerate(names)}
    comparisons: list[Comparison] = []
    for rule, text in enumerate(texts):
        try:
            if len(text) > MAX_CHARACTERS:
                raise ValueError(f"has more than {MAX_CHARACTERS:,} characters: shorten it")
            for left, sign, right in parse(text, columns):
                sides = (right, _MIRRORED[sign], left) if sign in _MIRRORED else (left, sign, right)
                comparisons.append(Comparison(rule, *sides))
                _check(comparisons[-1], names, axes)
            _check_size(comparisons)
        except ValueError as error:
            raise RuleError(rule, str(error)) from None
    return comparisons


def _check(comparison: Comparison, names: Sequence[str], axes: Sequence[Axis]) -> None:
    if not comparison.columns:
        raise ValueError("compares numbers alone: name a parameter, or remove it")
    for column in comparison.columns:
        if not axes[column].numeric:
            raise ValueError(f"names {quote(names[column])}, whose choices are not all numbers: use `when` for those")
    floats = {column for column in comparison.columns if not axes[column].levels}
    if comparison.sign == "==" and not (comparison.left.is_linear_in(floats) and comparison.right.is_linear_in(floats)):
        raise ValueError(
            "is an equality of floats that is not linear: give it room, as in '0.99 <= a * b <= 1.01', "
            "or make it a metric with `equals`"
        )


def _check_size(comparisons: Sequence[Comparison]) -> None:
    if len(comparisons) > MAX_COMPARISONS:
        raise ValueError(f"brings the rules to more than {MAX_COMPARISONS} comparisons: remove some")
    if sum(len(item.left.steps) + len(item.right.steps) for item in comparisons) > MAX_STEPS:
        raise ValueError(f"brings the rules to more than {MAX_STEPS:,} names, numbers and operators: shorten them")
    if len({column for item in comparisons for column in item.columns}) > MAX_PARAMETERS:
        raise ValueError(f"brings the rules to more than {MAX_PARAMETERS} parameters: name fewer")
