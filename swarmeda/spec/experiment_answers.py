"""What the API answers about experiments."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from swarmeda.spec.answers import Status


class ExperimentProgress(BaseModel):
    runs: int = Field(description="In all")
    ended: int = Field(description="The sum of the next three")
    finished: int
    failed: int
    cancelled: int
    evaluations: int = Field(description="Of the runs that have ended")


class ExperimentSummary(BaseModel):
    id: str
    name: str | None
    status: Status
    error: str | None = Field(description="Why the first of its failed runs failed")
    progress: ExperimentProgress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class Curve(BaseModel):
    """The runs' best values so far, after each of these numbers of evaluations."""

    evaluations: list[int]
    lower_quartile: list[float | None]
    median: list[float | None]
    upper_quartile: list[float | None]


class CellResult(BaseModel):
    """One algorithm on one objective. The statistics are of the final best values of the runs that have finished."""

    objective: str
    algorithm: str
    measure: Literal["value", "hypervolume"] = Field(
        "value",
        description="What the statistics are of. With several objectives it is the hypervolume, and higher is better",
    )
    runs: int = Field(description="How many have finished")
    mean: float | None
    deviation: float | None = Field(description="The sample standard deviation")
    median: float | None
    best: float | None
    worst: float | None
    success_rate: float | None = Field(description="The share of the runs that reached the objective's goal")
    evaluations_to_goal: float | None = Field(description="The mean over the runs that reached it")
    qm: float | None = Field(description="`evaluations_to_goal` divided by `success_rate`")
    curve: Curve
    jobs: list[str] = Field(description="The job of each run")
    values: list[float | None] = Field(description="Each run's best value, once it has finished")
    goal_evaluations: list[int | None] = Field(description="How many evaluations each run took to reach the goal")


class Comparison(BaseModel):
    """Wilcoxon's two-sided signed-rank test of two algorithms' final values, paired by seed."""

    objective: str
    first: str
    second: str
    pairs: int = Field(description="The seeds on which both finished")
    p_value: float
    adjusted_p_value: float = Field(description="By Holm's method, over all of the experiment's comparisons")
    better: str | None = Field(description="The one with the better values, if the adjusted p-value is below 0.05")
    pairs_needed: int | None = Field(
        None,
        description="If `pairs` is too small to show any difference, however large: how many could. Otherwise null",
    )


class ExperimentInfo(ExperimentSummary):
    spec: dict[str, Any] = Field(description="As submitted, with every default filled in")
    results: list[CellResult] | None = Field(description="Objective by objective; null unless statistics were read")
    comparisons: list[Comparison] | None = Field(description="Empty until it has ended; null as `results` is")
