"""Particle swarm optimization, with the classic variants as options."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from swarmeda.algorithms.base import Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.algorithms.swarm import Particles, VelocitySwarm
from swarmeda.core.arrays import Floats
from swarmeda.operators.options import Bounds, Cognitive, Social, SwarmParameters, Update
from swarmeda.operators.topology import ring_leaders
from swarmeda.parsing.validation import Number, refuse, spelled

_Model = Literal["full", "cognition_only", "social_only", "selfless"]
_WITH_CONSTRICTION = {"inertia": 1.0, "c1": 2.05, "c2": 2.05}


def constriction_factor(phi: float) -> float:
    """Clerc and Kennedy's χ, for φ = c1 + c2 above 4."""
    return 2 / (phi - 2 + math.sqrt(phi * (phi - 4)))


class PsoParameters(SwarmParameters):
    inertia: Number = Field(0.7298, ge=0, le=2, description="w, the share of its velocity that a particle keeps")
    final_inertia: Number | None = Field(
        None, ge=0, le=2, description="If given, the inertia goes linearly to this as the budget is spent"
    )
    c1: Cognitive = 1.49618
    c2: Social = 1.49618
    constriction: bool = Field(
        False, description="Scales velocities by χ, found from c1 + c2, in place of an inertia; both default to 2.05"
    )
    velocity_limit: Number | None = Field(
        None, gt=0, le=1, description="The longest step, as a share of each parameter's range"
    )
    model: Annotated[_Model, spelled(_Model)] = Field(
        "full", description="Which pulls act: both, only c1, only c2, or only c2 towards another particle's best"
    )
    bound_handling: Bounds = "redraw"
    update: Update = "sync"

    @model_validator(mode="after")
    def _complete_constriction(self) -> Self:
        if self.constriction:
            vars(self).update({name: n for name, n in _WITH_CONSTRICTION.items() if name not in self.model_fields_set})
            if self.inertia != 1:
                refuse(("inertia",), "does not go with constriction, which takes its place: remove it, or set it to 1")
            if self.final_inertia is not None:
                refuse(("final_inertia",), "does not go with constriction: remove one of them")
            if self.c1 + self.c2 <= 4:
                refuse(("c1",), "constriction needs c1 + c2 above 4: use 2.05 for each")
        return self


@register
class Pso(VelocitySwarm[PsoParameters]):
    name = "pso"
    description = "Particle swarm optimization: each particle is pulled towards its own best point and the swarm's"
    source = "Kennedy and Eberhart (1995); constriction by Clerc and Kennedy (2002)"
    Parameters = PsoParameters

    def move(self, who: Particles) -> Floats:
        parameters = self.parameters
        c1 = parameters.c1 if parameters.model in ("full", "cognition_only") else 0.0
        c2 = 0.0 if parameters.model == "cognition_only" else parameters.c2
        velocities = self.velocities[who]
        velocities *= self.inertia
        velocities += self.attraction(who, c1, c2)
        if parameters.constriction:
            velocities *= constriction_factor(parameters.c1 + parameters.c2)
        if parameters.velocity_limit is not None:
            limit = parameters.velocity_limit * (self.problem.high - self.problem.low)
            np.clip(velocities, -limit, limit, out=velocities)
        return self.advance(who, velocities, parameters.bound_handling)

    def neighbourhood_bests(self, who: Particles) -> Floats:
        if self.parameters.model != "selfless":
            return super().neighbourhood_bests(who)
        neighbours = self.population if self.parameters.topology == "star" else self.parameters.neighbours
        return self.bests[ring_leaders(self.best_scores, neighbours, include_self=False)[who]]

    @property
    def inertia(self) -> float:
        first, last = self.parameters.inertia, self.parameters.final_inertia
        return first if last is None else first + (last - first) * self.progress

    def diagnostics(self) -> Diagnostics:
        return {"inertia": self.inertia}
