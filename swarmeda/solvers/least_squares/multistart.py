"""Descents from many starts: one at a time, or several side by side where clients would be idle.

A descent starts at the incumbent if another solver has found it. Else it tries the incumbent with one discrete
parameter changed, until all such neighbours have had a descent. Else it draws some or all parameters anew.
"""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.problem import Problem
from swarmeda.core.scores import FAILED, Scores
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.solvers.base import SharedState, Solver, is_better, merit
from swarmeda.solvers.least_squares.model import ROUNDOFF, numeric_coordinates, outputs_of
from swarmeda.solvers.least_squares.run import LeastSquaresRun
from swarmeda.tuning.fits import LeastSquaresTuning as Tuned

_MAX_RUNS = 8
_MAX_DIMENSIONS = 200  # the time for a step grows with the cube of this
_MAX_OTHERS = 24  # coordinates of bools and choices. Each change of one takes a whole descent
_MAX_REMEMBERED = 100  # descents
_NEIGHBOURS_DRAWN = 50


class LeastSquares(Solver):
    """It pauses when some run ends. The other runs go on when it is started again."""

    name = "fit"
    retries_failures = True
    saved = ("queue", "followed", "starts", "ends", "end_values")

    def __init__(self, problem: Problem, rng: np.random.Generator, shared: SharedState) -> None:
        super().__init__(problem, rng, shared)
        self.cube = UnitCube(problem)
        self.runs: dict[int, LeastSquaresRun] = {}
        self.queue: list[int] = []  # the runs at work. The best gets clients first
        self.followed = FAILED  # the best score that some run has had as its centre's
        self.starts: Floats = np.empty((0, problem.dimensions))  # in the unit cube, like `ends`
        self.ends: Floats = np.empty((0, problem.dimensions))
        self.end_values: Floats = np.empty(0)

    @staticmethod
    def suits(problem: Problem) -> bool:
        """A fit with numbers to vary, and with a budget for a Jacobian and some steps. Other kinds must be few."""
        count = int(numeric_coordinates(problem).sum()) if problem.residuals else 0
        is_affordable = 0 < count <= _MAX_DIMENSIONS and problem.budget >= count + Tuned.MIN_BUDGET
        return is_affordable and not (problem.orders or problem.subsets or problem.dimensions > count + _MAX_OTHERS)

    def state(self) -> dict[str, Any]:
        return super().state() | {"runs": [self.runs[number].state() for number in self.queue]}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.runs = {number: LeastSquaresRun(self.problem, self.shared) for number in self.queue}
        for run, saved in zip(self.runs.values(), state["runs"], strict=True):
            run.restore(saved)

    def start(self) -> None:
        self.running = True

    def ask(self, limit: int) -> tuple[Ints, Floats]:
        found: dict[int, Floats] = {}
        self.queue.sort(key=lambda number: self.runs[number].value)
        place = 0
        while place < min(_MAX_RUNS, self.problem.parallelism) and len(found) < limit:
            if place == len(self.queue):
                self._start_run()
            run = self.runs[number := self.queue[place]]
            if run.gains and not run.pending and (self._has_new_incumbent or self._repeats_a_descent(run)):
                run.running = False
            found |= {tag * _MAX_RUNS + number: point for tag, point in run.ask(limit - len(found)).items()}
            if run.running:
                place += 1
            else:
                self._end_run(number)
        units = np.array(list(found.values())).reshape(-1, self.problem.dimensions)
        return np.array(list(found), np.int64), self.cube.from_unit(units)

    def tell(self, tags: Ints, points: Floats, scores: Scores, values: Floats) -> None:
        if is_better(best := complex(scores.min()), self.followed):
            self.followed = best
        (units, outputs), (own_tags, numbers) = self._look_up(points), np.divmod(tags, _MAX_RUNS)
        for number in np.unique(numbers).tolist():
            own = numbers == number
            self.runs[number].tell(own_tags[own], units[own], scores[own], outputs[own])

    def _look_up(self, points: Floats) -> tuple[Floats, Floats]:
        """The latest rows of the history that are nearest to these points: their units, and their outputs."""
        units = self.cube.scale(self.problem.history.points)
        rows = len(units) - 1 - cdist(self.cube.to_unit(points), units[::-1]).argmin(axis=1)
        return units[rows], outputs_of(self.problem, rows)

    @property
    def _has_new_incumbent(self) -> bool:
        """One that no run has found or started from."""
        best = self.shared.incumbent_score
        return best != FAILED and self.shared.gap_to_incumbent(self.followed) > Tuned.SAME_VALUE * merit(best)

    def _repeats_a_descent(self, run: LeastSquaresRun) -> bool:
        """Whether it has come near to where an earlier one ended, and is no better."""
        distances = np.abs(self.ends - run.centre)
        is_near = (distances <= np.where(self.continuous, Tuned.SAME_BASIN, ROUNDOFF)).all(axis=1)
        return bool((is_near & (self.end_values < run.value)).any())

    def _end_run(self, number: int) -> None:
        run, self.running = self.runs.pop(number), False
        self.queue.remove(number)
        if run.outputs is not None and (run.outputs[self.problem.residuals + 1 :] <= 0).all():
            self.ends = np.vstack((self.ends, run.centre))[-_MAX_REMEMBERED:]
            self.end_values = np.append(self.end_values, run.value)[-_MAX_REMEMBERED:]

    def _start_run(self) -> None:
        number, best = min(set(range(_MAX_RUNS)) - set(self.queue)), self.shared.incumbent_score
        self.queue.append(number)
        run = self.runs[number] = LeastSquaresRun(self.problem, self.shared)
        incumbent = self.cube.to_unit(self.shared.incumbent[None])
        if self._has_new_incumbent:
            self.followed, ([unit], [outputs]) = best, self._look_up(self.shared.incumbent[None])
            is_known = np.isfinite(outputs).all() and np.allclose(unit, incumbent, 0, ROUNDOFF)
            run.start(incumbent[0], outputs if is_known else None)
        elif best != FAILED and (neighbour := self._untried_neighbour(incumbent[0])) is not None:
            run.start(neighbour, radius=Tuned.NEIGHBOUR_RADIUS, jumps=False)
        else:
            share = Tuned.REDRAWN_SHARE if best != FAILED and self.rng.random() < Tuned.PARTIAL_RESTARTS else 1.0
            redrawn = self.cube.some_parameters(self.rng, np.array([share]))
            run.start(self.cube.snap(np.where(redrawn, self.rng.random(incumbent.shape), incumbent))[0])
        self.starts = np.vstack((self.starts, run.centre))[-_MAX_REMEMBERED:]

    def _untried_neighbour(self, unit: Floats) -> Floats | None:
        """The point with one discrete parameter moved by a level, or drawn anew, unless a run has had those values."""
        discrete, cube, rng = ~self.continuous, self.cube, self.rng
        if not discrete.any() or rng.random() > Tuned.NEIGHBOUR_RESTARTS:
            return None
        shape, levels = (_NEIGHBOURS_DRAWN, len(unit)), np.maximum(self.problem.levels, 1)
        moved = np.where(cube.choices, rng.random(shape), unit + rng.choice([-1, 1], shape) / levels)
        changed = cube.parameter_index == rng.choice(cube.parameter_index[discrete], (_NEIGHBOURS_DRAWN, 1))
        neighbours, tried = cube.snap(np.where(changed, moved, unit)), np.vstack((unit, self.starts, self.ends))
        is_new = cdist(neighbours[:, discrete], tried[:, discrete]).min(axis=1) > ROUNDOFF
        return neighbours[is_new.argmax()] if is_new.any() else None
