"""The hybrid for several objectives, by itself."""

from typing import Annotated

import numpy as np

from swarmeda.algorithms.base import Algorithm, Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.pareto import MAX_OBJECTIVES
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.core.threads import one_thread
from swarmeda.operators.fronts.hybrid import MOVES, Hybrid
from swarmeda.operators.options import Update, limited
from swarmeda.parsing.validation import Model

_MAX_POINTS = 1000  # of a generation, and of the archive: all pairs of them are compared


class ParetoSwarmParameters(Model):
    population: Annotated[int, *limited(ge=2, le=_MAX_POINTS, description="Points per generation, and particles")] = 20
    archive: Annotated[int, *limited(ge=2, le=_MAX_POINTS, description="How much of the front it breeds from")] = 300
    update: Update = "sync"


@register
class ParetoSwarm(Algorithm[ParetoSwarmParameters]):
    name = "pareto_swarm"
    description = "For several objectives: a swarm spreads along the front, and local distributions fill and sharpen it"
    source = "This project's own hybrid"
    Parameters = ParetoSwarmParameters
    reads_history = True
    max_objectives = MAX_OBJECTIVES

    saved = ("hybrid", "out")

    def __init__(self, parameters: ParetoSwarmParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.asynchronous = parameters.update == "async"
        self.hybrid = Hybrid(problem, rng, self.population, parameters.archive)
        self.out = 0  # how many points await their results

    def warm_start(self, points: Floats, scores: Scores) -> None:
        self.hybrid.expire_leases()

    @one_thread()
    def ask(self) -> tuple[Ints, Floats]:
        with np.errstate(all="ignore"):  # results may be huge, and failed ones are NaN
            self.hybrid.expire_leases()
            tags, points = self.hybrid.propose(self.population - self.out)
        self.out = self.population
        return tags, self.hybrid.cube.boxed(points)

    @one_thread()
    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        self.out -= len(slots)
        with np.errstate(all="ignore"):
            self.hybrid.learn(slots)

    def diagnostics(self) -> Diagnostics:
        return {f"{move}_share": share for move, share in zip(MOVES, self.hybrid.shares.tolist(), strict=True)}
