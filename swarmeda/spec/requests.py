"""The bodies that act on an existing job."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from swarmeda.parsing.validation import MAX_EXACT_INTEGER, Integer, Model, Number, refuse
from swarmeda.spec.annotations import Attributes, LabelName, LabelValue, Notes, check_attributes, merge_patch
from swarmeda.spec.job import Stop
from swarmeda.spec.objectives import DEFAULT_LEASE_SECONDS, MAX_LEASE_SECONDS, CallbackChange
from swarmeda.spec.outcomes import Details, Measurement, Outcome
from swarmeda.spec.parameters import Interval
from swarmeda.spec.points import KnownPoint, X

MAX_WAIT_SECONDS = 60

TrialId = Annotated[Integer, Field(ge=0, le=MAX_EXACT_INTEGER)]


class Ask(Model):
    count: Integer = Field(1, ge=1, le=MAX_EXACT_INTEGER, description="At most this many trials")
    lease_seconds: Number = Field(
        DEFAULT_LEASE_SECONDS, gt=0, le=MAX_LEASE_SECONDS, description="After this, a trial is handed out again"
    )
    wait: Number = Field(
        0,
        ge=0,
        le=MAX_WAIT_SECONDS,
        description="Seconds to wait if no trial is free. With 0, it waits only while a point is computed",
    )


class TrialResult(Outcome):
    id: TrialId

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.error is None and not self.metrics and "value" not in self.model_fields_set:
            refuse(("value",), "is required: give a number or metrics, or null or an error for a failed evaluation")
        return self


class Tell(Model):
    results: list[TrialResult]
    ask: Ask | None = Field(None, description="Asks for more in the same round trip")


class Extend(Model):
    ids: list[TrialId]
    lease_seconds: Number = Field(
        DEFAULT_LEASE_SECONDS, ge=0, le=MAX_LEASE_SECONDS, description="Counted from now; 0 gives the trials back"
    )


class Report(Model):
    id: TrialId
    step: Integer = Field(ge=0, le=MAX_EXACT_INTEGER, description="Such as an epoch; the same scale for every trial")
    value: Measurement = Field(description="Of the objective, so far")


class Add(Model):
    trials: list[KnownPoint] = Field(min_length=1, description="One without a result is handed out next")


class Annotate(Model):
    """What is left out stays. Attributes are merged, and null removes one."""

    notes: Notes | None = None
    attributes: Attributes | None = None

    def merged_into(self, old: Details) -> Details:
        """The new value of each field that was sent."""
        new: Details = {"notes": self.notes} if "notes" in self.model_fields_set else {}
        if "attributes" in self.model_fields_set:
            try:
                new["attributes"] = check_attributes(merge_patch(old.get("attributes"), self.attributes) or {})
            except ValueError as error:
                refuse(("attributes",), f"together with those that are stored {error}")
        return new


class Correct(Outcome, Annotate):
    """What is left out stays, and so does each metric that is left out. `"error": null` takes a failure back."""

    x: X | None = Field(None, description="The parameter values that were really used")
    excluded: bool | None = Field(None, description="An excluded row stays, and counts for nothing")


class Amend(Model):
    """What is left out stays."""

    name: str | None = Field(None, max_length=200)
    notes: Notes | None = None
    labels: dict[LabelName, LabelValue | None] | None = Field(None, description="Merged; null removes a label")
    parallelism: Integer | None = Field(None, ge=1, le=10_000, description="Of an ask/tell job")
    objective: CallbackChange | None = Field(None, description="Of a callback job")
    stop: Stop | None = Field(None, description="Replaces the job's conditions; the budget stays unless it is named")
    space: dict[str, dict[str, Any] | None] | None = Field(
        None,
        description="Parameters to change or add. One without `type` keeps the fields that are left out. "
        "A new one needs `was`, its value in the results so far",
    )
    bounds: list[Interval] | None = Field(None, description="All of them, for a job that has `bounds`")
    require: list[str] | None = Field(None, description="Replaces the rules")
    metrics: list[dict[str, Any]] | None = Field(
        None, description="Each has a `name`, and the limits that replace that metric's old ones"
    )

    @property
    def names_space(self) -> bool:
        return any(field is not None for field in (self.space, self.bounds, self.require, self.metrics))


class Resume(Model):
    stop: Stop | None = Field(None, description="Replaces the job's conditions; the budget stays unless it is named")


class Empty(Model):
    """For a POST that takes no fields."""
