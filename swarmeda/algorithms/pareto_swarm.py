"""A hybrid of a swarm, local distributions and mutation for several objectives. See `operators.fronts.engine`."""

from typing import Annotated

import numpy as np

from swarmeda.algorithms.base import Algorithm, Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.pareto import MAX_OBJECTIVES
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.core.threads import one_thread
from swarmeda.operators.fronts.engine import OPERATORS, ParetoSwarmEngine
from swarmeda.operators.options import Update, limited
from swarmeda.parsing.validation import Model

_MAX_POINTS = 1000  # of a generation, and of the archive: all pairs of them are compared


class ParetoSwarmParameters(Model):
    population: Annotated[int, *limited(ge=2, le=_MAX_POINTS, description="Points per generation, and particles")] = 20
    archive: Annotated[int, *limited(ge=2, le=_MAX_POINTS, description="Points of the front kept as parents")] = 300
    update: Update = "sync"


@register
class ParetoSwarm(Algorithm[ParetoSwarmParameters]):
    name = "pareto_swarm"
    description = "For several objectives: a swarm spreads along the front, and local distributions fill and sharpen it"
    source = "This project's own hybrid"
    Parameters = ParetoSwarmParameters
    reads_history = True
    max_objectives = MAX_OBJECTIVES

    saved = ("engine", "pending")
    stored_as = {"engine": "hybrid", "pending": "out"}

    def __init__(self, parameters: ParetoSwarmParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.asynchronous = parameters.update == "async"
        self.engine = ParetoSwarmEngine(problem, rng, self.population, parameters.archive)
        self.pending = 0  # how many points await their results

    def warm_start(self, points: Floats, scores: Scores) -> None:
        self.engine.update_archive()

    @one_thread()
    def ask(self) -> tuple[Ints, Floats]:
        with np.errstate(all="ignore"):  # results may be huge, and failed ones are NaN
            self.engine.update_archive()
            tags, points = self.engine.propose(self.population - self.pending)
        self.pending = self.population
        return tags, self.engine.cube.from_unit(points)

    @one_thread()
    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        self.pending -= len(slots)
        with np.errstate(all="ignore"):
            self.engine.learn(slots)

    def diagnostics(self) -> Diagnostics:
        return {
            f"{operator}_share": share for operator, share in zip(OPERATORS, self.engine.shares.tolist(), strict=True)
        }
