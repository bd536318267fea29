"""A named test function as a job's objective."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from swarmeda.benchmarks import bbob, variants
from swarmeda.benchmarks.registry import (
    MAX_DIMENSIONS,
    Bbob,
    Benchmark,
    Bits,
    Classic,
    Design,
    Formula,
    Synthetic,
    TradeOff,
    benchmarks,
)
from swarmeda.core.arrays import Floats
from swarmeda.core.pareto import MAX_OBJECTIVES
from swarmeda.parsing.validation import Integer, Model, match_word, refuse
from swarmeda.space import Axis, float_axis, int_axis
from swarmeda.spec.parameters import Interval

BenchmarkName = Annotated[str, BeforeValidator(lambda word: match_word(word, benchmarks(), "benchmark"))]

_BEYOND_THE_NADIR = 1.1  # the usual reference point of a hypervolume


class BenchmarkObjective(Model):
    """A worker evaluates a named test function."""

    type: Literal["benchmark"]
    name: BenchmarkName = Field(description="A name from /v1/benchmarks", examples=["rastrigin"])
    dimensions: Integer = Field(10, ge=1, le=MAX_DIMENSIONS)
    range: Interval | None = Field(None, description="[low, high] in every dimension; by default the benchmark's own")
    shift: bool = Field(False, description="Moves the optimum to a place drawn from the job's seed")
    rotate: bool = Field(False, description="Turns the function around its optimum, so that variables interact")
    instance: Integer | None = Field(None, ge=1, le=bbob.MAX_INSTANCE, description="For BBOB functions; by default 1")
    objectives: Integer | None = Field(None, ge=2, le=MAX_OBJECTIVES, description="For DTLZ problems; by default 3")

    @property
    def benchmark(self) -> Benchmark:
        return benchmarks()[self.name]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        benchmark = self.benchmark
        if isinstance(benchmark, TradeOff):
            self._complete_trade_off(benchmark)
        elif self.objectives is not None:
            refuse(("objectives",), f"does not go with {self.name}, which has one: remove it, or choose dtlz2")
        if self.dimensions < benchmark.min_dimensions:
            refuse(("dimensions",), f"must be at least {benchmark.min_dimensions} for {self.name}")
        if self.dimensions > benchmark.max_dimensions:
            refuse(("dimensions",), f"must be at most {benchmark.max_dimensions} for {self.name}")
        if isinstance(benchmark, Bbob):
            self._check_bbob()
            vars(self).update(instance=self.instance or 1)  # the model is frozen to everyone else
        elif self.instance is not None:
            refuse(("instance",), f"is only for BBOB functions: remove it, and vary {self.name} with shift")
        if isinstance(benchmark, Bits):
            if self.range not in (None, benchmark.range):
                refuse(("range",), f"does not go with {self.name}, whose variables are bits: remove it")
            if self.rotate:
                refuse(("rotate",), f"does not go with {self.name}, whose variables are bits: remove it")
        if not isinstance(benchmark, TradeOff):
            vars(self).update(range=self.range or benchmark.range)
        return self

    def _complete_trade_off(self, benchmark: TradeOff) -> None:
        scalable = isinstance(benchmark, Synthetic) and benchmark.scalable
        if not scalable and self.objectives not in (None, benchmark.objectives):
            refuse(("objectives",), f"must be {benchmark.objectives} for {self.name}: dtlz2 takes any number")
        objectives = self.objectives or benchmark.objectives
        vars(self).update(objectives=objectives)
        if self.range is not None:
            refuse(("range",), f"does not go with {self.name}, whose variables have their own: remove it")
        if isinstance(benchmark, Design):
            if "dimensions" not in self.model_fields_set:
                vars(self).update(dimensions=len(benchmark.bounds))
            for field in ("shift", "rotate"):
                if getattr(self, field):
                    refuse((field,), f"does not go with {self.name}, whose variables are real sizes: remove it")
        elif self.dimensions < objectives:
            refuse(("dimensions",), f"must be at least {objectives} for {self.name}, one for each objective")

    def _check_bbob(self) -> None:
        if not bbob.installed():
            refuse(("name",), f"{self.name} needs the package coco-experiment: install swarmeda with its bbob extra")
        for field in ("shift", "rotate"):
            if getattr(self, field):
                refuse((field,), "does not go with a BBOB function, which has its own: choose an instance instead")

    def metrics(self) -> list[dict[str, Any]] | None:
        """The job's metrics, in the order of `function`'s columns. None if there is just one objective."""
        benchmark = self.benchmark
        if self.objectives is None:
            return None
        constraints = benchmark.constraints if isinstance(benchmark, Design) else ()
        objectives = [{"name": name, "direction": "minimize"} for name in self._reference()]
        return [*objectives, *({"name": name, "max": 0} for name in constraints)]

    def frame(self) -> tuple[Floats, Floats] | None:
        """With several objectives: the origin, and the hypervolume's reference point, which is alike in every run."""
        if self.objectives is None:
            return None
        return np.zeros(self.objectives), np.array(list(self._reference().values()), float)

    def _reference(self) -> dict[str, float]:
        benchmark = self.benchmark
        if isinstance(benchmark, Design):
            return benchmark.reference
        assert isinstance(benchmark, Synthetic) and self.objectives is not None
        return {f"f{n}": _BEYOND_THE_NADIR * worst for n, worst in enumerate(benchmark.nadir(self.objectives), 1)}

    def axes(self) -> list[Axis]:
        if isinstance(self.benchmark, Design):
            return [float_axis(float(low), float(high)) for low, high in self.benchmark.bounds]
        if self.objectives is not None:
            along = self.objectives - 1
            return [float_axis(0.0, 1.0)] * along + [float_axis(*self.benchmark.range)] * (self.dimensions - along)
        assert self.range is not None
        axis = int_axis(0, 1) if isinstance(self.benchmark, Bits) else float_axis(*self.range)
        return [axis] * self.dimensions

    def size(self) -> int:
        """How many numbers its largest array holds. Servers refuse jobs by this, before building anything."""
        return self.dimensions**2 if self.rotate or isinstance(self.benchmark, Bbob) else self.dimensions

    def function(self, seed: int) -> variants.Function:
        """`f(params, ids)`, whose value for a trial depends on nothing but the seed, the point and the id."""
        noisy = isinstance(self.benchmark, Classic) and self.benchmark.noisy
        return variants.as_function(self._formula(seed), seed if noisy else None)

    def _formula(self, seed: int) -> Formula:
        benchmark, dimensions = self.benchmark, self.dimensions
        if isinstance(benchmark, Bbob):
            assert self.instance is not None
            return bbob.formula(benchmark.number, dimensions, self.instance)
        if isinstance(benchmark, Bits):
            return variants.flipped(benchmark, seed, dimensions) if self.shift else benchmark.formula
        if isinstance(benchmark, Design):
            return benchmark.formula
        if isinstance(benchmark, Synthetic):
            assert self.objectives is not None
            along, behind = self.objectives - 1, dimensions - self.objectives + 1
            place = variants.shifted_optimum(seed, behind, *benchmark.range) if self.shift else None
            turn = variants.rotation(seed, behind) if self.rotate else None
            return variants.moved_front(benchmark, along, place, turn)
        assert isinstance(benchmark, Classic) and self.range is not None
        centre = variants.shifted_optimum(seed, dimensions, *self.range) if self.shift else None
        return variants.moved(benchmark, centre, variants.rotation(seed, dimensions) if self.rotate else None)
