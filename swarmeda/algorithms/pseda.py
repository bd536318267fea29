"""PSO as an estimation of distribution algorithm. Equation numbers are those of Santucci and Milani."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from swarmeda.algorithms.base import Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.algorithms.swarm import Particles, Swarm
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.operators.categorical import CategoricalSampler
from swarmeda.operators.kernels import Kernels
from swarmeda.operators.options import Population, SwarmParameters, Update, limited
from swarmeda.parsing.validation import refuse, spelled

_Decay = Literal["hyperbolic", "geometric"]
Weight = Annotated[float, *limited(ge=0, le=1)]
Sigma = Annotated[float, *limited(ge=1e-100, le=1)]

_ATTRACTORS = 6  # x, p and g, and then the same three from the particle's previous move
_UNIFORM = _ATTRACTORS  # the mixture's last component


class PsedaParameters(SwarmParameters):
    population: Population = 20
    position_weight: Weight = Field(0.09313, description="The chance of a draw near the particle's position")
    personal_weight: Weight = Field(0.38187, description="The chance of a draw near its own best")
    social_weight: Weight = Field(0.38187, description="The chance of a draw near its neighbourhood's best")
    previous_weight: Weight = Field(0.09313, description="The chance of a draw near those three, one move earlier")
    uniform_weight: Weight = Field(0.05, description="The chance of a draw anywhere. The five are scaled to sum to 1")
    initial_sigma: Sigma = Field(0.1, description="The width of a draw at the start, as a share of the range")
    final_sigma: Sigma = Field(1e-6, description="The width of a draw when the budget is spent")
    sigma_decay: Annotated[_Decay, spelled(_Decay)] = Field(
        "hyperbolic", description="The paper's decay (hyperbolic) drops σ at once; geometric drops it evenly"
    )
    update: Update = "sync"

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if not self.position_weight + self.personal_weight + self.social_weight:
            refuse(("social_weight",), "must be above 0 when position_weight and personal_weight are 0")
        return self


@register
class Pseda(Swarm[PsedaParameters]):
    name = "pseda"
    description = "A swarm with no velocities: each component is drawn near one of PSO's attractors, or anywhere"
    source = "Santucci and Milani, Particle Swarm Optimization in the EDAs Framework (2011)"
    Parameters = PsedaParameters

    saved = ("previous",)

    def __init__(self, parameters: PsedaParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.kernels = Kernels(problem)
        self.previous = np.stack([self.positions] * 3)
        now = np.array([parameters.position_weight, parameters.personal_weight, parameters.social_weight])
        weights = np.concatenate((now, now / now.sum() * parameters.previous_weight, [parameters.uniform_weight]))
        self._components = CategoricalSampler(weights)

    @classmethod
    def size_for(cls, parameters: Any, problem: Problem) -> int:
        return _ATTRACTORS * super().size_for(parameters, problem)

    def move(self, who: Particles) -> Floats:
        problem, positions = self.problem, self.positions[who]
        attractors = np.empty((_ATTRACTORS, *positions.shape))
        attractors[0], attractors[1], attractors[2] = positions, self.bests[who], self.neighbourhood_bests(who)
        attractors[3:] = self.previous[:, who]
        self.previous[:, who] = attractors[:3]

        # Eq. 8: a component of the mixture for each parameter of each particle.
        components = self._components.draw(positions.size, self.rng).reshape(positions.shape)
        if problem.categories:
            components = components.take(self.kernels.firsts, axis=1)
        cells = components * positions.size
        cells += np.arange(positions.size).reshape(positions.shape)
        centres = attractors.take(cells, mode="wrap")  # any centre will do where the draw is uniform
        points = self.kernels.draw(centres, self.sigma, self.rng)

        anywhere = (components == _UNIFORM).ravel().nonzero()[0]
        columns = anywhere % problem.dimensions
        points.put(anywhere, problem.low[columns] + self.kernels.width[columns] * self.rng.random(len(anywhere)))
        return points

    @property
    def sigma(self) -> float:
        """As a share of the range."""
        first, last, progress = self.parameters.initial_sigma, self.parameters.final_sigma, self.progress
        if self.parameters.sigma_decay == "geometric":
            return first * (last / first) ** progress
        return 1 / (progress / last + (1 - progress) / first)  # eq. 7, with t / G as the progress

    def diagnostics(self) -> Diagnostics:
        return {"sigma": self.sigma}
