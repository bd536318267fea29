"""The rules of `require` and the `max_change` of lists, over a whole space."""

from collections.abc import Sequence

import numpy as np

from swarmeda.core.arrays import Bools, Floats
from swarmeda.parsing.validation import quote
from swarmeda.space.block import Block, Comparison, linked
from swarmeda.space.conditions import Conditions
from swarmeda.space.grammar import parse
from swarmeda.space.layout import Layout
from swarmeda.space.named_parts import OfList, OfOrder, named_parts
from swarmeda.space.repair import Repair

# These bound the time that a repair can take.
MAX_COMPARISONS = 100
MAX_CHARACTERS = 4000  # in one rule
MAX_STEPS = 4000  # names, numbers and operators in all the rules
MAX_PARAMETERS = 300  # single parameters, entries and items that the rules name
MAX_TERM_ENTRIES = 30_000  # that all sums, lengths and entries of orders go through
MAX_DERIVATIVES = 120_000  # params that rules tie together, times their comparisons. A sum ties all its entries

_MIRRORED = {">": "<", ">=": "<="}


class RuleError(ValueError):
    def __init__(self, rule: int, text: str) -> None:
        super().__init__(text)
        self.rule = rule


class Rules:
    """All methods take params. A rule applies only while all the parameters that it names exist."""

    def __init__(self, texts: Sequence[str], layout: Layout, conditions: Conditions) -> None:
        self.comparisons = _read(texts, layout)
        self._max_changes = list(layout.max_changes.values())
        limits = (f"max_change {limit.given:.15g} of {name}" for name, (limit, _) in layout.max_changes.items())
        self.texts = (*texts, *limits)
        self._parts = named_parts(layout, self.comparisons)
        comparisons = [*self.comparisons, *(item for part in self._parts for item in part.implied())]
        ties = [*(item.columns for item in comparisons), *(p.columns for p in self._parts if isinstance(p, OfOrder))]
        self._repairs: list[Repair] = []
        for columns in linked(map(conditions.with_ancestors, ties)):
            block = Block(columns, layout, conditions, comparisons)
            _check_block(block)
            lists = [p for p in self._parts if isinstance(p, OfList) and p.needs_smoothing and p.own.start in columns]
            if not len((repair := Repair(block, lists)).anchors):
                raise RuleError(repair.hardest, self._why_unmet(repair))
            self._repairs.append(repair)

    def repair(self, params: Floats) -> Floats:
        """Points that keep the rules stay exactly as they are."""
        params = params.copy()
        for limit, own in self._max_changes:
            params[:, own] = limit.repair(params[:, own])
        before = params.copy() if self._parts else params
        for repair in self._repairs:
            params[:, repair.block.columns] = repair(params[:, repair.block.columns])
        for part in self._parts:
            if (params[:, part.own] != before[:, part.own]).any():
                params[:, part.own] = part.complete(before[:, part.own], params[:, part.own])
        return params

    def broken(self, params: Floats, measured: bool = False) -> Bools:
        """A column for each of `texts`."""
        broken = np.zeros((len(params), len(self.texts)), bool)
        for block in (repair.block for repair in self._repairs):
            columns = block.broken(params[:, block.columns], measured).T
            for comparison, column in zip(block.comparisons, columns, strict=True):
                if not comparison.implied:
                    broken[:, comparison.rule] |= column
        for rule, (limit, own) in enumerate(self._max_changes, len(self.texts) - len(self._max_changes)):
            broken[:, rule] = limit.broken(params[:, own], measured)
        return broken

    def values(self, params: Floats) -> Floats:
        """Columns that are at most 0 where the rules are kept: one for a comparison, or two for an equality."""
        columns = [limit.gaps(params[:, own]) for limit, own in self._max_changes]
        for block in (repair.block for repair in self._repairs):
            reading, written = block.read(params[:, block.columns]), ~block.implied
            gaps, rounding = reading.gaps, reading.rounding
            above = np.where(block.unequal, -np.abs(gaps), gaps)
            above += np.where(block.strict | block.unequal, rounding, -rounding)
            above = np.where(reading.broken & ~block.equal & (above <= 0), np.finfo(float).tiny, above)
            columns.append(np.where(reading.applies, above, 0)[:, written])
            columns.append(np.where(reading.applies, -gaps - rounding, 0)[:, block.equal & written])
        return np.hstack(columns)

    def _why_unmet(self, repair: Repair) -> str:
        others = sorted({item.rule for item in repair.block.comparisons} - {repair.hardest})
        together = f" together with {quote([self.texts[rule] for rule in others])}" if others else ""
        if repair.block.implied.any():
            together += ", within the size of each subset and the max_change of each list"
        verdict = (
            "no point within the bounds meets" if repair.block.grid is not None else "no point was found that meets"
        )
        return f"{verdict} {quote(self.texts[repair.hardest])}{together}: loosen the rules, or change the bounds"


def _read(texts: Sequence[str], layout: Layout) -> list[Comparison]:
    comparisons: list[Comparison] = []
    for rule, text in enumerate(texts):
        try:
            if len(text) > MAX_CHARACTERS:
                raise ValueError(f"has more than {MAX_CHARACTERS:,} characters: shorten it")
            for left, sign, right in parse(text, layout):
                sides = (right, _MIRRORED[sign], left) if sign in _MIRRORED else (left, sign, right)
                comparisons.append(Comparison(rule, *sides))
                _check(comparisons[-1], layout)
            _check_size(comparisons)
        except ValueError as error:
            raise RuleError(rule, str(error)) from None
    return comparisons


def _check(comparison: Comparison, layout: Layout) -> None:
    names, axes = layout.labels, layout.axes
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
    if len({step.first for item in comparisons for step in item.steps("name")}) > MAX_PARAMETERS:
        raise ValueError(f"brings the rules to more than {MAX_PARAMETERS} parameters: name fewer")
    if sum(len(step.columns) for item in comparisons for step in item.steps("term")) > MAX_TERM_ENTRIES:
        raise ValueError(f"brings the rules to more than {MAX_TERM_ENTRIES:,} summed entries: shorten them")


def _check_block(block: Block) -> None:
    if len(block.axes) * len(block.comparisons) > MAX_DERIVATIVES:
        raise RuleError(
            max(item.rule for item in block.comparisons),
            f"ties {len(block.axes):,} values together in {len(block.comparisons)} comparisons, and the limit for the "
            f"product of the two is {MAX_DERIVATIVES:,}: use fewer rules, or shorter lists",
        )
