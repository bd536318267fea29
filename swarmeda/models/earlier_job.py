"""The results of one earlier job, and how well they explain those of a new job.

A job is weighed by how its Gaussian process orders pairs of new results, as in RGPE (Feurer and others 2018), so its
level and scale do not matter. Here each pair counts by how sure the process is of its order. A pair of close points, or
one far from all earlier results, then says nothing for or against the job.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.pareto import best_first
from swarmeda.models.fitting import most_likely, objective_warps
from swarmeda.models.gp import MAX_DIMENSIONS, GaussianProcess
from swarmeda.models.observations import Observations
from swarmeda.tuning.models import FittingTuning
from swarmeda.tuning.transfer import TransferTuning as Tuned

_MIN_ROWS = 3  # for a model


@dataclass
class EarlierJob:
    """In the new job's unit cube. Any number of its first rows is a fair sample: half good ones, half a spread."""

    units: Floats
    numbers: Floats  # the objectives, to be minimized, and then the constraints. NaN where it has none
    objectives: int
    extra_variance: Floats  # of each row, as a share of the signal's. Rows from beyond the bounds have some
    lacks: Bools  # the coordinates of parameters that it did not have. All of its rows are the same there
    parameter_index: Ints
    noisy: bool
    max_rows: int  # for its own models
    _models: dict[int, GaussianProcess | None] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.units)

    def column(self, index: int, limit: int) -> tuple[Ints, Floats]:
        """The first rows that have this number, and their values, with stand-ins such as 1e10 cut down."""
        rows = np.flatnonzero(np.isfinite(self.numbers[:, index]))[:limit]
        values = self.numbers[rows, index].clip(-1e150, 1e150)
        if len(rows) and len(heights := values[values > values.min()] - values.min()):
            fence = values.min() + Tuned.FENCE * np.quantile(heights, FittingTuning.TYPICAL_QUANTILE, method="lower")
            values = np.minimum(values, fence if index < self.objectives else max(fence, -values.min()))
        return rows, values

    def model(self, index: int) -> GaussianProcess | None:
        """Of one column, or None if that has too little to learn from."""
        if index not in self._models:
            self._models[index] = self._fit(index)
        return self._models[index]

    def log_odds(self, data: Observations) -> float:
        """That it is related to these new results, against that it knows nothing of them."""
        units, evidence = np.where(self.lacks, self.units[0], data.units), []
        for index, values in enumerate(data.objectives.T):
            rows = np.flatnonzero(np.isfinite(values))
            if (model := self.model(index)) and len(rows) > 1:
                evidence.append(_pair_evidence(*model.predict_jointly(units[rows]), values[rows]))
        return math.log(Tuned.FIRST_WEIGHT / (1 - Tuned.FIRST_WEIGHT)) + (float(np.mean(evidence)) if evidence else 0.0)

    @cached_property
    def promising(self) -> Floats:
        """Its better points, best first, without those that are close to a better one."""
        objectives, constraints = np.split(self.numbers, [self.objectives], axis=1)
        ranked = self.units[best_first(objectives, constraints)[: math.ceil(len(self) / 2)]]
        kept = ranked[:1]
        for unit in ranked[1:]:
            if np.abs(kept - unit).max(axis=1).min() > Tuned.SPACING:
                kept = np.vstack((kept, unit))
        return kept

    def _fit(self, index: int) -> GaussianProcess | None:
        rows, values = self.column(index, self.max_rows)
        if len(rows) < _MIN_ROWS or not np.ptp(values):
            return None
        extra, size = self.extra_variance[rows], np.abs(values).max()
        process = GaussianProcess(self.units[rows], values / size, self.parameter_index, None, self.noisy, extra)
        if index < self.objectives:
            process = process.with_values(most_likely(process, objective_warps(values)).values)
        return process.fit(FittingTuning.FIRST_STEPS) if len(self.parameter_index) <= MAX_DIMENSIONS else process


def _pair_evidence(means: Floats, posterior: Floats, prior: Floats, values: Floats) -> float:
    """The log likelihood of the order of each pair against a coin's, averaged and scaled to the number of results."""
    covariance = posterior + (Tuned.DIFFERENCE + Tuned.ROUGHNESS * np.eye(len(means))) * prior
    variances = covariance.diagonal()[:, None] + covariance.diagonal() - 2 * covariance
    is_lower = values[:, None] < values
    if not is_lower.any():
        return 0.0
    z = (means - means[:, None])[is_lower] / np.sqrt(np.maximum(variances[is_lower], 1e-300))
    likelihoods = Tuned.WRONG_PAIRS + (1 - 2 * Tuned.WRONG_PAIRS) * ndtr(z)
    return Tuned.EVIDENCE_PER_RESULT * 2 / len(values) * float(np.log(2 * likelihoods).sum())
