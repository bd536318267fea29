"""Adapts SQP to equalities that were written as `abs(h) - tolerance`, which have a kink where SQP needs a gradient.

A constraint c is recognized by its kink, and replaced by two smooth ones. `h - tolerance` keeps its place among the
values, and `-h - tolerance` is added at their end. The sign of h is not reported, so a trial is followed by a sign
probe: one more evaluation, a tiny step away, that shows in which direction c rises. The method is this project's own.
"""

from dataclasses import replace

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.solvers.sqp.restarts import RestartStrategy
from swarmeda.solvers.sqp.run import SQPRun
from swarmeda.solvers.sqp.subproblem import Linearization
from swarmeda.tuning.solvers import SQPTuning as Tuned

_MIN_PROBE, _MIN_PROBE_SIGNAL = 1e-8, 30  # a sign probe is so long, and changes a value by so many times its noise


class AbsEqualityAdapter(SQPRun):
    saved = ("kinks", "tolerances", "trial", "trial_values")

    def __init__(self, restarts: RestartStrategy) -> None:
        super().__init__(restarts)
        self.kinks: Ints = np.empty(0, np.int64)  # their columns among the values
        self.tolerances: Floats = np.empty(0)  # of each, as far as it is known
        self.trial = self.trial_values = np.empty(0)  # held back while its sign probe is pending

    def start(self) -> None:
        confirmed = self._largest_slack()[self.kinks - 1] > 0  # a kink that has never led to feasibility may be none
        self.kinks, self.tolerances = self.kinks[confirmed], self.tolerances[confirmed]
        super().start()

    def adapt(self, reported: Floats, moves: Floats | None = None) -> Floats:
        return self._split(reported, False if moves is None else self._is_negative(self._predict(moves)))

    def noise_at(self, values: Floats) -> Floats:
        noise = super().noise_at(self._join(values))
        return np.append(noise, noise[self.kinks])

    def noise_samples(self, moves: Floats, reported: Floats) -> Floats:
        table = np.vstack((self._join(self.values), reported))
        crossed = self._is_negative(self._predict(moves)) != self._is_negative(self.values)
        table[1:, self.kinks] = np.where(crossed, np.nan, table[1:, self.kinks])  # a kink is not noise
        return table

    def move_to(self, model: Linearization) -> None:
        super().move_to(self._with_current_tolerances(model))

    def on_trial(self, point: Floats, values: Floats) -> None:
        if self.stage == "adapter":
            self._on_sign_probe(self.subspace.steps(self.trial, point), values)
        elif np.isfinite(values[1:]).all() and (probe := self._sign_probe(point, values)).any():
            self.trial, self.trial_values = point, values
            self.evaluate("adapter", self.subspace.points(point, probe[None]))
        else:
            super().on_trial(point, self._split(values))

    def _predict(self, moves: Floats) -> Floats:
        return self.values + moves @ self.jacobian.T

    def _split(self, reported: Floats, is_negative: Bools | bool = False) -> Floats:
        near = reported[..., self.kinks]
        far = -2 * self.tolerances - near
        values = np.concatenate((reported, np.where(is_negative, near, far)), axis=-1)
        values[..., self.kinks] = np.where(is_negative, far, near)
        return values

    def _join(self, values: Floats) -> Floats:
        reported = values[: self.count].copy()
        reported[self.kinks] = np.maximum(reported[self.kinks], values[self.count :])
        return reported

    def _is_negative(self, values: Floats) -> Bools:
        """For each kink, whether h is."""
        return values[..., self.count :] > values[..., self.kinks]

    def _with_current_tolerances(self, model: Linearization) -> Linearization:
        return replace(model, values=self._split(self._join(model.values), self._is_negative(model.values)))

    def _largest_slack(self) -> Floats:
        """By how much each constraint has ever been met, which its tolerance cannot be less than."""
        return -np.fmin.reduce(self.problem.history.constraints, axis=0, initial=0)

    def _suspects(self, reported: Floats, step: Floats) -> Ints:
        """The known kinks, and after a short step the constraints that it violated by more than they were ever met."""
        columns = slice(1, 1 + self.problem.constraints)
        suspect = (reported[columns] > self._largest_slack()) & (np.abs(step).max() < Tuned.KINK_STEP)
        # The gradient also reverses across a smooth valley, but there the linear model misses by much more.
        linear_change = self.iteration.latest.gradient_norms[columns] * np.linalg.norm(step)
        suspect &= reported[columns] < Tuned.KINK_MAX_MISS * linear_change
        suspect[np.array(self.problem.bands, np.int64).ravel()] = False
        return np.union1d(self.kinks, 1 + np.flatnonzero(suspect))

    def _sign_probe(self, trial: Floats, reported: Floats) -> Floats:
        """A tiny step from the trial that changes every constraint that may have a kink. Zeros if none may."""
        model, subspace = self.iteration.latest, self.subspace
        columns = self._suspects(reported, subspace.steps(model.point, trial))
        columns = columns[model.gradient_norms[columns] > 0]
        norms = model.gradient_norms[columns]
        normals = model.jacobian[columns] / norms[:, None]
        if not (len(columns) and np.isfinite(normals).all()):
            return np.zeros(len(subspace))
        size = max(_MIN_PROBE, _MIN_PROBE_SIGNAL * (self.iteration.noise[columns] / norms).max())
        low, high = subspace.steps_to_bounds(trial)
        free = ~subspace.is_integer & (np.minimum(high, -low) > size)
        return np.asarray(size * np.linalg.lstsq(normals * free, np.ones(len(normals)), rcond=1e-2)[0])

    def _on_sign_probe(self, probe: Floats, probe_values: Floats) -> None:
        model, reported = self.iteration.latest, self.trial_values
        step = self.subspace.steps(model.point, self.trial)
        ratios = (probe_values - reported) / (model.jacobian[: self.count] @ probe)  # -1 beyond a kink
        suspects = self._suspects(reported, step)
        reversed_ = (ratios[suspects] < -1 / Tuned.KINK_SYMMETRY) & (ratios[suspects] > -Tuned.KINK_SYMMETRY)
        if len(new := np.setdiff1d(suspects[reversed_], self.kinks)):
            self._add_kinks(new)
            return
        predicted = self._is_negative(model.values + model.jacobian @ step)
        is_negative = np.where(np.abs(ratios[self.kinks]) > 0, ratios[self.kinks] < 0, predicted)
        # A short step across a kink shows the tolerance: it is what the values lack of the predicted change.
        change = np.abs(model.jacobian[self.kinks] @ step)
        shown = (change - self._join(model.values)[self.kinks] - reported[self.kinks]) / 2
        clear = (is_negative != self._is_negative(model.values)) & (shown > change * (0.02 + 3 * np.linalg.norm(step)))
        self.tolerances = np.maximum(np.where(clear, shown, self.tolerances), self._largest_slack()[self.kinks - 1])
        self.iteration.latest = self._with_current_tolerances(model)
        super().on_trial(self.trial, self._split(reported, is_negative))

    def _add_kinks(self, columns: Ints) -> None:
        """The iteration starts again, with two constraints for each."""
        iteration, base = self.iteration, self.iteration.base
        guesses = Tuned.KINK_FIRST_TOLERANCE * base.gradient_norms[columns]
        tolerances = np.maximum(guesses, self._largest_slack()[columns - 1])
        self.kinks, self.tolerances = np.append(self.kinks, columns), np.append(self.tolerances, tolerances)
        self.values = np.append(base.values, -2 * tolerances - base.values[columns])
        self.jacobian = np.vstack((base.jacobian, -base.jacobian[columns]))
        iteration.reset(len(self.values) - 1)
        iteration.noise = np.append(iteration.noise, iteration.noise[columns])
        self.start_iteration(Linearization(base.point, self.values, self.jacobian))
