"""Runs of SQP from many starts: one at a time, or several side by side where clients would be idle."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.solvers.base import SharedState, Solver
from swarmeda.solvers.sqp.abs_equalities import AbsEqualityAdapter
from swarmeda.solvers.sqp.restarts import RestartStrategy
from swarmeda.solvers.sqp.run import SQPRun

_MAX_RUNS = 8
_MAX_NUMBERS = 2000  # in one Jacobian of every run, each of which saves a few dozen of them


class MultistartSQP(Solver):
    """It pauses when some run ends. The other runs go on when it is started again."""

    name = "sqp"
    retries_failures = True
    saved = ("restarts", "queue")

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.restarts = RestartStrategy(problem, rng, shared)
        # Only a one-sided constraint can be an equality in disguise.
        self.run_class = AbsEqualityAdapter if problem.constraints > 2 * len(problem.bands) else SQPRun
        self.runs = [self.run_class(self.restarts)]
        self.queue: list[int] = []  # the runs at work. The oldest gets clients first
        affordable = _MAX_NUMBERS // (self.runs[0].count * problem.dimensions)
        self.max_runs = max(1, min(problem.parallelism, _MAX_RUNS, affordable))

    def state(self) -> dict[str, Any]:
        return super().state() | {"runs": [run.state() for run in self.runs]}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.runs = [self.run_class(self.restarts) for _ in state["runs"]]
        for run, saved in zip(self.runs, state["runs"], strict=True):
            run.restore(saved)

    def start(self) -> None:
        self.running = bool(self.queue) or self._start_run()

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        tags, points = [np.empty(0, np.int64)], [np.empty((0, self.problem.dimensions))]
        for place in range(self.max_runs):
            if not limit or (place == len(self.queue) and not self._start_run()):
                break
            rows, batch = self.runs[self.queue[place]].ask(limit)
            tags.append(rows * _MAX_RUNS + self.queue[place])
            points.append(batch)
            limit -= len(rows)
        return np.concatenate(tags), np.concatenate(points)

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        self.restarts.record(complex(scores.min()))
        rows, numbers = np.divmod(tags, _MAX_RUNS)
        for number in np.unique(numbers).tolist():
            own, run = numbers == number, self.runs[number]
            run.tell(rows[own], points[own], scores[own], values[own])
            if not run.running:
                self.queue.remove(number)
                self.running = False

    def _start_run(self) -> bool:
        """False if the run ended before its first evaluation."""
        number = min(set(range(_MAX_RUNS)) - set(self.queue))
        if number == len(self.runs):
            self.runs.append(self.run_class(self.restarts))
        self.runs[number].start()
        if self.runs[number].running:
            self.queue.append(number)
        return self.runs[number].running
