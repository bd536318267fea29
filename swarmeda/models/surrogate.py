"""The quadratic surrogate of lq-CMA-ES (Hansen 2019, A Global Surrogate Assisted CMA-ES).

It is fitted to the latest results, in the coordinates of the run's distribution. If it ranks the newest results
correctly, by Kendall's τ, it ranks the rest of the generation in place of the objective.
"""

import copy
from dataclasses import dataclass

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores, failed, value, violation
from swarmeda.core.state import Stateful
from swarmeda.models.noise import NoiseEstimate
from swarmeda.models.quadratic import POINTS_PER_TERM, Quadratic, max_terms
from swarmeda.operators.covariance.gaussian import CMAState
from swarmeda.operators.covariance.run import CMARun
from swarmeda.tuning.models import SurrogateTuning as Tuned

_POWERS, _OFFSETS = np.array(Tuned.POWERS_AND_OFFSETS).T[:, :, None]
_SPARE = 2  # results beyond those that fix a plane, so that even the first model can be found wrong
# A model is checked as in the paper: on the fresh results and a few more, up to a share of the population.
_CHECKED = (15, 60)  # the fewest results, and the most, since the check costs their square
_CHECKED_PER_FRESH, _CHECKED_SHARE = 1.2, 0.75
_MIN_TAU = 0.85


def kendall_tau(values: Floats, predictions: Floats) -> float:
    """It is 1 if both put every pair in the same order, and -1 if none."""
    signs = np.sign(values[:, None] - values) * np.sign(predictions[:, None] - predictions)
    return float(signs.sum()) / (len(values) * (len(values) - 1))


def fit_power_transformed(z: Floats, values: Floats) -> Quadratic:
    """With the best Box-Cox transformation of `values`, which ascend from 0 and have a median of about 1."""
    quadratic = Quadratic(z, Tuned.BEST_WEIGHT - (Tuned.BEST_WEIGHT - 1) / len(z) * np.arange(len(z)))
    logs = np.log(values + _OFFSETS)
    targets = np.exp(_POWERS * logs)
    mean_derivatives = _POWERS[:, 0] * np.exp((_POWERS[:, 0] - 1) * logs.sum(axis=1) / len(z))
    quadratic.fit(targets - targets[:, :1], mean_derivatives)
    return quadratic


@dataclass(frozen=True)
class Fit:
    run: CMARun
    frame: CMAState  # the run's distribution at the time of the fit, as it lies in the box
    quadratic: Quadratic
    trusted: bool

    def order(self, samples: Floats) -> Ints:
        """The most promising first."""
        points = self.run.problem.snap(self.run.transform.into_box(samples))
        return self.quadratic.predict(self.frame.whiten(points)).argsort(kind="stable")

    def suggestion(self) -> Floats:
        """A sample towards the model's minimum, no further off than the run could have drawn it."""
        problem, gaussian = self.run.problem, self.run.gaussian
        point = self.frame.unwhiten(self.quadratic.minimum(Tuned.RADIUS * gaussian.typical_length))
        z = gaussian.whiten(self.run.transform.out_of_box(point.clip(problem.low, problem.high), gaussian.mean))
        return gaussian.unwhiten(
            z / max(1.0, float(np.linalg.norm(z)) / (gaussian.typical_length + Tuned.EXTRA_LENGTH))
        )


class Surrogate(Stateful):
    """Keeps the latest results. A model is fitted again each time, and so is never saved."""

    saved = ("points", "values")

    def __init__(self, run: CMARun, noise: NoiseEstimate) -> None:
        self.run, self.noise = run, noise
        self.terms = max_terms(run.problem.dimensions)
        self.kept_if_noisy = float(np.interp(run.problem.dimensions, Tuned.NOISY_DIMENSIONS, Tuned.KEPT_IF_NOISY))
        self.points: Floats = np.empty((0, run.problem.dimensions))  # oldest first
        self.values: Floats = np.empty(0)

    def forget(self) -> None:
        self.points, self.values = self.points[:0], self.values[:0]

    def add(self, points: Floats, scores: Scores) -> None:
        good = ~failed(scores)
        if violation(scores)[good].any():  # near a constraint, the value alone does not rank points
            self.forget()
            return
        per_term = self.kept_if_noisy if self.noise.noisy else Tuned.KEPT_PER_TERM
        keep = max(int(per_term * self.terms), self.run.population, _CHECKED[0])
        self.points = np.concatenate((self.points, self.run.problem.snap(points)[good]))[-keep:]
        self.values = np.concatenate((self.values, value(scores)[good]))[-keep:]

    def fit(self, fresh: int) -> Fit | None:
        """A model, checked on the `fresh` results of this generation and a few before. None if there can be none."""
        count, dimensions = self.points.shape
        if count < dimensions + 1 + _SPARE:
            return None
        share = Tuned.FITTED_SHARE_IF_NOISY if self.noise.noisy else Tuned.FITTED_SHARE
        size = max(int(share * count), min(count, int(POINTS_PER_TERM * self.terms) + 1))
        rows = self.values.argsort(kind="stable")[:size]
        values = self.values[rows] - self.values[rows[0]]
        unit = values[size // 2] or values[-1]
        if not 0 < unit < np.inf:
            return None
        frame = copy.copy(self.run.gaussian)
        frame.scales = frame.scales * self.run.transform.orientation(frame.mean)
        frame.mean = self.run.transform.into_box(frame.mean)
        z = frame.whiten(self.points)
        quadratic = fit_power_transformed(z[rows], values / unit)
        if not quadratic.valid:
            return None
        checked = int(min(_CHECKED_PER_FRESH * fresh, _CHECKED_SHARE * self.run.population))
        checked = min(max(_CHECKED[0], checked), _CHECKED[1])
        trusted = kendall_tau(self.values[-checked:], quadratic.predict(z[-checked:])) >= _MIN_TAU
        return Fit(self.run, frame, quadratic, trusted)
