"""CMA-ES: an EDA that learns a full covariance matrix, with step-size control, the active update and restarts"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from swarmeda.algorithms.base import Diagnostics, Generational
from swarmeda.algorithms.registry import register
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores, failed
from swarmeda.core.threads import one_thread
from swarmeda.operators.covariance.gaussian import default_population
from swarmeda.operators.covariance.run import MAX_FULL_DIMENSIONS, CMARun
from swarmeda.parsing.validation import Integer, Model, Number, spelled

Restarts = Literal["bipop", "ipop", "same"]
Covariance = Literal["auto", "full", "diagonal"]

_MAX_DOUBLINGS = 6
_MAX_CHEAP_DIMENSIONS = 100  # the eigendecomposition then takes a few milliseconds
_MAX_CHEAP_SAMPLES = 25_000  # numbers in a generation


class CmaParameters(Model):
    population: Integer | None = Field(
        None, ge=4, le=100_000, description="Of the first run; by default 4 + 3·ln(dimensions), or `parallelism`"
    )
    step: Number = Field(0.2, ge=1e-12, le=0.35, description="The first deviation, as a share of each range")
    restarts: Annotated[Restarts, spelled(Restarts)] = Field(
        "bipop",
        description="`ipop` doubles the population at each restart, `bipop` spends as much again on small runs with "
        "small steps, and `same` changes nothing",
    )
    covariance: Annotated[Covariance, spelled(Covariance)] = Field(
        "auto", description=f"`diagonal` has linear cost; `auto` is `full` up to {MAX_FULL_DIMENSIONS} dimensions"
    )

    def full(self, dimensions: int) -> bool:
        return dimensions <= MAX_FULL_DIMENSIONS if self.covariance == "auto" else self.covariance == "full"


@register
class Cma(Generational[CmaParameters]):
    name = "cma"
    description = "CMA-ES: samples a normal distribution whose covariance and step size it learns, and restarts"
    source = "Hansen, The CMA Evolution Strategy: A Tutorial (2016); Akimoto and Hansen, Diagonal Acceleration (2020)"
    Parameters = CmaParameters

    saved = ("run", "samples", "runs", "doublings", "small", "large_surplus")
    stored_as = {"large_surplus": "lead_of_large"}

    def __init__(self, parameters: CmaParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.run = CMARun(problem, parameters.full(problem.dimensions))
        self.samples: Floats = np.empty((0, problem.dimensions))
        self.runs = 1
        self.doublings = 0
        self.small = False  # whether this is one of BIPOP's small runs
        self.large_surplus = 0  # how many more evaluations the large restarts have had than the small ones
        self.run.start(self._random_start(), parameters.step, self.population)

    @classmethod
    def population_for(cls, parameters: CmaParameters, problem: Problem) -> int:
        return parameters.population or max(default_population(problem.dimensions), problem.parallelism)

    @classmethod
    def size_for(cls, parameters: CmaParameters, problem: Problem) -> int:
        matrix = problem.dimensions**2 if parameters.full(problem.dimensions) else 0
        return max(matrix, super().size_for(parameters, problem))

    @property
    def is_expensive(self) -> bool:
        large_matrix = self.run.gaussian.full and self.problem.dimensions > _MAX_CHEAP_DIMENSIONS
        return large_matrix or self.run.population * self.problem.dimensions > _MAX_CHEAP_SAMPLES

    def warm_start(self, points: Floats, scores: Scores) -> None:
        if not failed(scores)[0]:
            self.run.start(points[0], self.parameters.step, self.population)

    @one_thread()
    def sample(self) -> Floats:
        if self.run.ended:
            self._restart()
        self.samples = self.run.sample(self.rng, self.run.population)
        return self.run.transform.into_box(self.samples)

    @one_thread()
    def learn(self, points: Floats, scores: Scores) -> None:
        self.run.update(self.run.as_evaluated(self.samples, points), scores)
        if self.runs > 1:
            self.large_surplus += -len(points) if self.small else len(points)

    def diagnostics(self) -> Diagnostics:
        return {"run": self.runs, "population": self.run.population, "step": self.run.step}

    def _random_start(self) -> Floats:
        return self.problem.low + self.run.width * self.rng.uniform(0.1, 0.9, self.problem.dimensions)

    def _restart(self) -> None:
        self.runs += 1
        self.small = self.parameters.restarts == "bipop" and self.large_surplus > 0
        step, growth = self.parameters.step, 1.0
        if self.small:
            step *= 0.01 ** self.rng.random()
            growth = (2 ** (self.doublings - 1)) ** (self.rng.random() ** 2)
        elif self.parameters.restarts != "same":
            self.doublings = min(self.doublings + 1, _MAX_DOUBLINGS)
            growth = 2**self.doublings
        population = self.run.affordable(int(self.population * growth), self.population)
        self.run.start(self._random_start(), step, population)
