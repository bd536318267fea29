"""The bodies that act on an existing job."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from swarmeda.reading.validation import MAX_EXACT_INTEGER, Integer, Model, Number, refuse
from swarmeda.spec.job import Stop
from swarmeda.spec.objectives import DEFAULT_LEASE_SECONDS, MAX_LEASE_SECONDS

MAX_WAIT_SECONDS = 60
_MOST_ERROR_CHARACTERS = 2000

TrialId = Annotated[Integer, Field(ge=0, le=MAX_EXACT_INTEGER)]
Measurement = Annotated[float, Field(allow_inf_nan=True), *Number.__metadata__] | None


class Ask(Model):
    count: Integer = Field(1, ge=1, le=MAX_EXACT_INTEGER, description="At most this many trials")
    lease_seconds: Number = Field(
        DEFAULT_LEASE_SECONDS, gt=0, le=MAX_LEASE_SECONDS, description="After this, a trial is handed out again"
    )
    wait: Number = Field(0, ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait if no trial is free")


class TrialResult(Model):
    id: TrialId
    value: Measurement = Field(None, description="Null, NaN or Infinity is a failed evaluation")
    constraints: list[Measurement] | None = Field(None, description="Feasible when all are at most 0")
    error: str | None = Field(None, description="Why the evaluation failed; the first 2,000 characters are kept")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.error is None and "value" not in self.model_fields_set:
            refuse(("value",), "is required: give a number, or null or an error for a failed evaluation")
        return self

    def failure(self) -> str | None:
        """Why this is a failed evaluation, or None if it is not."""
        if self.error:
            return self.error[:_MOST_ERROR_CHARACTERS]
        if self.value is None:
            return "no value"
        if not math.isfinite(self.value):
            return f"the value is {self.value}"
        if not all(limit is not None and math.isfinite(limit) for limit in self.constraints or ()):
            return "a constraint value is not a finite number"
        return None


class Tell(Model):
    results: list[TrialResult]
    ask: Ask | None = Field(None, description="Asks for more in the same round trip")


class Extend(Model):
    ids: list[TrialId]
    lease_seconds: Number = Field(
        DEFAULT_LEASE_SECONDS, ge=0, le=MAX_LEASE_SECONDS, description="Counted from now; 0 gives the trials back"
    )


class Resume(Model):
    stop: Stop | None = Field(None, description="Replaces the job's conditions; the budget stays unless it is named")


class Empty(Model):
    """For a POST that takes no fields."""
