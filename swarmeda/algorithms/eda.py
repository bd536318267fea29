"""The plain estimation of distribution algorithm: select, fit, sample."""

import numpy as np
from pydantic import Field

from swarmeda.algorithms.base import Diagnostics, Generational
from swarmeda.algorithms.registry import register
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores, failed
from swarmeda.operators.normal import Normal
from swarmeda.operators.options import Bounds, Population
from swarmeda.parsing.validation import Model, Number

_BLEND = 0.5  # how far beyond its parents a child can lie, in parts of their distance


class EdaParameters(Model):
    population: Population = 100
    selection: Number = Field(0.4, gt=0, le=1, description="The best share of a generation, to which the model is fit")
    crossover: bool = Field(False, description="Blends random pairs of the selected points before the fit")
    bound_handling: Bounds = "redraw"


@register
class Eda(Generational[EdaParameters]):
    name = "eda"
    description = "Fits a normal in each dimension to the best points of a generation, and draws the next from it"
    source = "Larrañaga and Lozano (2002); the EDA and GA_EDA baselines of Zhao (2018)"
    Parameters = EdaParameters

    saved = ("model", "fitted", "given_points", "given_scores")
    stored_as = {"given_points": "adopted_points", "given_scores": "adopted_scores"}

    def __init__(self, parameters: EdaParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.model = Normal(problem)
        self.fitted = False
        self._selected = max(2, round(parameters.selection * self.population))
        # The user's initial points compete in every selection, until better ones push them out.
        self.given_points = np.empty((0, problem.dimensions))
        self.given_scores: Scores = np.empty(0, np.complex128)

    def warm_start(self, points: Floats, scores: Scores) -> None:
        count = self._selected // 2  # the other half keeps the model wide
        self.given_points, self.given_scores = points[:count], scores[:count]

    def observe_external(self, points: Floats, scores: Scores) -> None:
        points, scores = np.concatenate((points, self.given_points)), np.concatenate((scores, self.given_scores))
        order = scores.argsort(kind="stable")
        self.warm_start(points[order], scores[order])

    def sample(self) -> Floats:
        if not self.fitted:
            return self.problem.uniform(self.rng, self.population)
        return self.model.draw(self.population, self.parameters.bound_handling, self.rng)

    def learn(self, points: Floats, scores: Scores) -> None:
        points, scores = np.concatenate((points, self.given_points)), np.concatenate((scores, self.given_scores))
        best = scores.argsort(kind="stable")[: self._selected]
        if failed(scores[best[0]]):
            return
        kept = best[best >= self.population]
        self.given_points, self.given_scores = points[kept], scores[kept]
        selected = points[best]
        if self.parameters.crossover:
            # Swapping components would leave each dimension's mean and deviation as they were, so this blends them.
            shares = self.rng.uniform(-_BLEND, 1 + _BLEND, selected.shape)
            selected += shares * (self.rng.permutation(selected) - selected)
        self.model.fit(selected)
        self.fitted = True

    def diagnostics(self) -> Diagnostics:
        return {"sigma": self.model.sigma}
