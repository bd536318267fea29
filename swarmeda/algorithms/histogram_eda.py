"""Tsutsui's EDAs for orders: the edge and the node histogram based sampling algorithms (EHBSA and NHBSA).

The model counts how often the N strings of the population have each edge, or each node at each position. A new string
copies a template from the population, but for a part that is sampled from the model. It replaces its template if it is
no worse. A string lists the L nodes, which are the order's items, in their sequence.
"""

from abc import abstractmethod
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from swarmeda.algorithms.base import Diagnostics, Generational
from swarmeda.algorithms.registry import register
from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores
from swarmeda.operators.normal import Normal
from swarmeda.operators.options import Population, limited
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.parsing.validation import Model, Number

_MAX_CHEAP_WORK = 500_000  # N times L squared, which takes about 5 ms to sample


class HistogramParameters(Model):
    population: Population = 30
    cut_points: Annotated[
        int, *limited(ge=1, le=1000, description="n; about 1 / n of a string is sampled. With 1 there is no template")
    ] = 3
    bias_ratio: Number = Field(
        0.005, ge=1e-9, le=1000, description="B_ratio; what each cell gets in addition, as a share of the mean count"
    )


class EdgeHistogramParameters(HistogramParameters):
    symmetric: bool = Field(True, description="Whether an edge also counts in the other direction")


P = TypeVar("P", bound=HistogramParameters)


class HistogramEda(Generational[P]):
    saved = ("members", "scores", "started")

    def __init__(self, parameters: P, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.cube = UnitCube(problem)
        self.members = problem.uniform(rng, self.population)
        self.scores: Scores = np.full(self.population, FAILED)
        self.started = False

    @property
    def is_expensive(self) -> bool:
        cells = sum((columns.stop - columns.start) ** 2 for columns in self.problem.orders)
        return super().is_expensive or self.population * cells > _MAX_CHEAP_WORK

    def warm_start(self, points: Floats, scores: Scores) -> None:
        """They replace the worst members that they beat, but at most half, which keeps the model wide."""
        count = min(len(points), (self.population + 1) // 2)
        worst = self.scores.argsort(kind="stable")[::-1][:count]
        wins = scores[:count] < self.scores[worst]
        self.members[worst[wins]], self.scores[worst[wins]] = points[:count][wins], scores[:count][wins]

    def observe_external(self, points: Floats, scores: Scores) -> None:
        order = scores.argsort(kind="stable")
        self.warm_start(points[order], scores[order])

    def sample(self) -> Floats:
        if not self.started:  # a member that was given has its result already
            is_given = (self.scores != FAILED)[:, None]
            return np.where(is_given, self.problem.uniform(self.rng, self.population), self.members)
        children = self._sample_others()
        for columns in self.problem.orders:
            strings = self.members[:, columns].argsort(axis=1, kind="stable")
            # The length of one of the segments between n random cuts of a ring.
            cuts, nodes = self.parameters.cut_points, strings.shape[1]
            shares = self.rng.beta(1, cuts - 1, len(strings)) if cuts > 1 else np.ones(len(strings))
            lengths = np.ceil(shares * nodes).astype(np.int64).clip(min(2, nodes), nodes)
            children[:, columns] = self.sample_strings(strings, lengths).argsort(axis=1)
        return children

    def learn(self, points: Floats, scores: Scores) -> None:
        wins = scores <= self.scores
        self.members[wins], self.scores[wins], self.started = points[wins], scores[wins], True

    def diagnostics(self) -> Diagnostics:
        return {"diversity": float(self.cube.scale(self.members).std(axis=0).mean())}

    @abstractmethod
    def sample_strings(self, strings: Ints, lengths: Ints) -> Ints:
        """A new string for each as its template, with so many nodes sampled."""

    def _sample_others(self) -> Floats:
        """Parameters that are not orders: 1 / n of them come from a normal of the better half of the population."""
        model = Normal(self.problem)
        model.fit(self.members[self.scores.argsort(kind="stable")[: max(2, self.population // 2)]])
        chosen = self.cube.some_parameters(self.rng, np.full(self.population, 1 / self.parameters.cut_points))
        return np.where(chosen, model.draw(self.population, "redraw", self.rng), self.members)

    def _fill(self, strings: Ints, positions: Ints, lengths: Ints, histogram: Floats, by_edge: bool) -> Ints:
        """Samples each string's first `lengths` of its `positions` in turn, among the nodes that stood there."""
        children, rows = strings.copy(), np.arange(len(strings))
        free: Bools = np.zeros(strings.shape, bool)
        free[rows[:, None], strings[rows[:, None], positions]] = np.arange(strings.shape[1]) < lengths[:, None]
        for step in range(lengths.max()):
            rows = np.flatnonzero(step < lengths)
            position = positions[rows, step]
            wheel = (histogram[children[rows, position - 1] if by_edge else position] * free[rows]).cumsum(axis=1)
            nodes = (wheel < (1 - self.rng.random((len(rows), 1))) * wheel[:, -1:]).sum(axis=1)
            children[rows, position], free[rows, nodes] = nodes, False
        return children


@register
class Ehbsa(HistogramEda[EdgeHistogramParameters]):
    name = "ehbsa"
    description = "An EDA for orders in which neighbours matter, such as routes: it samples from a histogram of edges"
    source = "Tsutsui's edge histogram based sampling algorithm, with a template"
    Parameters = EdgeHistogramParameters

    def sample_strings(self, strings: Ints, lengths: Ints) -> Ints:
        """A segment of the ring is sampled, each node by the row of the node before it."""
        count, nodes = strings.shape
        edges = _histogram(strings, np.roll(strings, -1, axis=1))
        edges += count / max(nodes - 1, 1) * self.parameters.bias_ratio  # epsilon, which doubles if symmetric
        positions = (self.rng.integers(nodes, size=(count, 1)) + np.arange(nodes)) % nodes
        return self._fill(strings, positions, lengths, edges + edges.T if self.parameters.symmetric else edges, True)


@register
class Nhbsa(HistogramEda[HistogramParameters]):
    name = "nhbsa"
    description = "An EDA for orders in which places matter, such as layouts: it samples from a histogram of positions"
    source = "Tsutsui's node histogram based sampling algorithm, with a template"
    Parameters = HistogramParameters

    def sample_strings(self, strings: Ints, lengths: Ints) -> Ints:
        """Random positions are sampled in a random sequence, each by its own row."""
        count, nodes = strings.shape
        places = _histogram(np.arange(nodes), strings) + count / nodes * self.parameters.bias_ratio
        return self._fill(strings, self.rng.random(strings.shape).argsort(axis=1), lengths, places, False)


def _histogram(rows: Ints, columns: Ints) -> Floats:
    """How often each cell of an L by L matrix occurs."""
    nodes = columns.shape[1]
    return np.bincount((rows * nodes + columns).ravel(), minlength=nodes**2).reshape(nodes, nodes).astype(float)
