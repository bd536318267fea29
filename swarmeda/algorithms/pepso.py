"""PSO whose parameters evolve by an EDA. Section numbers are those of Zhou, Zhang and Konstantinidis."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from swarmeda.algorithms.base import Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.algorithms.swarm import Particles, VelocitySwarm
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, failed, value, violation
from swarmeda.operators.options import MAX_ACCELERATION, Bounds, Population, SwarmParameters, Update
from swarmeda.parsing.validation import Integer, Number, refuse

_FIRST_FREQUENCY = 5.0
_FREQUENCY_RANGE = (1.0, 10.0)


class PepsoParameters(SwarmParameters):
    population: Population = 200
    min_inertia: Number = Field(0.25, ge=0, le=2, description="The lowest inertia w that a particle can draw")
    max_inertia: Number = Field(0.75, ge=0, le=2, description="The highest inertia")
    min_c: Number = Field(1.5, ge=0, le=MAX_ACCELERATION, description="The lowest pull c = c1 = c2 that it can draw")
    max_c: Number = Field(2.5, ge=0, le=MAX_ACCELERATION, description="The highest pull")
    bins: Integer = Field(20, ge=1, le=200, description="How many bins the histogram has along each of w and c")
    beta: Number = Field(0.75, ge=0, le=1, description="β, how much the histogram forgets in a generation")
    bound_handling: Bounds = "redraw"
    update: Update = "sync"

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name in ("inertia", "c"):
            if getattr(self, f"min_{name}") > getattr(self, f"max_{name}"):
                refuse((f"min_{name}",), f"is above max_{name}: lower it, or raise that")
        return self


@register
class Pepso(VelocitySwarm[PepsoParameters]):
    name = "pepso"
    description = "PSO in which each particle draws its inertia and pull from a histogram of what has paid off"
    source = "Zhou, Zhang and Konstantinidis, Parameter Evolution for a Particle Swarm Optimization Algorithm (2010)"
    Parameters = PepsoParameters

    saved = ("frequencies", "drawn_bins", "drawn", "last_scores", "contributions", "updates")

    def __init__(self, parameters: PepsoParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self._lowest = np.array([[parameters.min_inertia], [parameters.min_c]])
        self._bin_width = (np.array([[parameters.max_inertia], [parameters.max_c]]) - self._lowest) / parameters.bins
        self.frequencies = np.full(parameters.bins**2, _FIRST_FREQUENCY)
        # Of each particle's last move: its bin, its w and c, and the score that it started from.
        self.drawn_bins = np.zeros(self.population, np.int64)
        self.drawn = np.tile(self._lowest + self._bin_width * parameters.bins / 2, self.population)
        self.last_scores: Scores = np.full(self.population, FAILED)
        self.contributions = np.zeros((2, parameters.bins**2))  # each bin's gains in value, and in violation
        self.updates = 0  # of the histogram

    @classmethod
    def size_for(cls, parameters: Any, problem: Problem) -> int:
        return max(super().size_for(parameters, problem), 2 * parameters.bins**2)

    def move(self, who: Particles) -> Floats:
        # Section 3.3: a bin by its frequency, and then (w, c) uniformly inside it.
        cumulative = self.frequencies.cumsum()
        picks = self.rng.random((3, len(self.drawn_bins[who])))
        bins = self.drawn_bins[who] = cumulative[:-1].searchsorted(picks[0] * cumulative[-1], "right")
        drawn = self.drawn[:, who] = self._lowest + self._bin_width * (
            np.divmod(bins, self.parameters.bins) + picks[1:]
        )
        w, c = drawn[:, :, None]
        velocities = c * self.attraction(who, 1, 1) + w * self.velocities[who]  # eq. 2
        return self.advance(who, velocities, self.parameters.bound_handling)

    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        super().tell(slots, points, scores)
        self._credit(self.drawn_bins[slots], self.last_scores[slots], scores)
        self.last_scores[slots] = scores
        # Once a generation, also when results come one by one. The first generation has not moved.
        if self.results // self.population - 1 > self.updates:
            self._update_histogram()

    def _credit(self, bins: Ints, before: Scores, after: Scores) -> None:
        gained = (after < before) & ~failed(before)
        bins, before, after = bins[gained], before[gained], after[gained]
        scale = 1 / (8 * self.population)  # only ratios matter, and this keeps every sum finite
        feasible = violation(before) == 0
        value_gains = np.where(feasible, value(before) * scale - value(after) * scale, 0)
        violation_gains = (violation(before) - violation(after)) * scale
        for total, gains in zip(self.contributions, (value_gains, violation_gains), strict=True):
            total += np.bincount(bins, gains, len(total))

    def _update_histogram(self) -> None:
        # Values and violations share no scale, so violations count only when no feasible particle has gained.
        in_value, in_violation = self.contributions
        contributions = in_value if in_value.any() else in_violation
        shares = contributions / (contributions.max() or 1)
        self.frequencies = ((1 - self.parameters.beta) * self.frequencies + shares).clip(*_FREQUENCY_RANGE)
        self.contributions.fill(0)
        self.updates += 1

    def diagnostics(self) -> Diagnostics:
        w, c = (self.drawn.sum(axis=1) / self.population).tolist()
        return {"mean_w": w, "mean_c": c}
