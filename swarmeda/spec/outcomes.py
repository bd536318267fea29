"""A result as a user sends it, read against the job's metrics."""

import difflib
import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from swarmeda.parsing.validation import Model, Number, Path, quote, refuse
from swarmeda.spec.annotations import Attributes, Notes
from swarmeda.spec.fit import SUM_OF_SQUARES
from swarmeda.spec.metrics import MAX_METRICS, MetricName, MetricSchema
from swarmeda.spec.series import Observations, number_or_list

MAX_FURTHER_NUMBERS = 100
_MAX_ERROR_CHARACTERS = 2000

Measurement = Annotated[float, Field(allow_inf_nan=True), *Number.__metadata__] | None
MetricValue = Annotated[float | list[float | None] | None, number_or_list(Measurement)]

Details = dict[str, Any]
"""The fields of an `Evaluation` that are not numeric columns, such as `error` and `notes`. Defaults are left out.

`series` is one array, of all matched metrics.
"""


class Outcome(Model):
    value: Measurement = Field(None, description="Null, NaN or Infinity is a failed evaluation")
    constraints: list[Measurement] | None = Field(None, description="Feasible when all are at most 0")
    metrics: dict[MetricName, MetricValue] | None = Field(
        None,
        max_length=MAX_METRICS + MAX_FURTHER_NUMBERS,
        description="By name; null if it could not be measured; a list if it has `match`. Others are only recorded",
    )
    error: str | None = Field(None, description="Why the evaluation failed; the first 2,000 characters are kept")
    notes: Notes | None = None
    attributes: Attributes | None = Field(None, description="Any JSON object of up to 16 kB, such as a sample's code")

    @property
    def has_result(self) -> bool:
        """For a point that may come with one or without. There, a null value alone is no result."""
        return self.value is not None or bool(self.error or self.metrics or self.constraints)

    def annotations(self) -> Details:
        details: Details = {"notes": self.notes} if self.notes else {}
        if self.attributes:
            details["attributes"] = self.attributes
        return details

    def read(self, metric_schema: MetricSchema, path: Path = ()) -> tuple[list[float], Details]:
        """A number for each of `measures.names`, NaN where there is none, and the rest."""
        further: dict[str, Any] = dict(self.metrics or {})
        observations = metric_schema.observations
        series = None if observations is None else self._read_series(observations, further, path)
        for name, item in further.items():
            if isinstance(item, list):
                hint = (
                    f"did you mean {quote(meant)}?" if (meant := metric_schema.nearly(name)) not in (None, name) else ""
                )
                refuse(
                    (*path, "metrics", name), f"is a list, and has no `match` in the job: {hint or 'send one number'}"
                )
        given = self._named(metric_schema, further, path) if metric_schema.named else self._short(metric_schema, path)
        if len(further) > MAX_FURTHER_NUMBERS:
            text = f"holds {len(further)} further numbers, and the limit is {MAX_FURTHER_NUMBERS}: send fewer"
            refuse((*path, "metrics"), text)
        details = self.annotations()
        numbers = [math.nan if number is None else number for number in given]
        gap = None
        if observations is not None and series is not None:
            details["series"], gap = series, observations.first_gap(series)
        if error := self.error[:_MAX_ERROR_CHARACTERS] if self.error else gap or _fault(metric_schema, given):
            details["error"] = error
        if self.error:  # so that the columns alone show which evaluations failed
            if metric_schema.named and observations is None and given[0] is not None:
                further[metric_schema.names[0]] = given[0]
            numbers[0] = math.nan
        if further:
            details["metrics"] = {name: _finite(number) for name, number in further.items()}
        return numbers, details

    def _read_series(self, observations: Observations, sent: dict[str, Any], path: Path) -> Any:
        """Joins the lists in `sent`, and puts their sums of squares in their place. None if it has no list."""
        has_failed = self.error or (not self.metrics and _finite(self.value) is None)
        series = np.full(len(observations), np.nan)
        for name, part in observations.slices.items():
            where, given, length = (*path, "metrics", name), sent.get(name), part.stop - part.start
            if len(given) == length if isinstance(given, list) else length == 1 and _finite(given) is not None:
                series[part] = given
            elif has_failed or (name in sent and not isinstance(given, list) and _finite(given) is None):
                continue
            elif isinstance(given, list):
                refuse(where, f"has {len(given):,} numbers, and its `match` has {length:,}: send one for each")
            elif given is None:
                refuse(where, _missing(name, [each for each in sent if each not in observations.slices]))
            else:
                refuse(where, f"must be a list of {length:,} numbers. Rows of evaluations have it with ?series=true")
        parts = observations.parts(series)
        sent.update(parts, **{SUM_OF_SQUARES: _finite(sum(parts.values()))})
        return None if np.isnan(series).all() else series

    def _short(self, metric_schema: MetricSchema, path: Path) -> list[float | None]:
        count, limits = len(metric_schema.names) - 1, self.constraints or []
        if self.metrics and self.error is None and "value" not in self.model_fields_set:
            refuse((*path, "value"), "is required, because this job has no `metrics`: add it")
        if len(limits) == count:
            return [self.value, *limits]
        if not self.error and None not in map(_finite, (self.value, *limits)):
            refuse((*path, "constraints"), f"must hold {count} numbers, as the job's `constraints` says")
        return [self.value, *[None] * count] if count or not limits else [None]

    def _named(self, metric_schema: MetricSchema, sent: dict[str, float | None], path: Path) -> list[float | None]:
        """Takes the job's own metrics out of `sent`."""
        first = metric_schema.names[0]
        if self.constraints:
            refuse((*path, "constraints"), "does not go with this job's `metrics`: send each by name, in metrics")
        is_given = self.value is not None and metric_schema.observations is None  # a fit's value is computed
        if is_given and _finite(sent.setdefault(first, self.value)) != _finite(self.value):
            refuse((*path, "value"), f"differs from the metric {quote(first)}, which it stands for: send one of them")
        failed = self.error or (not self.metrics and _finite(self.value) is None)
        for name in () if failed else (metric_schema.names[column] for column in metric_schema.required):
            if name not in sent:
                refuse(
                    (*path, "metrics", name), _missing(name, [each for each in sent if each not in metric_schema.names])
                )
        return [sent.pop(name, None) for name in metric_schema.names]


def check_outcomes(outcomes: Sequence[Outcome], metric_schema: MetricSchema, path: Path) -> None:
    for index, outcome in enumerate(outcomes):
        outcome.read(metric_schema, (*path, index))


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _fault(metric_schema: MetricSchema, numbers: Sequence[float | None]) -> str | None:
    for column in metric_schema.required:
        if _finite(number := numbers[column]) is None:
            if metric_schema.named:
                return f"{metric_schema.names[column]} " + ("was not measured" if number is None else f"is {number}")
            if column:
                return "a constraint value is not a finite number"
            return "no value" if number is None else f"the value is {number}"
    return None


def _missing(name: str, strangers: Sequence[str]) -> str:
    by_lowercase = {stranger.lower(): stranger for stranger in strangers}
    if close := difflib.get_close_matches(name.lower(), by_lowercase, n=1, cutoff=0.4):
        return f"is missing, and {quote(by_lowercase[close[0]])} was sent: did you mean {quote(name)}?"
    return "is missing: send it, or null if it could not be measured"
