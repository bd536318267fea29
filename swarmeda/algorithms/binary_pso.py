"""PSO over bits: a velocity is the log-odds of its bit being set.

A subset of a given size takes the items whose chances beat their random draws by most.
"""

from typing import Any

import numpy as np
from pydantic import Field

from swarmeda.algorithms.base import Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.algorithms.swarm import Particles, Swarm
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.operators.options import Cognitive, Social, SwarmParameters
from swarmeda.parsing.validation import Number


class BinaryPsoParameters(SwarmParameters):
    inertia: Number = Field(1.0, ge=0, le=2, description="w; below 1, settled bits drift back to an even chance")
    c1: Cognitive = 2.0
    c2: Social = 2.0
    max_velocity: Number = Field(
        4.0, gt=0, le=30, description="Keeps a chance of 1 / (1 + exp(max_velocity)) that a settled bit changes"
    )


@register
class BinaryPso(Swarm[BinaryPsoParameters]):
    name = "binary_pso"
    description = "PSO for parameters that have two values each: velocities set the chance of each bit"
    source = "Kennedy and Eberhart (1997)"
    Parameters = BinaryPsoParameters

    saved = ("velocities",)

    def __init__(self, parameters: BinaryPsoParameters, problem: Problem, rng: np.random.Generator) -> None:
        self._off, self._on = problem.round(np.stack((problem.low, problem.high)))
        self._of_items = np.zeros(problem.dimensions, bool)  # bits that cannot all be on, or all off
        for columns in (*problem.orders, *(subset.columns for subset in problem.subsets)):
            self._off[columns], self._on[columns], self._of_items[columns] = 0, 1, True
        super().__init__(parameters, problem, rng)
        self.velocities = np.zeros_like(self.positions)

    @classmethod
    def unsupported_reason(cls, parameters: Any, problem: Problem) -> str | None:
        if (problem.levels == 2).all():
            return None
        return "binary_pso takes only parameters with two values, such as bools and subsets: use pseda or auto"

    def random_positions(self, count: int) -> Floats:
        return self._draw(np.full((count, self.problem.dimensions), 0.5))

    def _draw(self, chances: Floats) -> Floats:
        margins = chances - self.rng.random(chances.shape)
        bits = np.where(margins > 0, self._on, self._off)
        return self.problem.round(np.where(self._of_items, 0.5 + margins, bits)) if self._of_items.any() else bits

    def move(self, who: Particles) -> Floats:
        parameters = self.parameters
        pulls = self.attraction(who, parameters.c1, parameters.c2) / (self._on - self._off)
        velocities = parameters.inertia * self.velocities[who] + pulls
        velocities = self.velocities[who] = velocities.clip(-parameters.max_velocity, parameters.max_velocity)
        # The bit is set with this chance. Flipping it instead would scramble a swarm that has converged.
        return self._draw(_sigmoid(velocities))

    def diagnostics(self) -> Diagnostics:
        return {"certainty": float(_sigmoid(np.abs(self.velocities)).mean())}


def _sigmoid(velocities: Floats) -> Floats:
    return 1 / (1 + np.exp(-velocities))
