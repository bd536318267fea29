"""Points that a user brings, with or without their results."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from swarmeda.core.arrays import Floats
from swarmeda.parsing.validation import Integer, Path, quote, refuse
from swarmeda.space import Space
from swarmeda.space.layout import Kind
from swarmeda.spec.metrics import MetricSchema
from swarmeda.spec.outcomes import Details, Measurement, Outcome

_MAX_WARNINGS = 20  # that give the cause. One more lists the other rows
# These fields of an exported evaluation describe only the job that made it.
_OF_ANOTHER_JOB = frozenset(
    (
        "id",
        "generation",
        "feasible",
        "asked_at",
        "told_at",
        "told_by",
        "added",
        "before",
        "version",
        "outside",
        "reports",
    )
)


def _check_shape(x: Any) -> Any:
    if isinstance(x, np.ndarray):
        return x.tolist()
    if not isinstance(x, list | tuple | dict):
        raise ValueError("must be a list of numbers for bounds, or an object for a space")
    return x


X = Annotated[list[Any] | dict[str, Any], BeforeValidator(_check_shape)]


class KnownPoint(Outcome):
    """A row of `evaluations` is one too."""

    x: X
    value: Measurement = Field(None, description="With a result, the point is not evaluated again")
    constraints: list[Measurement] | None = []
    stopped_at_step: Integer | None = Field(None, ge=0, description="Its value is only the last one on its way")
    excluded: bool = Field(False, description="Its result is recorded, and counts for nothing")

    @model_validator(mode="before")
    @classmethod
    def _take_rows(cls, given: Any) -> Any:
        if not isinstance(given, dict) and hasattr(given, "model_dump"):
            given = given.model_dump()
        if isinstance(given, dict):
            given = dict(given)
            if isinstance(series := given.pop("series", None), dict) and isinstance(given.get("metrics", {}), dict):
                given["metrics"] = given.get("metrics", {}) | series
            return {name: item for name, item in given.items() if name not in _OF_ANOTHER_JOB}
        return given

    @model_validator(mode="after")
    def _name_failure(self) -> Self:
        """JSON turns NaN into null, and that alone would read as no result."""
        if self.value is not None and not math.isfinite(self.value):
            vars(self).update(error=self.error or f"the value is {self.value}", value=None)
        return self

    def read(self, metric_schema: MetricSchema, path: Path = ()) -> tuple[list[float], Details]:
        if self.stopped_at_step is None or self.value is None:
            numbers, details = super().read(metric_schema, path)
        else:
            numbers = [self.value, *[math.nan] * (len(metric_schema.names) - 1)]
            details = self.annotations() | {"stopped_at_step": self.stopped_at_step}
        return numbers, details | ({"excluded": True} if self.excluded else {})


def check_point(x: Any, space: Space, path: Path, is_measured: bool = False) -> list[float]:
    """Returns its params. A measured point is a fact, so it may lie between steps or outside the space."""
    try:
        params = space.read_measured(x) if is_measured else space.read(x)
    except ValueError as error:
        refuse(path, str(error))
    if not is_measured and (rule := space.broken_rule(params)):
        refuse(path, f"breaks the rule {quote(rule)}: change it, or remove it")
    return params


def as_measured(kind: Kind, value: Any) -> Any:
    """One parameter's measured value as answers show it, or a ValueError."""
    return kind.show(np.array([kind.read(value, measured=True)]))[0]


def check_points(points: Sequence[KnownPoint], space: Space, metric_schema: MetricSchema, path: Path) -> None:
    for index, point in enumerate(points):
        check_point(point.x, space, (*path, index, "x"), point.has_result)
        if point.has_result:
            point.read(metric_schema, (*path, index))
        elif point.excluded:
            refuse((*path, index, "excluded"), "needs a result: remove the point, or give its result")


def outside_warnings(space: Space, names: Sequence[str], params: Floats) -> list[str]:
    """A sentence for each of these measured points that lies outside the space."""
    rows = np.flatnonzero(space.outside(params)).tolist()
    warnings = [
        f"{names[row]} is outside the space, so it cannot be the best: {space.why_outside(params[row])}"
        for row in rows[:_MAX_WARNINGS]
    ]
    if rest := rows[_MAX_WARNINGS:]:
        warnings.append(f"these are outside the space too: {', '.join(names[row] for row in rest)}")
    return warnings
