"""Bayesian optimization, for small budgets in mixed spaces, where a model of every result so far is worth its cost."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from swarmeda.algorithms.auto.part import FIRST_POINTS, Part, Record
from swarmeda.algorithms.parts.covariance.margins import choices
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores, failed, value, violation
from swarmeda.models.process import Process

_MOST_KEPT = 250  # results; a point costs the cube of this
_PARENTS = 8
_CANDIDATES = (200, 100, 60)  # in each round of the search for the most promising point
_STEPS = (0.003, 0.5)  # the range of a candidate's steps, in widths
_SAFE = -0.3  # the trouble of a feasible point, where a failure has 1 and a typical violation 0.7

Forecast = Callable[[Floats], Floats]


def _compressed(gaps: Floats) -> Floats:
    """Gaps above the best on a logarithmic scale, so that a few huge ones do not flatten the rest."""
    positive = np.sort(gaps[gaps > 0])
    return np.log1p(np.minimum(gaps / positive[len(positive) // 2], 1e6)) if len(positive) else gaps


class Bayes(Part):
    """Sends the point whose expected improvement, times its chance of being feasible and not failing, is largest."""

    name = "bayes"
    saved = ("points", "scores", "pending", "pending_tags", "sent")

    def __init__(self, problem: Problem, rng: np.random.Generator, record: Record) -> None:
        super().__init__(problem, rng, record)
        owners = np.arange(problem.dimensions)
        for columns in problem.categories:
            owners[columns] = columns.start
        self.owners = np.unique(owners, return_inverse=True)[1]
        self.choices = choices(problem)
        self.points: Floats = np.empty((0, problem.dimensions))  # in the unit cube, best first
        self.scores: Scores = np.empty(0, np.complex128)
        self.pending = self.points
        self.pending_tags: Ints = np.empty(0, np.int64)
        self.sent = 0

    def start(self) -> None:
        self.running = True

    def observe(self, points: Floats, scores: Scores) -> None:
        """Results of any part, and the user's initial points."""
        points, scores = np.vstack((self.points, self._unit(points))), np.concatenate((self.scores, scores))
        kept = scores.argsort(kind="stable")[:_MOST_KEPT]
        self.points, self.scores = points[kept], scores[kept]

    def ask(self, most: int) -> tuple[Ints, Floats]:
        count = min(most, self.problem.parallelism)
        for _ in range(count):
            self.pending = np.vstack((self.pending, self._choose()))
        tags = self.sent + np.arange(count)
        self.pending_tags, self.sent = np.concatenate((self.pending_tags, tags)), self.sent + count
        return tags, self._boxed(self.pending[len(self.pending) - count :])

    def tell(self, tags: Ints, points: Floats, scores: Scores) -> None:
        waiting = ~np.isin(self.pending_tags, tags)
        self.pending, self.pending_tags = self.pending[waiting], self.pending_tags[waiting]

    def _unit(self, points: Floats) -> Floats:
        return (self.problem.snap(points) - self.problem.low) / self.width

    def _boxed(self, units: Floats) -> Floats:
        return (self.problem.low + units * self.width).clip(self.problem.low, self.problem.high)

    def _choose(self) -> Floats:
        informed = len(self.scores) >= FIRST_POINTS and not failed(self.scores)[0]
        forecasts = [forecast for forecast in (self._improvement(), self._safety()) if forecast] if informed else []
        if not forecasts:
            return self._unit(self.problem.uniform(self.rng, 1))
        tried = {point.tobytes() for point in (self.pending if self.problem.noisy else (*self.points, *self.pending))}
        parents = self.points[:_PARENTS]
        for count in _CANDIDATES:
            candidates = np.vstack((self._mutants(parents, count), parents))
            promise = np.array([point.tobytes() not in tried for point in candidates], float)
            for forecast in forecasts:
                promise *= forecast(candidates)
            parents = candidates[(-promise).argsort(kind="stable")[:_PARENTS]]
        return parents[:1]

    def _mutants(self, parents: Floats, count: int) -> Floats:
        """Each changes one parameter or several, by steps of any size. The first parents get the most."""
        rng, shape, parameters = self.rng, (count, self.problem.dimensions), int(self.owners[-1]) + 1
        points = parents[(len(parents) * rng.random(count) ** 2).astype(int)]
        draws = rng.random((count, parameters))
        changed = draws <= np.maximum(rng.random((count, 1)) ** 2, draws.min(axis=1, keepdims=True))
        shortest, longest = _STEPS
        sizes = longest * (shortest / longest) ** (rng.random((count, 1)) ** 2)
        sizes = np.maximum(sizes, np.where(self.problem.levels > 0, 1 / np.maximum(self.problem.levels, 1), 0))
        moved = np.where(self.choices, rng.random(shape), points + sizes * rng.standard_normal(shape))
        return self._unit(self._boxed(np.where(changed[:, self.owners], moved, points)))

    def _improvement(self) -> Forecast | None:
        """By how much points are expected to beat the best value. None until there is a feasible one to beat."""
        good = ~failed(self.scores)
        values = value(self.scores[good]) / 2  # halved, so that no gap overflows
        values = _compressed(values - values.min())
        if violation(self.scores)[0] or not values.any():
            return None
        predict = Process(self.points[good], values, self.owners).learn(4).expecting(self.pending).predict
        best = predict(self.points[:_PARENTS][violation(self.scores[:_PARENTS]) == 0])[0].min()

        def improvement(points: Floats) -> Floats:
            means, deviations = predict(points)
            z = (best - means) / deviations
            return deviations * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))

        return improvement

    def _safety(self) -> Forecast | None:
        """The chance that points are feasible and do not fail. None if all have been so far."""
        violations, good = violation(self.scores), ~failed(self.scores)
        if not violations.any():
            return None
        trouble = np.ones(len(good))
        trouble[good] = np.where(violations[good] > 0, _compressed(violations[good]), _SAFE)
        predict = Process(self.points, trouble, self.owners).learn(4).predict
        return lambda points: ndtr(-np.divide(*predict(points)))
