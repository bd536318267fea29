"""Ant colony optimization for continuous domains, as section 3 of the EDPSO paper describes it."""

from typing import Any

import numpy as np
from pydantic import Field

from swarmeda.algorithms.base import Diagnostics, Generational
from swarmeda.algorithms.registry import register
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores, failed
from swarmeda.operators.bounds import confine
from swarmeda.operators.mixture import Locality, RankMixture, Spread
from swarmeda.operators.options import MAX_POPULATION, Bounds, Population
from swarmeda.parsing.validation import Integer, Model


class AcorParameters(Model):
    population: Population = 10
    archive: Integer = Field(50, ge=2, le=MAX_POPULATION, description="k, how many of the best points the model keeps")
    q: Locality = 0.1
    xi: Spread = 0.85
    bound_handling: Bounds = "redraw"


@register
class Acor(Generational[AcorParameters]):
    name = "acor"
    description = "Draws each component near one of the best points so far, from a mixture of normals"
    source = "Socha and Dorigo, Ant Colony Optimization for Continuous Domains (2008)"
    Parameters = AcorParameters

    saved = ("points", "scores", "sigma")

    def __init__(self, parameters: AcorParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.mixture = RankMixture(parameters.archive, problem.dimensions, parameters.q, parameters.xi)
        # The archive, best first.
        self.points = np.empty((0, problem.dimensions))
        self.scores: Scores = np.empty(0, np.complex128)
        self.sigma: float | None = None

    @classmethod
    def size_for(cls, parameters: Any, problem: Problem) -> int:
        return (parameters.population + parameters.archive) * problem.dimensions

    def warm_start(self, points: Floats, scores: Scores) -> None:
        count = self.parameters.archive // 2  # random points fill the other half, which keeps the model wide
        self.learn(points[:count], scores[:count])

    def observe_external(self, points: Floats, scores: Scores) -> None:
        self.learn(points, scores)

    def sample(self) -> Floats:
        if len(self.points) < self.parameters.archive or failed(self.scores[0]):
            return self.problem.uniform(self.rng, self.population)
        means, deviations = self.mixture.pick(self.points, self.population, self.rng)
        self.sigma = float((deviations / (self.problem.high - self.problem.low)).mean())
        points = means + deviations * self.rng.standard_normal(means.shape)
        return confine(points, means, self.problem, self.parameters.bound_handling, self.rng)

    def learn(self, points: Floats, scores: Scores) -> None:
        # New points come first, so that they win ties and the archive can cross a plateau.
        points, scores = np.concatenate((points, self.points)), np.concatenate((scores, self.scores))
        best = scores.argsort(kind="stable")[: self.parameters.archive]
        self.points, self.scores = points[best], scores[best]

    def diagnostics(self) -> Diagnostics:
        return {"sigma": self.sigma}
