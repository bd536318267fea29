"""An EDA that fits its model to the bests of a few swarm steps. Step numbers are those of Zhao's section IV."""

from typing import Any

import numpy as np
from pydantic import Field

from swarmeda.algorithms.base import Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.algorithms.swarm import Particles, Swarm
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores
from swarmeda.operators.bounds import confine
from swarmeda.operators.normal import Normal
from swarmeda.operators.options import Bounds, Cognitive, Population, Social, SwarmParameters
from swarmeda.parsing.validation import Integer, Number


class GbestEdaParameters(SwarmParameters):
    population: Population = 150
    steps: Integer = Field(9, ge=2, le=1000, description="k, how many swarm steps come between two fits")
    selection: Number = Field(
        0.4,
        ge=0,
        le=1,
        description="The best share of the personal bests that joins the fit; 0 for the saved bests alone",
    )
    c1: Cognitive = 2.0
    c2: Social = 2.0
    bound_handling: Bounds = "redraw"


@register
class GbestEda(Swarm[GbestEdaParameters]):
    name = "gbest_eda"
    description = "Takes a few swarm steps, fits a normal to the best points they found, and draws a new swarm from it"
    source = (
        "Zhao, A new Algorithm based on the Gbest of Particle Swarm Optimization algorithm "
        "to improve Estimation of Distribution Algorithm (2018)"
    )
    Parameters = GbestEdaParameters

    saved = ("model", "leaders", "phase")

    def __init__(self, parameters: GbestEdaParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.model = Normal(problem)
        self.leaders = np.empty((0, problem.dimensions))  # the swarm's best after each step since the last fit
        self.phase = "sample"  # how the generation under way was made

    @classmethod
    def size_for(cls, parameters: Any, problem: Problem) -> int:
        return (parameters.population + parameters.steps) * problem.dimensions

    def move(self, who: Particles) -> Floats:
        parameters, positions = self.parameters, self.positions[who]
        if len(self.leaders) == parameters.steps:
            return self._start_over()
        self.phase = "swarm"
        points = positions + self.attraction(who, parameters.c1, parameters.c2)  # step 2: no velocity is kept
        return confine(points, positions, self.problem, parameters.bound_handling, self.rng)

    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        super().tell(slots, points, scores)
        if self.phase == "swarm":
            self.leaders = np.vstack((self.leaders, self.bests[self.best_scores.argmin()]))  # step 3

    def _start_over(self) -> Floats:
        order = self.best_scores.argsort(kind="stable")
        selected = self.bests[order[: round(self.parameters.selection * self.population)]]
        self.model.fit(np.concatenate((self.leaders, selected)))  # step 4
        self.leaders = self.leaders[:0]
        self.best_scores[order[1:]] = FAILED  # the new swarm remembers only the best point so far
        self.phase = "sample"
        return self.model.draw(self.population, self.parameters.bound_handling, self.rng)  # step 5

    def diagnostics(self) -> Diagnostics:
        return {"phase": self.phase, "sigma": self.model.sigma}
