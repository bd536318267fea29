"""What a user may ask for. Validating a spec also fills in its defaults, so that a stored one never changes meaning."""

import secrets
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from swarmeda.algorithms.base import Algorithm
from swarmeda.algorithms.registry import algorithms
from swarmeda.core.problem import Problem
from swarmeda.reading.validation import MAX_EXACT_INTEGER, Integer, Model, Number, match_word, refuse, spelled
from swarmeda.space import Axis, Space
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.objectives import CallbackObjective, Objective, Url
from swarmeda.spec.parameters import Interval, Parameter

DEFAULT_ALGORITHM = "auto"
EVALUATIONS_PER_DIMENSION = 1000

Direction = Literal["minimize", "maximize"]
TraceLevel = Literal["evaluations", "generations"]
Seed = Annotated[Integer, Field(ge=0, le=MAX_EXACT_INTEGER)]


def draw_seed() -> int:
    return secrets.randbelow(2**32)  # short enough to read and retype


def _complete_algorithm(given: Any) -> dict[str, Any]:
    if isinstance(given, str):
        return _complete_algorithm({"name": match_word(given, algorithms(), "algorithm")})
    if not isinstance(given, dict):
        raise ValueError("must be a name, or an object with a name and that algorithm's parameters")
    parameters = dict(given)
    try:
        name = match_word(parameters.pop("name", DEFAULT_ALGORITHM), algorithms(), "algorithm")
    except ValueError as error:
        refuse(("name",), str(error))
    return {"name": name, **algorithms()[name].Parameters.model_validate(parameters).model_dump(mode="json")}


AlgorithmChoice = Annotated[
    dict[str, Any],
    BeforeValidator(_complete_algorithm),
    WithJsonSchema(
        {
            "description": "A name from /v1/algorithms, or an object with `name` and that algorithm's parameters",
            "anyOf": [{"type": "string"}, {"type": "object", "properties": {"name": {"type": "string"}}}],
            "examples": ["edpso", {"name": "pso", "population": 20}],
        }
    ),
]


class Stop(Model):
    """The first condition met ends the job."""

    evaluations: Integer | None = Field(
        None, ge=1, le=MAX_EXACT_INTEGER, description="Never exceeded; by default 1,000 per parameter"
    )
    target: Number | None = Field(None, description="A feasible value this good is enough")
    seconds: Number | None = Field(None, gt=0, le=1e9, description="Wall-clock time from the start")
    patience: Integer | None = Field(None, ge=1, le=MAX_EXACT_INTEGER, description="Evaluations without improvement")


class InitialPoint(Model):
    x: list[Any] | dict[str, Any]
    value: Number | None = Field(None, description="If given, the point is not evaluated again")
    constraints: list[Number] = []

    @field_validator("x", mode="before")
    @classmethod
    def _check_shape(cls, x: Any) -> Any:
        if isinstance(x, np.ndarray):
            return x.tolist()
        if not isinstance(x, list | tuple | dict):
            raise ValueError("must be a list of numbers for bounds, or an object for a space")
        return x


class JobSpec(Model):
    name: str | None = Field(None, max_length=200)
    objective: Objective
    bounds: list[Interval] | None = Field(None, min_length=1, description="[low, high] for each parameter")
    space: dict[str, Parameter] | None = Field(None, min_length=1, description="Named, typed parameters")
    direction: Annotated[Direction, spelled(Direction)] = "minimize"
    constraints: Integer = Field(0, ge=0, le=10_000, description="How many constraint values each result carries")
    algorithm: AlgorithmChoice = Field(default_factory=lambda: _complete_algorithm(DEFAULT_ALGORITHM))
    stop: Stop = Stop()
    seed: Seed | None = Field(None, description="Drawn and reported when absent")
    initial: list[InitialPoint] = Field([], description="Known points, evaluated first")
    parallelism: Integer = Field(1, ge=1, le=10_000, description="How many evaluations can run at once")
    noisy: bool = Field(False, description="The same point can give different values, so it may be sent again")
    goal: Number | None = Field(None, description="A value whose first reaching is recorded; it does not stop the job")
    trace: Annotated[TraceLevel, spelled(TraceLevel)] | None = Field(
        None, description="By default `generations` for a benchmark and `evaluations` otherwise"
    )
    notify_url: Url | None = Field(None, description="Receives the final job")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._check_space()
        defaults: dict[str, Any] = {}
        if self.seed is None:
            defaults["seed"] = draw_seed()
        if self.trace is None:
            defaults["trace"] = "generations" if isinstance(self.objective, BenchmarkObjective) else "evaluations"
        if self.stop.evaluations is None:
            budget = EVALUATIONS_PER_DIMENSION * len(self.search_space.axes)
            defaults["stop"] = self.stop.model_copy(update={"evaluations": budget})
        if isinstance(self.objective, CallbackObjective) and self.objective.concurrency is None:
            defaults["objective"] = self.objective.model_copy(update={"concurrency": min(self.parallelism, 256)})
        vars(self).update(defaults)  # the model is frozen to everyone else
        self._check_initial()
        if objection := self.algorithm_class.objection(self.algorithm_parameters, self.problem()):
            refuse(("algorithm",), objection)
        return self

    def _check_space(self) -> None:
        if isinstance(self.objective, BenchmarkObjective):
            for field in ("bounds", "space"):
                if getattr(self, field) is not None:
                    refuse((field,), "does not go with a benchmark: set objective.dimensions and objective.range")
            if self.constraints:
                refuse(("constraints",), "must be 0, because benchmarks have none")
        elif self.bounds is None and self.space is None:
            refuse(("bounds",), "is required: give bounds such as [[-5, 5], [0, 1]], or a space")
        elif self.bounds is not None and self.space is not None:
            refuse(("space",), "does not go with bounds: keep one of them")
        elif self.space and "" in self.space:
            refuse(("space",), "has a parameter with an empty name: name it")

    def _check_initial(self) -> None:
        for index, point in enumerate(self.initial):
            try:
                self.search_space.read(point.x)
            except ValueError as error:
                refuse(("initial", index, "x"), str(error))
            if point.value is None and point.constraints:
                refuse(("initial", index, "value"), "is required beside constraints: add it, or remove them")
            if point.value is not None and len(point.constraints) != self.constraints:
                refuse(("initial", index, "constraints"), f"must hold {self.constraints} numbers, as the job declares")

    @cached_property
    def search_space(self) -> Space:
        if isinstance(self.objective, BenchmarkObjective):
            return Space(self.objective.axes())
        if self.space is not None:
            names = sorted(self.space)  # so that the order of the keys never changes a result
            return Space([self.space[name].axis() for name in names], names)
        return Space([Axis(low, high) for low, high in self.bounds or ()])

    @property
    def algorithm_class(self) -> type[Algorithm[Any]]:
        return algorithms()[self.algorithm["name"]]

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
        return -1.0 if self.direction == "maximize" else 1.0

    def problem(self) -> Problem:
        return self.search_space.problem(self.budget, self.parallelism, self.noisy, self.constraints > 0)

    def with_stop(self, stop: Stop) -> Self:
        """The same job under new conditions. The budget stays unless they name one."""
        return self.model_copy(
            update={"stop": stop.model_copy(update={"evaluations": stop.evaluations or self.budget})}
        )
