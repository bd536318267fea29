"""The trials between one measurement of slopes and the next.

Slopes cost an evaluation for each coordinate and a trial costs one, so each trial corrects the models and leads to
another for as long as that pays: back onto a curved boundary, further downhill, or just inside the constraints.
"""

from typing import Any

import numpy as np

from swarmeda.algorithms.auto.constrained import steps
from swarmeda.algorithms.auto.constrained.frame import Frame
from swarmeda.algorithms.auto.constrained.tangent import Bends, Tangent, bent
from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import Stateful

_FIRST_RADIUS = 0.3
_MIN_STEP = 1e-13
_MAX_TRIALS, _MAX_RETREATS = 10, 6
_WORTH = 0.05  # a further trial has to promise this share of what the walk has gained
_CONTRACTION = 0.6  # a correction has to be shorter than this share of the step that it corrects
_PENALTY = 1.5  # times its multiplier, the price of a violation; it has to be above 1
_MEMORY = 0.3  # the share of a price that outlasts a walk, against going round in circles
_GROWTH = 2.5  # of the radius, against a walk that gained most of what it promised
_FIRST_BLUR_SHARE, _BLUR_SHARE = 0.01, 0.1  # of the noise, that a walk's first trial and its later ones have to promise
_WILD = 10  # times what the slopes foresaw: a violation beyond this teaches nothing, and is only backed away from
_MIN_MARGIN = 1e-14
_SHY = 0.9  # the share of the way to a bound that a step may go, once an evaluation on a bound has failed


def _closes_in(onward: Floats, step: Floats) -> bool:
    return bool(np.linalg.norm(onward) < _CONTRACTION * np.linalg.norm(step))


class Walk(Stateful):
    saved = (
        *("bends", "hessian", "multipliers", "prices", "radius", "restoring", "levels_move", "shy", "pairs"),
        *("noise", "clearance", "target", "expected", "promise", "stride", "trials", "retreats"),
    )
    _TANGENTS = ("base", "here", "best")

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        nothing = np.empty(0)
        self.base = Tangent(nothing, nothing, nothing)  # where the slopes were measured
        self.here = self.best = self.base  # the latest trial and the best, with estimated slopes
        self.bends = Bends()
        self.hessian: Floats = nothing
        self.multipliers = self.prices = nothing
        self.radius = _FIRST_RADIUS
        self.restoring = False  # whether it only seeks feasibility
        self.levels_move = True
        self.shy = False
        self.pairs: Ints = np.empty((0, 2), np.int64)
        self.noise = nothing
        self.clearance = nothing  # a distance to keep from each boundary
        self.target: Floats = nothing  # the next trial
        self.expected = 0.0  # its merit
        self.promise = self.stride = 0.0  # the expected gain and the length of the latest step from the base
        self.trials = self.retreats = 0

    def state(self) -> dict[str, Any]:
        return super().state() | {name: getattr(self, name).arrays() for name in self._TANGENTS}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        for name in self._TANGENTS:
            setattr(self, name, Tangent(*state[name]))

    def forget(self, count: int) -> None:
        """Begin anew, with so many constraints."""
        self.bends.forget()
        self.multipliers = self.prices = self.clearance = np.zeros(count)
        self.radius = _FIRST_RADIUS

    @property
    def gain(self) -> float:
        return self.merit(self.base.values) - self.merit(self.best.values)

    @property
    def moved(self) -> bool:
        return not np.array_equal(self.best.point, self.base.point)

    @property
    def blur(self) -> float:
        """The noise of the Lagrangian."""
        return float(self.noise[0] + np.abs(self.multipliers) @ self.noise[1:])

    def merit(self, values: Floats) -> float:
        """Lower is better: the value plus the priced violations, or while restoring the distance to feasibility."""
        violations = np.maximum(values[1:], 0)
        if self.restoring:
            units = np.maximum(self.base.steepness[1:], self.base.values[1:])
            return float(np.linalg.norm(violations / np.where(units > 0, units, np.inf)))
        merit = float(values[0] + self.prices @ violations)
        return merit if np.isfinite(merit) else np.inf

    def begin(self, base: Tangent) -> bool:
        """Plan the first trial. False if no step promises anything."""
        self.base = self.best = base
        self.prices = self.prices * _MEMORY
        self.retreats = 0
        self.hessian = self.bends.hessian(self.multipliers, base, self.radius)
        if self.bends.steps and self._set_out() and not self.restoring:  # which has found better multipliers
            self.prices = self.prices * _MEMORY
            self.hessian = self.bends.hessian(self.multipliers, base, self.radius)
        return self._set_out()

    def hear(self, point: Floats, values: Floats, record: float) -> bool:
        """Learn from a trial, and plan another unless the walk is over. `record` is the best feasible value so far."""
        self.trials += 1
        step = self.frame.steps(self.here.point, point)
        valueless = np.isnan(values[0]) and not self.restoring
        if np.isnan(values[1:]).any() or (valueless and (values[1:] <= 0).all()) or not step.any():
            problem = self.frame.problem
            self.shy |= bool(((point <= problem.low) | (point >= problem.high))[self.frame.columns].any())
            return not self.moved and self._retreat(0.5)
        misses = values - self.here.values - self.here.slopes @ step
        foreseen = np.abs(self.here.values) + self.here.steepness * np.linalg.norm(step)
        if ((values > 0) & (misses > _WILD * foreseen) & (foreseen > 0))[1:].any():
            return not self.moved and self._retreat(0.5)
        self.here = self._move(point, values, step, misses)
        errors = np.abs(misses[1:]) / self.here.steepness[1:]
        # The next error will be about as much smaller than this one as this one is than its step.
        felt = np.nan_to_num(errors[(self.multipliers != 0) | (values[1:] > 0)]).max(initial=0)
        margins = np.nan_to_num(errors) * min(0.5, 2 * felt / np.linalg.norm(step))
        onward = self._plan(margins)
        improved = self.merit(values) < self.merit(self.best.values)
        if improved:
            self.best = Tangent(point, values, self.here.slopes)
        elif onward is not None and not (self.restoring or self.here.feasible or _closes_in(onward, step)):
            onward = self._plan(margins, only_back=True)
        if onward is not None and self.trials < _MAX_TRIALS:
            closing_in = _closes_in(onward, step)
            promise = self.merit(self.best.values) - self.expected
            if (improved or closing_in) and promise > max(
                _WORTH * self.gain, _BLUR_SHARE * self.blur * (not self.restoring)
            ):
                return True
            if closing_in and not self.here.feasible and not self.restoring and self.expected < record:
                return True
        if self.moved:
            self._resize()
            return False
        # The lowest point of the parabola that starts as promised and ends as found.
        excess = self.promise + self.merit(values) - self.merit(self.base.values)
        return self._retreat(self.promise / excess / 2 if excess > 0 else 0.5)

    def _set_out(self) -> bool:
        self.here, self.trials = self.base, 0
        margins = np.zeros(len(self.prices))
        self.restoring = bool(np.isnan(self.base.values[0]))
        step = None if self.restoring else self._plan(margins)
        stuck = (self.base.values[1:] > 0) & (self.base.steepness[1:] == 0)
        if (step is None or stuck.any()) and not self.base.feasible:
            self.restoring = True
            step = self._plan(margins)
        if step is None:
            return False
        self.promise, self.stride = self.merit(self.base.values) - self.expected, float(np.abs(step).max())
        if self.restoring:
            return self.promise > 1e-4 * self.merit(self.base.values)
        return not self.base.feasible or self.promise > max(
            1e-13 * abs(self.base.values[0]), _FIRST_BLUR_SHARE * self.blur
        )

    def _retreat(self, share: float) -> bool:
        self.radius = self.stride * (min(max(share, 0.1), 0.5) if share > 0 else 0.25)
        self.retreats += 1
        return self.retreats <= _MAX_RETREATS and self._set_out()

    def _resize(self) -> None:
        length = float(np.abs(self.frame.steps(self.base.point, self.best.point)).max())
        if self.gain > 0.5 * self.promise:
            self.radius = min(1.0, max(self.radius, _GROWTH * length))
        elif self.gain < 0.1 * self.promise:
            self.radius = max(length, self.radius / 4)

    def _move(self, point: Floats, values: Floats, step: Floats, misses: Floats) -> Tangent:
        """The tangent at a trial. A miss is put down to curvature if the slopes were measured, and else to them."""
        here, measured = self.here, self.trials == 1
        across = step / (step @ step)
        turns = np.outer(np.where(np.abs(misses) > 3 * self.noise, misses, 0), across) * (2 if measured else 1)
        if not self.restoring:
            bend, assumed = misses[0] + self.multipliers @ misses[1:], step @ self.hessian @ step / 2
            turns[0] = -self.multipliers @ turns[1:]
            if np.isnan(bend):
                values = np.append(here.values[0] + here.slopes[0] @ step + assumed, values[1:])
                values[0] -= self.multipliers @ misses[1:]
            elif abs(bend - assumed) > 3 * self.blur:
                if measured:
                    self.hessian = bent(self.hessian, step, 2 * bend)
                else:
                    turns[0] += (bend - assumed) * across
            turns[0] += self.hessian @ step
        return Tangent(point, values, here.slopes + turns)

    def _plan(self, margins: Floats, only_back: bool = False) -> Floats | None:
        """The step from the latest trial to the next, if there is one. It may go `only_back` inside the constraints."""
        here, frame = self.here, self.frame
        walls = steps.Walls(here, margins + self.clearance + _MIN_MARGIN, self.pairs)
        program = steps.inwards(walls) if self.restoring or only_back else steps.downhill(here, self.hessian, walls)
        low, high = frame.room(here.point)
        share = np.where(frame.levelled, 1, _SHY if self.shy else 1)
        low, high = np.maximum(share * low, -self.radius), np.minimum(share * high, self.radius)
        low, high = np.minimum(frame.rounded(here.point, low), 0), np.maximum(frame.rounded(here.point, high), 0)
        found = steps.on_levels(program, frame, here.point, low, high) if self.levels_move else None
        if frame.levelled.any() or not self.levels_move:
            held = program(np.where(frame.levelled, 0, low), np.where(frame.levelled, 0, high))
            found = held if held and not (found and found.cost < held.cost) else found
        if found is None or not np.abs(found.step).max() > (_MIN_STEP if here.feasible else 0):
            return None
        self.target = frame.points(here.point, found.step[None])[0]
        values = here.values + here.slopes @ found.step
        if only_back:
            values[0] += found.step @ self.hessian @ found.step / 2
        elif not self.restoring:
            self.multipliers = found.multipliers
            self.prices = np.maximum(self.prices, _PENALTY * np.abs(found.multipliers))
            values[0] = here.values[0] + found.cost
        self.expected = self.merit(values)
        return found.step
