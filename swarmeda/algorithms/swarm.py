"""What all particle swarms share: positions, personal bests, neighbourhood bests, and the order of updates."""

from abc import abstractmethod
from typing import ClassVar, TypeVar

import numpy as np

from swarmeda.algorithms.base import Algorithm
from swarmeda.core.arrays import MAX_SMALL_SIZE, Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, failed
from swarmeda.operators.bounds import BoundHandling, confine
from swarmeda.operators.options import SwarmParameters
from swarmeda.operators.topology import ring_leaders

S = TypeVar("S", bound=SwarmParameters)

Particles = Ints | slice  # a slice where possible, because indexing by one copies nothing
EVERYONE = slice(None)


class Swarm(Algorithm[S]):
    """A slot is a particle's index. Subclasses say how particles `move`."""

    exactly_inside = True
    saved: ClassVar[tuple[str, ...]] = ("positions", "bests", "best_scores", "waiting", "seeded", "results")
    stored_as = {"seeded": "adopted"}

    def __init__(self, parameters: S, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.asynchronous = getattr(parameters, "update", "sync") == "async"
        self.positions = self.random_positions(self.population)
        self.bests = self.positions.copy()
        self.best_scores: Scores = np.full(self.population, FAILED)
        self.waiting = np.arange(self.population)  # the particles that the next `ask` sends out
        self.seeded = 0  # how many particles start at the user's initial points
        self.results = 0

    @abstractmethod
    def move(self, who: Particles) -> Floats:
        """The next positions of these particles, inside the box."""

    def random_positions(self, count: int) -> Floats:
        return self.problem.uniform(self.rng, count)

    def warm_start(self, points: Floats, scores: Scores) -> None:
        # Half the swarm stays random, because points that lie close together would leave it nothing to explore with.
        count = self.seeded = min(int(np.count_nonzero(~failed(scores))), self.population // 2)
        self.positions[:count] = self.bests[:count] = points[:count]
        self.best_scores[:count] = scores[:count]

    def observe_external(self, points: Floats, scores: Scores) -> None:
        for point, score in zip(points, scores, strict=True):
            worst = self.best_scores.argmax()
            if score < self.best_scores[worst]:
                self.bests[worst], self.best_scores[worst] = point, score

    def ask(self) -> tuple[Ints, Floats]:
        slots, self.waiting = self.waiting, self.waiting[:0]
        if not len(slots):  # the result that was told was an added point's
            return slots, self.positions[slots]
        if not self.results:
            if self.seeded:  # these are scored already, so they move at once
                self.positions[: self.seeded] = self.move(slice(self.seeded))
            return slots, self.positions[slots]
        # While every evaluation has failed there is nothing to follow, and following would only shrink the swarm.
        all_failed = self.best_scores.item(self.best_scores.argmin()) == FAILED
        return slots, self.random_positions(len(slots)) if all_failed else self.move(self.particles(slots))

    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        who = self.particles(slots)
        self.positions[who] = points
        # Santucci and Milani, eq. 3: an equal result counts too, which lets a swarm cross a plateau.
        improved = scores <= self.best_scores[who]
        if who is EVERYONE:
            np.copyto(self.bests, points, where=improved[:, None])
            np.copyto(self.best_scores, scores, where=improved)
        else:
            self.bests[slots[improved]] = points[improved]
            self.best_scores[slots[improved]] = scores[improved]
        self.waiting = slots
        self.results += len(slots)

    def particles(self, slots: Ints) -> Particles:
        return slots if self.asynchronous else EVERYONE

    def neighbourhood_bests(self, who: Particles) -> Floats:
        """The best point of each particle's neighbourhood, or one point for all."""
        if self.parameters.topology == "star":
            return self.bests[self.best_scores.argmin()]
        return self.bests[ring_leaders(self.best_scores, self.parameters.neighbours)[who]]

    def attraction(self, who: Particles, c1: float, c2: float) -> Floats:
        """c1·r1·(p − x) + c2·r2·(g − x), with r1 and r2 drawn for each particle and dimension."""
        positions = self.positions[who]
        own, social = self.bests[who] - positions, self.neighbourhood_bests(who) - positions
        # Drawing is the largest cost of a move, so r1 and r2 take 32 bits each from one 64-bit draw.
        factors = self.rng.bit_generator.random_raw(own.size).view(np.uint32).reshape(2, *own.shape)
        if own.size <= MAX_SMALL_SIZE:
            factors = factors.astype(float)  # which is quicker, for twice the memory
        own *= factors[0]
        social *= factors[1]
        if c1 != c2:
            own *= c1
            social *= c2
        own += social
        own *= 2.0**-32 * (c1 if c1 == c2 else 1)
        return own

    @property
    def progress(self) -> float:
        """From 0 at the first move to 1 when the budget is spent."""
        return min(max(self.results - self.population, 0) / self.problem.budget, 1.0)


class VelocitySwarm(Swarm[S]):
    """A swarm whose particles have velocities."""

    saved: ClassVar[tuple[str, ...]] = ("velocities",)

    def __init__(self, parameters: S, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.velocities = (problem.uniform(rng, self.population) - self.positions) / 2  # halfway to a random point

    def advance(self, who: Particles, velocities: Floats, handling: BoundHandling) -> Floats:
        """Where these new velocities take the particles."""
        positions = self.positions[who]
        points = confine(positions + velocities, positions, self.problem, handling, self.rng, velocities)
        self.velocities[who] = velocities
        return points
