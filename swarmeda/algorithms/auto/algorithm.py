"""Joins the parts: hands out their points, returns their results, and asks the schedule whose turn it is."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from swarmeda.algorithms.auto.constrained.scales import Scales
from swarmeda.algorithms.auto.retries import Retries
from swarmeda.algorithms.auto.schedule import Schedule
from swarmeda.algorithms.auto.team import NAMES, Team
from swarmeda.algorithms.base import Algorithm, Diagnostics
from swarmeda.algorithms.registry import register
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.pareto import MAX_OBJECTIVES
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores, failed
from swarmeda.core.threads import one_thread
from swarmeda.models.candidates import latin_hypercube
from swarmeda.models.unit_cube import UnitCube
from swarmeda.operators.covariance.gaussian import default_population
from swarmeda.parsing.validation import Model
from swarmeda.solvers.base import FIRST_POINTS, SharedState, Solver
from swarmeda.solvers.noise_probe import read_repeats

# A slot is a part's tag times this, plus the part's number: its place in the team from 1, or 0 for the first points.
_NUMBERS = 32
_MAX_NUMBERS = 32_000  # in one batch, which keeps a snapshot small in many dimensions
_NEAR_CENTRE = (0.4, 0.6)  # of each range: the first point. At the very centre, many functions are flat or undefined
_MAX_CHEAP_DIMENSIONS = 16  # above it, fitting a quadratic surrogate or solving a QP takes over 5 ms
_LARGEST_ROUND = 40  # points: about the most that a part holds at once in many dimensions


class AutoParameters(Model):
    """`auto` has none: it plans from the job and from what the results show."""


@register
class Auto(Algorithm[AutoParameters]):
    name = "auto"
    description = (
        "The default: a Gaussian process while evaluations are few, then descents, CMA-ES and a swarm by their progress"
    )
    source = "This project's own hybrid"
    Parameters = AutoParameters

    reads_history = True
    follows_parallelism = True
    max_objectives = MAX_OBJECTIVES

    state_version = 2
    saved = ("record", "team", "schedule", "retries", "scales", "out")
    parts: ClassVar[frozenset[str]] = frozenset({*NAMES, "surrogate"})  # the ablation leaves some out

    def __init__(self, parameters: AutoParameters, problem: Problem, rng: np.random.Generator) -> None:
        super().__init__(parameters, problem, rng)
        self.asynchronous = problem.parallelism > 1
        near_centre = problem.low + (problem.high - problem.low) * rng.uniform(*_NEAR_CENTRE, problem.dimensions)
        self.record = record = SharedState(near_centre, problem.noisy)
        self.team = Team(problem, rng, record, self.parts)
        self.schedule = Schedule(problem, record, self.parts)
        self.retries = Retries(problem)
        self.scales = Scales(problem.constraints)
        self.out = 0  # how many points await their results

    @classmethod
    def population_for(cls, parameters: Any, problem: Problem) -> int:
        return max(default_population(problem.dimensions), problem.parallelism)

    @classmethod
    def size_for(cls, parameters: Any, problem: Problem) -> int:
        return max(_LARGEST_ROUND, 2 * problem.parallelism) * problem.dimensions

    @property
    def restarts_freely(self) -> bool:
        return self.schedule.lead in (None, "bayes")

    @property
    def is_expensive(self) -> bool:
        problem, schedule = self.problem, self.schedule
        planned = schedule.basis[:1] == [problem.budget]
        if not planned or problem.objectives > 1 or "bayes" in (schedule.lead, *schedule.opening):
            return True
        uses_matrices = self.asynchronous or schedule.lead in ("cma", "local", "settle", "sqp")
        return super().is_expensive or (uses_matrices and problem.dimensions > _MAX_CHEAP_DIMENSIONS)

    @property
    def sees_noise(self) -> bool:
        return self.record.signs.noisy

    def warm_start(self, points: Floats, scores: Scores) -> None:
        history = self.problem.history
        points, scores = history.points, self.scales.rescored(history.scores, history.constraints)
        self.record.hear(points, scores)
        self.record.spent = history.spent
        read_repeats(self.problem, self.record.signs)

    def observe_external(self, points: Floats, scores: Scores) -> None:
        """A new record from outside is followed up at once. The models find the other results in the history."""
        before, self.record.spent = self.record.score, self.problem.history.spent
        self.record.hear(points, self.scales.rescored(scores, self.problem.history.latest(len(scores))[1]))
        read_repeats(self.problem, self.record.signs)
        if self.record.score != before and (name := self.schedule.follow_up()):
            self.team[name].running = False  # so that it starts anew, at the record

    @one_thread()
    def ask(self) -> tuple[Ints, Floats]:
        problem = self.problem
        batch = max(FIRST_POINTS, _MAX_NUMBERS // problem.dimensions)
        wanted = problem.parallelism - self.out if self.asynchronous else batch
        batches: list[tuple[Ints, Floats]] = []
        # Parts check their own numbers, which a hostile function can make infinite or NaN.
        with np.errstate(all="ignore"):
            for source in self._sources():
                batches.append(source(wanted))
                wanted -= len(batches[-1][0])
                if wanted <= 0 or not self.asynchronous:
                    break
        slots, points = batches[0] if len(batches) == 1 else map(np.concatenate, zip(*batches, strict=True))
        self.out += len(slots)
        return slots, points

    @one_thread()
    def tell(self, slots: Ints, points: Floats, scores: Scores) -> None:
        objectives, constraints = self.problem.history.latest(len(slots))
        scores = self.scales.rescored(scores, constraints)
        self.out -= len(slots)
        self.record.spent += len(slots)
        self.record.hear(points, scores)
        tags, owners = np.divmod(slots, _NUMBERS)
        troubled = bool(self.retries.tries) or failed(scores).any()
        for owner in sorted(set(owners.tolist()) - {0}):
            own = (owners == owner).nonzero()[0]
            part = self.team[NAMES[owner - 1]]
            self.schedule.note(part.name, len(own), complex(scores[own].min()))
            # A point with no floats cannot be sent again: it would be moved to a neighbour.
            if troubled and part.retries and part.continuous.any():
                own = own[~self.retries.hold_back(part.name, slots[own], points[own], failed(scores[own]))]
            if len(own):
                if self.problem.constrained or self.problem.rules:
                    part.told = np.hstack((objectives[own], constraints[own]))
                with np.errstate(all="ignore"):
                    part.tell(tags[own], points[own], scores[own])

    def diagnostics(self) -> Diagnostics:
        return {"part": self.schedule.lead or "start"}

    def _sources(self) -> Iterator[Callable[[int], tuple[Ints, Floats]]]:
        """Where the next points come from, in order. With one client, the first is enough."""
        self.schedule.review()
        if len(self.retries.slots):
            yield self.retries.take
        if not self.record.spent and self.record.score == FAILED:
            yield self._first_points
        else:
            yield partial(self._draw, lead := self._lead())
            if not lead.running:  # it has sent its last points and does not wait for them
                yield partial(self._draw, self._lead())
        yield partial(self._draw, self.team[self.schedule.filler])

    def _first_points(self, most: int) -> tuple[Ints, Floats]:
        cube = UnitCube(self.problem)
        scouts = cube.boxed(latin_hypercube(cube, self.rng, min(most, FIRST_POINTS) - 1))
        return np.zeros(1 + len(scouts), np.int64), np.vstack((self.record.point, scouts))

    def _lead(self) -> Solver:
        schedule = self.schedule
        part = self.team[schedule.lead] if schedule.lead else None
        while part is None or not part.running or schedule.turn_is_over:
            part = self.team[schedule.next_turn()]
            if not part.running:
                part.start()
        return part

    def _draw(self, part: Solver, most: int) -> tuple[Ints, Floats]:
        if not part.running:
            part.start()
        tags, points = part.ask(most)
        return tags * _NUMBERS + NAMES.index(part.name) + 1, points
