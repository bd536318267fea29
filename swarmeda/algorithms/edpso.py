"""Estimation of distribution PSO. Equation numbers are those of Iqbal and Montes de Oca."""

import math

import numpy as np
from pydantic import Field

from swarmeda.algorithms.base import Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.algorithms.swarm import Particles, VelocitySwarm
from swarmeda.core.arrays import Floats
from swarmeda.core.problem import Problem
from swarmeda.operators.bounds import confine
from swarmeda.operators.mixture import Locality, RankMixture, Spread
from swarmeda.operators.options import Bounds, Cognitive, Social, SwarmParameters, Update
from swarmeda.parsing.validation import Number


class EdpsoParameters(SwarmParameters):
    chi: Number = Field(0.729, gt=0, le=1, description="χ, the constriction factor that scales each velocity")
    c1: Cognitive = 2.05
    c2: Social = 2.05
    q: Locality = 0.1
    xi: Spread = 0.85
    bound_handling: Bounds = "redraw"
    update: Update = "sync"


@register
class Edpso(VelocitySwarm[EdpsoParameters]):
    name = "edpso"
    description = "PSO in which a move that strays from the swarm's good points is replaced by a draw near them"
    source = "Iqbal and Montes de Oca, An Estimation of Distribution Particle Swarm Optimization Algorithm (2006)"
    Parameters = EdpsoParameters

    saved = ("resampled",)

    def __init__(self, parameters: EdpsoParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.mixture = RankMixture(self.population, problem.dimensions, parameters.q, parameters.xi)
        self.resampled = 0.0  # the share of components that were drawn, in the latest move

    def move(self, who: Particles) -> Floats:
        parameters, positions = self.parameters, self.positions[who]
        velocities = self.velocities[who]
        velocities += self.attraction(who, parameters.c1, parameters.c2)
        velocities *= parameters.chi  # eq. 3
        points = positions + velocities

        ranked = self.bests.take(self.best_scores.argsort(kind="stable"), axis=0)
        means, deviations = self.mixture.pick(ranked, len(points), self.rng)
        # Algorithm 2 keeps a move with probability exp(−d² / 2σ²). That is the chance that an exponential number
        # exceeds d² / 2σ², and this form needs no division by σ, which can be 0.
        reach = np.sqrt(self.rng.standard_exponential(points.shape))
        reach *= deviations
        reach *= math.sqrt(2)
        cells = (np.abs(points - means) > reach).ravel().nonzero()[0]
        points.reshape(-1)[cells] = means.take(cells) + deviations.take(cells) * self.rng.standard_normal(len(cells))
        self.resampled = len(cells) / points.size

        confine(points, positions, self.problem, parameters.bound_handling, self.rng, velocities)
        self.velocities[who] = velocities
        return points

    def diagnostics(self) -> Diagnostics:
        return {"resampled": self.resampled}
