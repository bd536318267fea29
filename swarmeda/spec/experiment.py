"""An experiment: every algorithm on every objective, several times. A cell is one algorithm on one objective."""

import contextlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError, WithJsonSchema, WrapValidator, model_validator

from swarmeda.parsing.validation import MAX_EXACT_INTEGER, Integer, Model, Number, Path, faults_of, quote, refuse
from swarmeda.spec.algorithm import AlgorithmChoice
from swarmeda.spec.benchmark import BenchmarkObjective
from swarmeda.spec.job import JobSpec, Seed, Stop, draw_seed

MAX_ALGORITHMS = 50  # the comparisons grow with its square
_LONGEST_LABEL = 200

Label = Annotated[str, Field(min_length=1, max_length=_LONGEST_LABEL)]

_ALGORITHM: TypeAdapter[dict[str, Any]] = TypeAdapter(AlgorithmChoice)


class _Labelled(Model):
    label: Label | None = None


class ExperimentObjective(BenchmarkObjective):
    """A benchmark, as in a job."""

    type: Literal["benchmark"] = "benchmark"
    goal: Number | None = Field(None, description="A run succeeds when it reaches this value, and goes on")
    label: Label | None = Field(None, description="What the results call it; by default its name")

    @model_validator(mode="after")
    def _check_goal(self) -> Self:
        if self.goal is not None and self.objectives is not None:
            refuse(("goal",), f"does not go with {self.name}, whose runs are compared by hypervolume: remove it")
        return self


def _read_algorithm(given: Any, _handler: Any) -> dict[str, Any]:
    label = None
    if isinstance(given, dict):
        given = dict(given)
        label = _Labelled.model_validate({"label": given.pop("label", None)}).label
    return {**_ALGORITHM.validate_python(given), "label": label}


def _read_objective(given: Any, _handler: Any) -> ExperimentObjective:
    if not isinstance(given, str):
        return ExperimentObjective.model_validate(given)
    try:
        return ExperimentObjective.model_validate({"name": given})
    except ValidationError as error:
        refuse((), faults_of(error)[0][1])


_Algorithm = Annotated[
    dict[str, Any],
    WrapValidator(_read_algorithm),
    WithJsonSchema(
        {
            "description": "As in a job. An object may also have a `label`, which is what the results call it",
            "anyOf": [
                {"type": "string"},
                {"type": "object", "properties": {"name": {"type": "string"}, "label": {"type": ["string", "null"]}}},
            ],
        }
    ),
]
_Objective = Annotated[
    ExperimentObjective, WrapValidator(_read_objective, json_schema_input_type=str | ExperimentObjective)
]


class ExperimentSpec(Model):
    name: str | None = Field(None, max_length=200)
    algorithms: list[_Algorithm] = Field(min_length=1, max_length=MAX_ALGORITHMS)
    objectives: list[_Objective] = Field(min_length=1, description="Benchmarks, each a name or an object")
    runs: Integer = Field(10, ge=1, le=MAX_EXACT_INTEGER, description="Of each algorithm on each objective")
    stop: Stop = Field(Stop(), description="For each run")
    seed: Seed | None = Field(None, description="Run n, from 0, has this seed plus n; drawn and reported when absent")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        algorithm_labels = _labels("algorithms", self.algorithms)
        objective_labels = _labels("objectives", [each.model_dump(mode="json") for each in self.objectives])
        vars(self).update(  # the model is frozen to everyone else
            algorithms=[each | {"label": label} for each, label in zip(self.algorithms, algorithm_labels, strict=True)],
            objectives=[
                each.model_copy(update={"label": label})
                for each, label in zip(self.objectives, objective_labels, strict=True)
            ],
            seed=draw_seed() if self.seed is None else self.seed,
        )
        return self

    @property
    def cells(self) -> int:
        """They are numbered objective by objective."""
        return len(self.algorithms) * len(self.objectives)

    def job(self, cell: int) -> JobSpec:
        """The first run of a cell."""
        row, column = divmod(cell, len(self.algorithms))
        objective, algorithm = self.objectives[row], dict(self.algorithms[column])
        name = f"{algorithm.pop('label')} on {objective.label}"
        return JobSpec.model_validate(
            {
                "name": name[:_LONGEST_LABEL],
                "objective": objective.model_dump(exclude={"goal", "label"}),
                "algorithm": algorithm,
                "stop": self.stop,
                "seed": self.seed,
                "goal": objective.goal,
            }
        )

    def jobs(self) -> Iterator[tuple[int, JobSpec]]:
        """Each run and its place in line. Every cell's first run comes before any second one, so cells fill evenly."""
        assert self.seed is not None
        for cell in range(self.cells):
            first = self.job(cell)
            for run in range(self.runs):
                seed = (self.seed + run) % (MAX_EXACT_INTEGER + 1)
                yield run * self.cells + cell, first.model_copy(update={"seed": seed})

    @contextlib.contextmanager
    def blaming(self, cell: int) -> Iterator[None]:
        """Turns a refusal of the cell's job into one that points into the experiment."""
        row, column = divmod(cell, len(self.algorithms))
        places: dict[str | int, Path] = {"objective": ("objectives", row), "algorithm": ("algorithms", column)}
        try:
            yield
        except ValidationError as error:
            path, text = faults_of(error)[0]
            if path and path[0] in places:
                path = (*places[path[0]], *path[1:])
            refuse(path, f"{text} (for {self.algorithms[column]['label']} on {self.objectives[row].label})")


def _labels(field: str, entries: Sequence[dict[str, Any]]) -> list[str]:
    """An entry without one is called by its name, and by what tells it from others of that name."""
    params: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for entry in entries:
        if entry["label"] is None:
            for key, item in entry.items():
                params[entry["name"], key].add(_shown(item))
    labels: dict[str, int] = {}
    for index, entry in enumerate(entries):
        differences = [f"{key}={_shown(item)}" for key, item in entry.items() if len(params[entry["name"], key]) > 1]
        label = entry["label"] or " ".join([entry["name"], *differences])[:_LONGEST_LABEL]
        if labels.setdefault(label, index) != index:
            text = f"is called {quote(label)}, like {field}.{labels[label]}: remove it, or give it a label of its own"
            refuse((field, index), text)
    return list(labels)


def _shown(item: Any) -> str:
    return item if isinstance(item, str) else json.dumps(item, separators=(",", ":"))
