"""What a user may ask for. Validating a spec also fills in its defaults, so that a stored one never changes meaning."""

import secrets
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from swarmeda.algorithms.base import Algorithm
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.parsing.validation import MAX_EXACT_INTEGER, Integer, Model, Number, refuse, spelled
from swarmeda.space import Space
from swarmeda.spec.algorithm import DEFAULT_ALGORITHM, AlgorithmChoice, algorithm_named, complete_algorithm
from swarmeda.spec.annotations import MAX_LABELS, LabelName, LabelValue, Notes
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.learn_from import EarlierEntry
from swarmeda.spec.metrics import MAX_METRICS, Direction, Metric, MetricSchema, check_metrics
from swarmeda.spec.notify import Notify
from swarmeda.spec.objectives import CallbackObjective, Objective, Url
from swarmeda.spec.parameters import Interval, Parameter
from swarmeda.spec.points import KnownPoint, check_points, outside_warnings
from swarmeda.spec.spaces import parameters_for_budget, space_of

EVALUATIONS_PER_DIMENSION = 1000
_MAX_EARLIER_JOBS = 20

TraceLevel = Literal["evaluations", "generations"]
Seed = Annotated[Integer, Field(ge=0, le=MAX_EXACT_INTEGER)]


def draw_seed() -> int:
    return secrets.randbelow(2**32)  # short enough to read and retype


class Stop(Model):
    """The first condition met ends the job."""

    evaluations: Integer | None = Field(
        None, ge=1, le=MAX_EXACT_INTEGER, description="Never exceeded; by default 1,000 per parameter"
    )
    target: Number | None = Field(None, description="A feasible value this good is enough")
    seconds: Number | None = Field(None, gt=0, le=1e9, description="Wall-clock time from the start")
    patience: Integer | None = Field(None, ge=1, le=MAX_EXACT_INTEGER, description="Evaluations without improvement")


class JobSpec(Model):
    """A job's fields, checked and with every default filled in.

    \f
    Args:
        **fields: The fields of a job, as in docs/reference/jobs.md. A wrong one raises pydantic's `ValidationError`.

    Example:
        spec = swarmeda.JobSpec(objective={"type": "external"}, bounds=[(0, 1)])
        job = client.create(spec)
    """

    name: str | None = Field(None, max_length=200)
    notes: Notes | None = None
    labels: dict[LabelName, LabelValue] = Field({}, max_length=MAX_LABELS, description="Jobs can be found by these")
    objective: Objective
    bounds: list[Interval] | None = Field(None, min_length=1, description="[low, high] for each parameter")
    space: dict[str, Parameter] | None = Field(None, min_length=1, description="Named, typed parameters")
    require: list[str] = Field([], description='Rules that every point keeps, such as "a + b <= 1"')
    metrics: list[Metric] | None = Field(
        None, min_length=1, max_length=MAX_METRICS, description="In place of `direction` and `constraints`"
    )
    direction: Annotated[Direction, spelled(Direction)] | None = Field(None, description="By default `minimize`")
    constraints: Integer | None = Field(
        None, ge=0, le=10_000, description="How many constraint values each result carries; by default 0"
    )
    algorithm: AlgorithmChoice = Field(default_factory=lambda: complete_algorithm(DEFAULT_ALGORITHM))
    stop: Stop = Stop()
    open_ended: bool | None = Field(
        None, description="The job may be stopped long before its budget. By default, if `stop` names no budget"
    )
    seed: Seed | None = Field(None, description="Drawn and reported when absent")
    initial: list[KnownPoint] = Field([], description="Known points. Those without a result are evaluated first")
    initial_from: list[str] = Field([], max_length=_MAX_EARLIER_JOBS, description="Jobs whose results it starts from")
    learn_from: list[EarlierEntry] = Field(
        [], max_length=_MAX_EARLIER_JOBS, description="Related work, as job ids or lists of rows. It guides the search"
    )
    parallelism: Integer = Field(1, ge=1, le=10_000, description="How many evaluations can run at once")
    noisy: bool = Field(False, description="The same point can give different values, so it may be sent again")
    early_stop: bool = Field(False, description="A trial whose reported values are hopeless is told to stop")
    goal: Number | None = Field(None, description="A value whose first reaching is recorded; it does not stop the job")
    trace: Annotated[TraceLevel, spelled(TraceLevel)] | None = Field(
        None, description="By default `generations` for a benchmark and `evaluations` otherwise"
    )
    notify_url: Url | None = Field(None, description="Receives the final job")
    notify: Notify | None = Field(None, description="Receives each new best and the end, as signed webhooks")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._check_space()
        defaults = self._measure_defaults()
        if self.seed is None:
            defaults["seed"] = draw_seed()
        if self.trace is None:
            defaults["trace"] = "generations" if isinstance(self.objective, BenchmarkObjective) else "evaluations"
        if self.open_ended is None:
            defaults["open_ended"] = self.stop.evaluations is None and not isinstance(
                self.objective, BenchmarkObjective
            )
        if self.stop.evaluations is None:
            defaults["stop"] = self.stop.model_copy(update={"evaluations": self._default_budget})
        if isinstance(self.objective, CallbackObjective) and self.objective.concurrency is None:
            defaults["objective"] = self.objective.model_copy(update={"concurrency": min(self.parallelism, 256)})
        vars(self).update(defaults)  # the model is frozen to everyone else
        check_points(self.initial, self.search_space, self.metric_schema, ("initial",))
        self._check_algorithm()
        return self

    def _check_space(self) -> None:
        if isinstance(self.objective, BenchmarkObjective):
            for field in ("bounds", "space"):
                if getattr(self, field) is not None:
                    refuse((field,), "does not go with a benchmark: set objective.dimensions and objective.range")
            if self.constraints:
                refuse(("constraints",), "must be 0, because a benchmark brings its own or has none")
            for field in ("early_stop", "initial_from", "learn_from"):
                if getattr(self, field):
                    refuse((field,), "does not go with a benchmark, which a worker evaluates at no cost: remove it")
        elif self.bounds is None and self.space is None:
            refuse(("bounds",), "is required: give bounds such as [[-5, 5], [0, 1]], or a space")
        elif self.bounds is not None and self.space is not None:
            refuse(("space",), "does not go with bounds: keep one of them")
        elif self.space and "" in self.space:
            refuse(("space",), "has a parameter with an empty name: name it")

    def _measure_defaults(self) -> dict[str, Any]:
        metrics = self.metrics
        if isinstance(self.objective, BenchmarkObjective):
            own = [Metric(**metric) for metric in self.objective.metrics() or ()] or None
            if metrics not in (None, own):
                refuse(("metrics",), "does not go with a benchmark, which brings its own: remove it")
            metrics = own
        if metrics is None:
            return {"direction": self.direction or "minimize", "constraints": self.constraints or 0}
        for field, hint in (("direction", "give the metric a direction"), ("constraints", "give a metric a max")):
            if getattr(self, field) is not None:
                refuse((field,), f"does not go with metrics: remove it, and {hint}")
        check_metrics(metrics)
        return {"metrics": metrics}

    def _check_algorithm(self) -> None:
        problem, name = self.problem(), self.algorithm["name"]
        if problem.objectives > self.algorithm_class.max_objectives:
            refuse(("algorithm",), f"{name} takes one objective, and this job has {problem.objectives}: use auto")
        if problem.objectives > 1 and self.early_stop:
            refuse(("early_stop",), "needs a single objective, since a trial that trails in one may lead in another")
        if unsupported_reason := self.algorithm_class.unsupported_reason(self.algorithm_parameters, problem):
            refuse(("algorithm",), unsupported_reason)

    @cached_property
    def search_space(self) -> Space:
        if not isinstance(self.objective, BenchmarkObjective):
            return space_of(self.bounds, self.space, self.require)
        if self.require:
            refuse(("require",), "does not go with a benchmark, whose optimum is known for its whole range: remove it")
        return Space(self.objective.axes())

    @cached_property
    def metric_schema(self) -> MetricSchema:
        if self.metrics:
            return MetricSchema(self.metrics)
        return MetricSchema.short(self.direction or "minimize", self.constraints or 0)

    def params_of(self, xs: Sequence[Any]) -> Floats:
        """Of points that have been evaluated."""
        space = self.search_space
        return np.array([space.read_measured(x) for x in xs], float).reshape(len(xs), len(space.axes))

    def read_points(self, points: Sequence[KnownPoint]) -> Floats:
        """Of points that have been checked."""
        space = self.search_space
        rows = [space.read_measured(point.x) if point.has_result else space.read(point.x) for point in points]
        return np.array(rows, float).reshape(len(points), len(space.axes))

    def warnings(self) -> list[str]:
        names = [f"initial point {index}" for index in range(len(self.initial))]
        return outside_warnings(self.search_space, names, self.read_points(self.initial))

    @property
    def _default_budget(self) -> int:
        return EVALUATIONS_PER_DIMENSION * parameters_for_budget(self.search_space)

    @property
    def algorithm_class(self) -> type[Algorithm[Any]]:
        return algorithm_named(self.algorithm["name"])

    @cached_property
    def algorithm_parameters(self) -> Model:
        parameters = {key: item for key, item in self.algorithm.items() if key != "name"}
        return self.algorithm_class.Parameters.model_validate(parameters)

    @property
    def budget(self) -> int:
        assert self.stop.evaluations is not None
        return self.stop.evaluations

    @property
    def sign(self) -> float:
        """Multiplying by this turns the user's values into ones to minimize, and back."""
        return self.metric_schema.sign

    def problem(self) -> Problem:
        metric_schema = self.metric_schema
        return self.search_space.problem(
            self.budget,
            parallelism=self.parallelism,
            noisy=self.noisy,
            objectives=len(metric_schema.signs),
            constraints=len(metric_schema.limited),
            residuals=0 if metric_schema.observations is None else metric_schema.observations.columns,
            bands=metric_schema.bands,
            open_ended=bool(self.open_ended),
        )

    def with_stop(self, stop: Stop) -> Self:
        """The same job under new conditions. The budget stays unless they name one."""
        open_ended = self.open_ended and stop.evaluations in (None, self.budget)
        stop = stop.model_copy(update={"evaluations": stop.evaluations or self.budget})
        return self.model_copy(update={"stop": stop, "open_ended": open_ended})
