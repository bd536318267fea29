"""The part that runs descents: one at a time, or several side by side where there are clients to spare."""

from typing import Any

import numpy as np

from swarmeda.algorithms.auto.constrained.descent import Descent
from swarmeda.algorithms.auto.constrained.starts import Starts
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import Scores
from swarmeda.solvers.base import SharedState, Solver

_MAX_LANES = 8
_MAX_SLOPES = 2000  # over all lanes, each of which saves a few dozen tables of them


class Sqp(Solver):
    """An episode lasts until some descent ends. The others then wait for the next episode, and go on in it."""

    name = "sqp"
    retries = True
    saved = ("starts", "queue")

    def __init__(self, problem: Problem, rng: np.random.Generator, record: SharedState) -> None:
        super().__init__(problem, rng, record)
        self.starts = Starts(problem, rng, record)
        self.lanes = [Descent(self.starts)]
        self.queue: list[int] = []  # the lanes at work. The oldest has first call on the clients
        affordable = _MAX_SLOPES // (self.lanes[0].count * problem.dimensions)
        self.most_lanes = max(1, min(problem.parallelism, _MAX_LANES, affordable))

    def state(self) -> dict[str, Any]:
        return super().state() | {"lanes": [lane.state() for lane in self.lanes]}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.lanes = [Descent(self.starts) for _ in state["lanes"]]
        for lane, saved in zip(self.lanes, state["lanes"], strict=True):
            lane.restore(saved)

    def start(self) -> None:
        self.running = bool(self.queue) or self._open_lane()

    def ask(self, most: int) -> tuple[Ints, Floats]:
        tags, points = [np.empty(0, np.int64)], [np.empty((0, self.problem.dimensions))]
        for place in range(self.most_lanes):
            if not most or (place == len(self.queue) and not self._open_lane()):
                break
            rows, batch = self.lanes[self.queue[place]].ask(most)
            tags.append(rows * _MAX_LANES + self.queue[place])
            points.append(batch)
            most -= len(rows)
        return np.concatenate(tags), np.concatenate(points)

    def tell(self, tags: Ints, points: Floats, scores: Scores) -> None:
        self.starts.note(complex(scores.min()))
        rows, numbers = np.divmod(tags, _MAX_LANES)
        for number in np.unique(numbers).tolist():
            own, lane = numbers == number, self.lanes[number]
            lane.told = self.told[own]
            lane.tell(rows[own], points[own], scores[own])
            if not lane.running:
                self.queue.remove(number)
                self.running = False

    def _open_lane(self) -> bool:
        """False if the descent ended before its first evaluation."""
        number = min(set(range(_MAX_LANES)) - set(self.queue))
        if number == len(self.lanes):
            self.lanes.append(Descent(self.starts))
        self.lanes[number].start()
        if self.lanes[number].running:
            self.queue.append(number)
        return self.lanes[number].running
