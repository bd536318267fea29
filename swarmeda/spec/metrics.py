"""What each evaluation measures, and how those numbers become objectives and constraints."""

import difflib
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from swarmeda.core.arrays import Floats
from swarmeda.core.pareto import MAX_OBJECTIVES
from swarmeda.parsing.validation import Model, Number, quote, refuse, spelled
from swarmeda.spec.fit import SUM_OF_SQUARES
from swarmeda.spec.series import MAX_SERIES_LENGTH, NumberList, Observations, number_or_list

MAX_METRICS = 1000
_DEFAULT_TOLERANCE = 1e-6  # of `equals`, or of 1 if that is more
_LARGEST = np.finfo(float).max

Direction = Literal["minimize", "maximize"]
MetricName = Annotated[str, Field(min_length=1, max_length=100)]


class Metric(Model):
    """With `direction` it is an objective, with a limit a constraint, with `match` a fit. Else it is only recorded."""

    name: MetricName
    direction: Annotated[Direction, spelled(Direction)] | None = None
    min: Number | None = None
    max: Number | None = None
    equals: Number | None = None
    tolerance: Number | None = Field(None, ge=0, description="For `equals`; by default a millionth of it, or of 1")
    match: NumberList | None = Field(None, description="Observations to fit. Null is a missing one")
    sigma: Annotated[float | list[float | None] | None, number_or_list(Number | None)] = Field(
        None, description="The standard error of the observations: one number, or one for each"
    )
    at: NumberList | None = Field(None, description="Where each observation was made: the axis for plots")
    robust: bool = Field(False, description="Wild observations count for less")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._check_match()
        if self.equals is None and self.tolerance is not None:
            refuse(("tolerance",), "goes only with equals: add that, or remove it")
        if self.equals is not None and (self.min is not None or self.max is not None):
            refuse(("equals",), "does not go with min or max: keep one kind of limit")
        if self.min is not None and self.max is not None and self.min > self.max:
            refuse(("min",), f"is above max ({self.max:g}): swap them")
        if self.equals is not None and self.tolerance is None:
            vars(self).update(tolerance=_DEFAULT_TOLERANCE * max(1, abs(self.equals)))  # frozen to everyone else
        return self

    def _check_match(self) -> None:
        if self.match is None:
            for field in ("sigma", "at", "robust"):
                if (given := getattr(self, field)) is not None and given is not False:
                    refuse((field,), "goes only with match: add the observations, or remove it")
            return
        for field in ("direction", "min", "max", "equals"):
            if getattr(self, field) is not None:
                refuse((field,), "does not go with match, whose misfit is always minimized: remove it")
        if all(each is None for each in self.match):
            refuse(("match",), "has no observation: give at least one number")
        for field in ("sigma", "at"):
            if isinstance(given := getattr(self, field), list) and len(given) != len(self.match):
                refuse((field,), f"has {len(given):,} numbers, and match has {len(self.match):,}: give one for each")
        if isinstance(self.sigma, float) and self.sigma <= 0:
            refuse(("sigma",), f"is {self.sigma:g}, and must be above 0: leave it out if it is not known")
        for index, sigma in enumerate(self.sigma) if isinstance(self.sigma, list) else ():
            if self.match[index] is not None and (sigma is None or sigma <= 0):
                refuse(("sigma", index), f"is {quote(sigma)}, and must be above 0 where there is an observation")

    def limits(self) -> list[tuple[float, float, float]]:
        """Each is (sign, bound, slack), and is met when sign · (number − bound) ≤ slack."""
        if self.equals is not None:
            return [(sign, self.equals, self.tolerance or 0.0) for sign in (1.0, -1.0)]
        return [(sign, bound, 0.0) for sign, bound in ((1.0, self.max), (-1.0, self.min)) if bound is not None]


def check_metrics(metrics: Sequence[Metric]) -> None:
    names: set[str] = set()
    for index, metric in enumerate(metrics):
        if metric.name in names:
            refuse(("metrics", index, "name"), f"{quote(metric.name)} is listed twice: join the two into one metric")
        names.add(metric.name)
    length = sum(len(metric.match or ()) for metric in metrics)
    if length > MAX_SERIES_LENGTH:
        refuse(("metrics",), f"has {length:,} numbers to match, and the limit is {MAX_SERIES_LENGTH:,}: thin the data")
    if length and SUM_OF_SQUARES in names:
        refuse(
            ("metrics",), f"has one named {quote(SUM_OF_SQUARES)}, which is the name of a fit's objective: rename it"
        )
    objectives = sum(metric.direction is not None for metric in metrics) + (length > 0)
    if not objectives:
        refuse(("metrics",), 'has no objective: give one of them "direction": "minimize" or "maximize"')
    if objectives > MAX_OBJECTIVES:
        refuse(("metrics",), f"has {objectives} objectives, and the limit is {MAX_OBJECTIVES}: make some constraints")


class MetricSchema:
    """A result is `values`, the first objective, and `others`, with a column for each further name in `names`.

    In a fit, the first objective is the sum of squares, and a matched metric's column holds its part of that sum.
    """

    def __init__(self, metrics: Sequence[Metric], named: bool = True) -> None:
        matched = [metric for metric in metrics if metric.match]
        self.observations = Observations(matched) if matched else None
        if matched:
            first = Metric(name=SUM_OF_SQUARES, direction="minimize")
        else:
            first = next(metric for metric in metrics if metric.direction)
        ordered = [first, *(metric for metric in metrics if metric is not first)]
        self.named = named
        self.names = tuple(metric.name for metric in ordered)
        self.columns = {metric.name: self.names.index(metric.name) for metric in metrics} if named else {}
        self.required = [column for column, metric in enumerate(ordered) if metric.direction or metric.limits()]

        goals = [(column, metric) for column, metric in enumerate(ordered) if metric.direction]
        self._objective_columns = [column for column, _ in goals]
        self.signs = np.array([1.0 if metric.direction == "minimize" else -1.0 for _, metric in goals])
        self.sign = float(self.signs[0])
        # Of each objective, in the minimized sign.
        self.worst_acceptable = np.array(
            [
                next((sign * bound + slack for sign, bound, slack in metric.limits() if sign == own), np.inf)
                for (_, metric), own in zip(goals, self.signs, strict=True)
            ]
        )

        limits = [(column, *limit) for column, metric in enumerate(ordered) for limit in metric.limits()]
        self.limited = [column for column, *_ in limits]  # for each constraint column, the one that it limits
        _, self._signs, self._bounds, self._slacks = np.array(limits).reshape(-1, 4).T
        pairs = zip(self.limited, self.limited[1:], strict=False)
        self.bands = tuple((at, at + 1) for at, (one, other) in enumerate(pairs) if one == other)

    @classmethod
    def short(cls, direction: Direction, constraints: int) -> Self:
        limits = [Metric.model_construct(name=f"constraints.{index}", max=0.0) for index in range(constraints)]
        return cls([Metric.model_construct(name="value", direction=direction), *limits], named=False)

    def objectives(self, values: Floats, others: Floats) -> Floats:
        """To be minimized."""
        if len(self.signs) == 1:
            return values[:, None] if self.sign == 1 else -values[:, None]
        return np.column_stack((values, others))[:, self._objective_columns] * self.signs

    def constraints(self, values: Floats, others: Floats) -> Floats:
        """Each column is met when it is at most 0."""
        if not self.named:
            return others
        numbers = np.column_stack((values, others))[:, self.limited]
        with np.errstate(over="ignore"):
            excesses = (self._signs * (numbers - self._bounds) - self._slacks).clip(-_LARGEST, _LARGEST)
        return np.where(np.isfinite(numbers), excesses, np.nan)

    def nearly(self, name: str) -> str | None:
        """The metric for which this other name may be a misspelling."""
        by_lowercase = {each.lower(): each for each in self.columns}
        close = difflib.get_close_matches(name.lower(), by_lowercase, n=1, cutoff=0.75)
        return by_lowercase[close[0]] if close else None

    def expected(self, value: float, constraints: Floats) -> dict[str, float | None]:
        """The named metrics that give this first objective and these constraint columns. The others are None."""
        numbers = np.full(len(self.names), np.nan)
        numbers[self.limited] = self._bounds + self._signs * (constraints + self._slacks)
        numbers[0] = value
        return self.show(numbers.tolist())

    def show(self, numbers: Sequence[float]) -> dict[str, float | None]:
        """One result's named metrics, in the user's order."""
        return {name: numbers[at] if numbers[at] - numbers[at] == 0 else None for name, at in self.columns.items()}
