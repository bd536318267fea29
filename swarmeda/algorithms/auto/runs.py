"""The three kinds of runs of CMA-ES: where each starts, with what steps and how many samples."""

import math

from swarmeda.algorithms.auto.evolution import Evolution
from swarmeda.operators.covariance.gaussian import default_population

# First steps, as shares of the width.
_FIRST_STEP = 0.12  # the first wide run starts at the record, and should stay in its region
_LATER_STEP = 0.2  # the others start near the middle, and should reach all of the box
_MIXED_STEP = 0.25  # with discrete parameters, where a shorter step would leave most of them as they are
_NARROW_STEPS = (0.1, 0.01)  # drawn between these, since the distance to the next minimum is unknown
_MIDDLE = (0.3, 0.7)  # of each range: where later wide runs start

# Larger populations see past more ripples, but a run must have time to converge.
_MAX_FIRST_GROWTH = 4.0  # over the default population
_GROWTH = 2.0  # from one wide run to the next, as in IPOP-CMA-ES
_FIRST_GENERATIONS, _LAST_GENERATIONS = 75.0, 40.0  # that the budget must allow, per root of the dimensions
_OPEN_HORIZON = 300  # evaluations per coordinate that an open-ended job is taken to last, or as many again as it has

_SETTLED_CLARITY = 1.6  # `settle` widens its steps to keep this; more would blur the shape of the minimum
_MAX_WIDENING = 1.4  # in one generation, since the clarity is only an estimate
_SETTLING_GROWTH, _MAX_SETTLING_GROWTH = 1.5, 6  # of the population, which averages noise: per turn, and in all
_SETTLING_SHARE = 0.01  # of the evaluations so far, if that is more, so that a long run keeps getting closer
_SETTLING_PATIENCE = 20  # generations without progress, after which other basins get their chance


class Wide(Evolution):
    """Runs over the whole box, with populations that grow as far as the budget lets them converge."""

    name = "cma"

    def start(self) -> None:
        problem, spent = self.problem, self.record.spent
        left = problem.budget - spent
        if problem.open_ended:
            left = min(left, max(_OPEN_HORIZON * problem.dimensions, spent))
        room = left / math.sqrt(problem.dimensions)
        if not self.run.population:
            most = _MAX_FIRST_GROWTH * default_population(problem.dimensions)
            step = _FIRST_STEP if self.continuous.all() else _MIXED_STEP
            self.begin(self.record.point, step, min(most, room / _FIRST_GENERATIONS))
        else:
            point = problem.low + self.width * self.rng.uniform(*_MIDDLE, problem.dimensions)
            self.begin(point, _LATER_STEP, min(_GROWTH * self.run.population, room / _LAST_GENERATIONS))


class Narrow(Evolution):
    """Small runs around the record, which finish what another part began or find a better minimum next door."""

    name = "local"

    def start(self) -> None:
        widest, narrowest = _NARROW_STEPS
        self.begin(self.record.point, widest * (narrowest / widest) ** self.rng.random(), self.least_population)


class Settle(Evolution):
    """Goes on where noise halted the best run, with larger generations and steps long enough to show the slope."""

    name = "settle"

    def start(self) -> None:
        basin, self.record.basin = self.record.basin, None
        if basin is None:
            return
        least = self.least_population
        population = min(_SETTLING_GROWTH * max(self.run.population, least), _MAX_SETTLING_GROWTH * least)
        population = max(population, _SETTLING_SHARE * self.record.spent)
        self.begin(self.record.point, _FIRST_STEP, population, basin["gaussian"])

    def face_noise(self) -> None:
        size = max(1, self.run.population / (_MAX_SETTLING_GROWTH * self.least_population))
        wanted = 1 + (_SETTLED_CLARITY - 1) / size  # a large generation sees a fainter slope
        if self.blur.clarity < wanted:
            clarity = max(self.blur.clarity, wanted / _MAX_WIDENING**2)
            self.run.gaussian.sigma *= math.sqrt(wanted / clarity)  # values rise with the square of a step
        if any(self.blur.gaps):  # the leaders are then luck, and say nothing about when to end
            self.run.leaders = self.run.leaders[-1:]
        if self.blur.idle >= _SETTLING_PATIENCE:
            self.leave_basin()
