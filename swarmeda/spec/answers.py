"""What the API answers. Later releases may add fields, so these models ignore the ones they do not know."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

T = TypeVar("T")

Status = Literal["queued", "running", "finished", "failed", "cancelled"]
StopReason = Literal["evaluations", "target", "seconds", "patience", "exhausted"]
Point = list[float] | dict[str, Any]

ENDED: tuple[Status, ...] = ("finished", "failed", "cancelled")


class Answer(BaseModel):
    # Building every validator would be a third of the client's import, and a program uses few of them.
    model_config = ConfigDict(defer_build=True)


class Page(Answer, Generic[T]):
    items: list[T]
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page; null on the last")


class Best(Answer):
    """The best evaluation so far.

    \f
    Example:
        print(job.best.x, job.best.value)
    """

    x: Point
    value: float
    feasible: bool = Field(description="If false, no point is feasible yet, and this one violates least")
    evaluation: int | None = Field(description="Its trial id; null for an `initial` point in an older job")
    metrics: dict[str, float | None] = {}
    series: dict[str, list[float | None]] | None = Field(None, description="The list of each metric that has `match`")


class Recommended(Answer):
    """The point to use, and the values to expect there. Without noise it is the best point.

    \f
    Example:
        print(job.recommended.x, job.recommended.uncertainty)
    """

    x: Point
    value: float = Field(description="To expect there")
    uncertainty: float | None = Field(description="The standard error of `value`; null while results are too few")
    metrics: dict[str, float | None] = Field({}, description="The values to expect there")


class Unmet(Answer):
    name: str
    met_share: float = Field(description="Of the results that measured it")
    closest: float = Field(description="The number that came nearest to meeting it")


class CallbackHealth(Answer):
    failures: int = Field(description="Failed tries in a row")
    last_error: str = Field(description="With the start of the answer's body, if there was one")
    next_try_at: datetime | None = Field(description="Null once the job has failed")


class Advice(Answer):
    """Something that the results suggest about how the job is set up.

    \f
    Example:
        print([advice.text for advice in job.info().advice])
    """

    kind: str = Field(description="`bound`: the best presses on a bound. `learn_from`: `initial_from` is out of date")
    text: str
    parameter: str | None = Field(None, description="For `bound`: its name, or its index in `bounds`")
    side: Literal["low", "high"] | None = None
    proposed: int | float | None = Field(None, description="A wider value for that bound")


class Learned(Answer):
    """How much an entry of `learn_from` counts."""

    job: str | None = Field(description="Its id; null for a list of rows")
    results: int = Field(description="How many of its results are used")
    weight: float = Field(description="From 0 to 1: how well it explains the new results. Below 0.1 it is dropped")


class Progress(Answer):
    """A job without its spec, as `progress` events carry it."""

    id: str
    name: str | None
    status: Status
    stop_reason: StopReason | None
    error: str | None = Field(description="Why the job failed")
    evaluations: int
    failed_evaluations: int
    generation: int
    best: Best | None
    goal_evaluations: int | None = Field(description="How many evaluations it took to reach `goal`")
    seconds: float = Field(description="Running time up to the latest result")
    experiment: str | None = Field(description="The experiment that it is a run of")
    notification: str | None = Field(description="Of the job's end: `pending`, `delivered`, or `failed: ` and why")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    recommended: Recommended | None = Field(None, description="The point to use")
    hypervolume: float | None = Field(None, description="Of the front, if there are several objectives")
    unmet: list[Unmet] = Field([], description="While no point is feasible, the constraints that stand in the way")
    revision: int = Field(0, description="Rises when points are added or results corrected")
    version: int = Field(1, description="Rises with each edit of the job, and not with its progress. For `If-Match`")
    labels: dict[str, str] = {}
    callback: CallbackHealth | None = Field(None, description="Null while all is well")
    added_evaluations: int = Field(0, description="Results that came with their points, and used no budget")
    learned: list[Learned] = Field([], description="For each entry of `learn_from`, in order")
    space_version: int = Field(1, description="Rises when its parameters, rules or limits change")
    advice: list[Advice] = []


class JobInfo(Progress):
    """A job at one moment: its spec, status, progress and best point.

    \f
    Example:
        print(job.info().status, job.info().evaluations)
    """

    notes: str | None = None
    spec: dict[str, Any] = Field(description="As submitted, with every default filled in and secrets left out")
    warnings: list[str] = Field([], description="When it is created or its space changes: the results that lie outside")


class SpaceVersion(Answer):
    """A job's parameters, rules and limits, as they were from one change to the next.

    \f
    Example:
        print([(each.version, each.bounds) for each in job.spaces()])
    """

    version: int
    since: datetime
    changed_by: str | None = Field(None, description="The name of the key")
    first_trial: int = Field(description="The trials from this id on were made in this version")
    bounds: list[tuple[float, float]] | None
    space: dict[str, dict[str, Any]] | None
    require: list[str]
    metrics: list[dict[str, Any]] | None = Field(description="Their names and limits")
    was: dict[str, Any] = Field({}, description="Of each new parameter: its value in the results before")
    initial: list[dict[str, Any]] = Field([], description="The spec's `initial`, which moves here at the first change")


class BestAnswer(Answer):
    best: Best | None
    evaluations: int
    status: Status


class Lease(Answer):
    id: int
    expires_at: datetime


class Trial(Lease):
    """A point that was handed out for evaluation.

    \f
    Example:
        [trial] = job.ask()
        job.tell(trial, sum(trial.x))
    """

    x: Point
    notes: str | None = None
    attributes: dict[str, Any] = {}


class WaitingTrial(Answer):
    """A trial that was handed out or added, and has no result yet.

    \f
    Example:
        print([(trial.id, trial.notes) for trial in job.trials()])
    """

    id: int
    x: Point
    asked_at: datetime | None = Field(description="When it was last handed out; null if it never was")
    expires_at: datetime | None = Field(description="Null if nobody holds it")
    notes: str | None = None
    attributes: dict[str, Any] = {}
    reports: list[tuple[int, float]] = Field([], description="Its learning curve: [step, value] pairs")
    version: int = Field(1, description="Rises with each edit. For `If-Match`")
    outside: bool = Field(False, description="The space has changed, and no longer holds it. It still takes a result")


class AskAnswer(Answer):
    trials: list[Trial]
    status: Status
    advice: str | None = Field(None, description="How to get as many trials as were asked for")
    suggesting: bool = Field(False, description="More trials are being computed")


class ReportAnswer(Answer):
    stop: bool = Field(description="The trial needs no more work, and no tell")


class AddAnswer(Answer):
    ids: list[int]
    status: Status
    warnings: list[str] = Field([], description="The results that lie outside the space")


class TellAnswer(AskAnswer, BestAnswer):
    """How many results were accepted, the best point so far, and the new trials if any were asked for.

    \f
    Example:
        [trial] = job.ask()
        next_trials = job.tell(trial, 1.5, ask=1).trials
    """

    accepted: int
    duplicates: int


class ExtendAnswer(Answer):
    trials: list[Lease] = Field(description="Those that still wait for a result")
    status: Status


class TraceRow(Answer):
    """The algorithm's diagnostics are further fields."""

    model_config = ConfigDict(extra="allow")

    generation: int
    evaluations: int
    best: float | None = Field(description="So far")
    mean: float | None = Field(description="Of the generation's values")
    spread: float | None = Field(description="The standard deviation of the generation's values")
    seconds: float


class EarlierVersion(Answer):
    x: Point
    value: float | None
    constraints: list[float | None]
    error: str | None
    metrics: dict[str, float | None]
    notes: str | None
    excluded: bool = False
    attributes: dict[str, Any] | None = Field(None, description="Only if the correction changed them")
    series: dict[str, list[float | None]] | None = Field(None, description="Only if the correction changed them")
    corrected_at: datetime
    corrected_by: str | None = Field(None, description="The name of the key")


class Evaluation(Answer):
    """A point with its result.

    \f
    Example:
        print([(row.x, row.value) for row in job.evaluations()])
    """

    id: int | None = Field(description="Null only for an `initial` point of a job from an older release")
    generation: int
    x: Point
    value: float | None
    constraints: list[float | None]
    error: str | None
    metrics: dict[str, float | None] = {}
    feasible: bool | None = None
    notes: str | None = None
    asked_at: datetime | None = None
    told_at: datetime | None = None
    stopped_at_step: int | None = Field(None, description="If it was stopped early; `value` is then its last report")
    added: bool = Field(False, description="It came with its result, and used no budget")
    before: list[EarlierVersion] = Field([], description="What it was before each correction, oldest first")
    version: int = Field(1, description="Rises with each correction. For `If-Match`")
    excluded: bool = Field(False, description="It counts for nothing: not for the best, the front or the search")
    outside: bool = Field(False, description="It lies outside the space, so it is never the best or on the front")
    attributes: dict[str, Any] = {}
    series: dict[str, list[float | None]] | None = Field(None, description="Of the matched metrics, if you ask for it")
    told_by: str | None = Field(None, description="The name of the key that sent it")
    reports: list[tuple[int, float]] = Field([], description="Its learning curve: [step, value] pairs")


class CorrectAnswer(Evaluation):
    warnings: list[str] = Field([], description="Why it lies outside the space, if it does")


class FrontPage(Page[Evaluation]):
    hypervolume: float | None = Field(description="Of the whole front; null with one objective")
    reference: dict[str, float] | None = Field(None, description="Where `hypervolume` is measured from, by objective")


class Fault(Answer):
    pointer: str = Field(description="A JSON pointer into the body, or to a query parameter or header by name")
    detail: str


class ProblemDetails(Answer):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[Fault] = []
