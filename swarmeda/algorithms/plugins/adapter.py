"""Runs a plug-in as an internal algorithm.

The adapter can be built, restored and saved with no code of the plug-in. So a job stays readable, and still records
results, in a process where its plug-in is missing. Only `ask` and `tell` need it.
"""

import functools
from typing import Any

import numpy as np
from pydantic import ConfigDict, ValidationError

from swarmeda.algorithms.base import Algorithm, Generational
from swarmeda.algorithms.plugins import base
from swarmeda.algorithms.plugins.attributes import from_data, to_data
from swarmeda.algorithms.plugins.loading import PluginError, blaming, load
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores, failed, value, violation
from swarmeda.operators.options import MAX_POPULATION
from swarmeda.parsing.validation import Model, explain, faults_of

_GIVEN = ("parameters", "low", "high", "budget", "rng")  # the attributes that come from the job, and are not saved
_MAX_KNOWN = 100  # of the user's results, while they wait for the next `tell`


class UncheckedParameters(Model):
    """The plug-in's own model checks them: when the job is created, and when the plug-in is built."""

    model_config = ConfigDict(extra="allow")


class PluginAdapter(Generational[UncheckedParameters]):
    Parameters = UncheckedParameters
    exactly_inside = True
    saved = ("population", "package", "attributes", "known_points", "known_scores")

    def __init__(self, parameters: UncheckedParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.package: str | None = None  # the name and version of the package that made `attributes`
        self.attributes: dict[str, Any] = {}  # out of date while there is an `_instance`
        self.known_points: Floats = np.empty((0, problem.dimensions))
        self.known_scores: Scores = np.empty(0, np.complex128)
        self._instance: base.Algorithm | None = None

    @classmethod
    def population_for(cls, parameters: Any, problem: Problem) -> int:
        """An estimate, until the first `ask`."""
        population = getattr(parameters, "population", None)
        return population if isinstance(population, int) and population > 0 else 1

    @property
    def is_expensive(self) -> bool:
        """Nothing is known about its speed, so it must not hold up a server's threads."""
        return True

    def warm_start(self, points: Floats, scores: Scores) -> None:
        self.observe_external(points, scores)

    def observe_external(self, points: Floats, scores: Scores) -> None:
        points, scores = np.concatenate((points, self.known_points)), np.concatenate((scores, self.known_scores))
        best = scores.argsort(kind="stable")[: min(_MAX_KNOWN, np.count_nonzero(~failed(scores)))]
        self.known_points, self.known_scores = points[best], scores[best]

    def sample(self) -> Floats:
        is_first = not self._has_started
        try:
            instance = self._start() if is_first else self._resume()
            with blaming(self.name, "ask"):
                answer = instance.ask()
            points = self._checked(answer)
            if is_first:  # so that even `minimize`, which saves nothing, finds what a server could not save
                self._save_attributes()
        except PluginError:
            self._instance = None
            raise
        self.population = len(points)
        return points

    def learn(self, points: Floats, scores: Scores) -> None:
        if not self._has_started:  # its package has been upgraded, and the next `ask` starts it again
            self.observe_external(points, scores)
            return
        instance, (points, scores) = self._resume(), self._with_known(points, scores)
        with blaming(self.name, "tell"):
            instance.tell(points, value(scores).copy(), violation(scores).copy())

    def state(self) -> dict[str, Any]:
        self._save_attributes()
        return super().state()

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._instance = None

    @property
    def _has_started(self) -> bool:
        return self.package == load(self.name).package

    def _start(self) -> base.Algorithm:
        self.package, self.attributes, self._instance = load(self.name).package, {}, None
        instance = self._resume()
        with blaming(self.name, "start"):
            instance.start()
        return instance

    def _resume(self) -> base.Algorithm:
        if self._instance is None:
            plugin, problem = load(self.name), self.problem
            try:
                parameters = plugin.read_parameters(self.parameters.model_dump())
            except ValidationError as error:
                fault = f"of {plugin.package} does not take the job's parameters ({explain(faults_of(error))})"
                raise PluginError.of(self.name, fault) from None
            given = parameters, problem.low.copy(), problem.high.copy(), problem.budget, self.rng
            self._instance = plugin.algorithm()
            vars(self._instance).update(zip(_GIVEN, given, strict=True))
            vars(self._instance).update({name: from_data(data) for name, data in self.attributes.items()})
        return self._instance

    def _save_attributes(self) -> None:
        if self._instance is None:
            return
        self.attributes = {}
        for name, item in vars(self._instance).items():
            try:
                if name not in _GIVEN:
                    self.attributes[name] = to_data(item)
            except TypeError as error:
                fault = f"holds {error} in self.{name}, which cannot be saved: use arrays, numbers, lists and dicts"
                raise PluginError.of(self.name, fault) from None

    def _checked(self, answer: Any) -> Floats:
        problem = self.problem
        try:
            points = np.asarray(answer, float)
        except (TypeError, ValueError):
            raise PluginError.of(self.name, "must return an array of numbers from ask") from None
        if points.ndim != 2 or points.shape[1] != problem.dimensions or not 0 < len(points) <= MAX_POPULATION:
            wanted = f"1 to {MAX_POPULATION:,} rows of {problem.dimensions} numbers"
            given = "None" if answer is None else f"the shape {points.shape}"
            raise PluginError.of(self.name, f"must return {wanted} from ask, not {given}")
        if np.isnan(points).any():
            raise PluginError.of(self.name, "returned NaN from ask")
        return points.clip(problem.low, problem.high)

    def _with_known(self, points: Floats, scores: Scores) -> tuple[Floats, Scores]:
        """Copies, in which the user's results replace worse ones. Half of the generation stays, to keep it diverse."""
        points, scores = points.copy(), scores.copy()
        if count := min(len(self.known_scores), (len(scores) + 1) // 2):
            worst = scores.argsort(kind="stable")[::-1][:count]
            better = np.flatnonzero(self.known_scores[:count] < scores[worst])
            points[worst[better]], scores[worst[better]] = self.known_points[better], self.known_scores[better]
            self.known_points, self.known_scores = self.known_points[:0], self.known_scores[:0]
        return points, scores


@functools.cache
def adapter_for(name: str) -> type[Algorithm[Any]]:
    return type("PluginAdapter", (PluginAdapter,), {"name": name})
