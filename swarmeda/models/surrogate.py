"""Stands in for the objective near a run of CMA-ES, after Hansen's A Global Surrogate Assisted CMA-ES (2019)."""

import copy
from dataclasses import dataclass

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import Scores, failed, value, violation
from swarmeda.core.state import Stateful
from swarmeda.models.noise import NoiseEstimate
from swarmeda.models.quadratic import POINTS_PER_TERM, Quadratic, most_terms
from swarmeda.operators.covariance.gaussian import Gaussian
from swarmeda.operators.covariance.run import Run

_KEPT_PER_TERM = 2.0  # results; older ones lie where the run no longer is
_FITTED_SHARE = 0.85  # the worst results are left out, because they are the furthest from being quadratic
# Noise often grows with the value, and then the older and worse results drown the others. So fewer are fitted, and
# fewer kept where the dimensions allow it: from about ten on, a fit needs them all to be steady.
_FITTED_SHARE_IF_NOISY = 0.7
_FEW_AND_MANY_DIMENSIONS, _KEPT_IF_NOISY = (6, 10), (1.6, _KEPT_PER_TERM)
_BEST_WEIGHT = 3.0  # against 1 for the worst, since only the order of the better half matters
_SPARE = 2  # results beyond those that fix a plane, so that even the first model can be found wrong
# A model is checked as in the paper: on the fresh results and a few more, up to a share of the population.
_CHECKED = (15, 60)  # the fewest results, and the most, since the check costs their square
_CHECKED_PER_FRESH, _CHECKED_SHARE = 1.2, 0.75
_MIN_AGREEMENT = 0.85
_REACH = 2.0  # how far the model's minimum is sought, in typical lengths of a step
_EXTRA_LENGTH = 1.5  # how much longer than typical the step to it may be


def kendall_tau(values: Floats, predictions: Floats) -> float:
    """Kendall's τ: 1 if both put every pair in the same order, and -1 if none."""
    signs = np.sign(values[:, None] - values) * np.sign(predictions[:, None] - predictions)
    return float(signs.sum()) / (len(values) * (len(values) - 1))


@dataclass(frozen=True)
class Fit:
    run: Run
    frame: Gaussian  # the run's distribution at the time of the fit, as it lies in the box
    quadratic: Quadratic
    trusted: bool

    def order(self, samples: Floats) -> Ints:
        """The most promising first."""
        points = self.run.problem.snap(self.run.fold.into_box(samples))
        return self.quadratic.predict(self.frame.whiten(points)).argsort(kind="stable")

    def suggestion(self) -> Floats:
        """A sample towards the model's minimum, no further off than the run could have drawn it."""
        problem, gaussian = self.run.problem, self.run.gaussian
        point = self.frame.colour(self.quadratic.minimum(_REACH * gaussian.typical_length))
        z = gaussian.whiten(self.run.fold.out_of_box(point.clip(problem.low, problem.high), gaussian.mean))
        return gaussian.colour(z / max(1.0, float(np.linalg.norm(z)) / (gaussian.typical_length + _EXTRA_LENGTH)))


class Surrogate(Stateful):
    """Keeps the latest results. A model is fitted anew each time, and so is never saved."""

    saved = ("points", "values")

    def __init__(self, run: Run, signs: NoiseEstimate) -> None:
        self.run, self.signs = run, signs
        self.terms = most_terms(run.problem.dimensions)
        self.kept_if_noisy = float(np.interp(run.problem.dimensions, _FEW_AND_MANY_DIMENSIONS, _KEPT_IF_NOISY))
        self.points: Floats = np.empty((0, run.problem.dimensions))  # oldest first
        self.values: Floats = np.empty(0)

    def forget(self) -> None:
        self.points, self.values = self.points[:0], self.values[:0]

    def add(self, points: Floats, scores: Scores) -> None:
        good = ~failed(scores)
        if violation(scores)[good].any():  # near a constraint, the value alone does not rank points
            self.forget()
            return
        per_term = self.kept_if_noisy if self.signs.noisy else _KEPT_PER_TERM
        keep = max(int(per_term * self.terms), self.run.population, _CHECKED[0])
        self.points = np.concatenate((self.points, self.run.problem.snap(points)[good]))[-keep:]
        self.values = np.concatenate((self.values, value(scores)[good]))[-keep:]

    def fit(self, fresh: int) -> Fit | None:
        """A model, checked on the `fresh` results of this generation and a few before. None if there can be none."""
        count, dimensions = self.points.shape
        if count < dimensions + 1 + _SPARE:
            return None
        share = _FITTED_SHARE_IF_NOISY if self.signs.noisy else _FITTED_SHARE
        size = max(int(share * count), min(count, int(POINTS_PER_TERM * self.terms) + 1))
        rows = self.values.argsort(kind="stable")[:size]
        values = self.values[rows] - self.values[rows[0]]
        unit = values[size // 2] or values[-1]
        if not 0 < unit < np.inf:
            return None
        frame = copy.copy(self.run.gaussian)
        frame.scales = frame.scales * self.run.fold.orientation(frame.mean)
        frame.mean = self.run.fold.into_box(frame.mean)
        z = frame.whiten(self.points)
        quadratic = Quadratic(z[rows], values / unit, _BEST_WEIGHT - (_BEST_WEIGHT - 1) / size * np.arange(size))
        if not quadratic.valid:
            return None
        checked = int(min(_CHECKED_PER_FRESH * fresh, _CHECKED_SHARE * self.run.population))
        checked = min(max(_CHECKED[0], checked), _CHECKED[1])
        trusted = kendall_tau(self.values[-checked:], quadratic.predict(z[-checked:])) >= _MIN_AGREEMENT
        return Fit(self.run, frame, quadratic, trusted)


agreement = kendall_tau
