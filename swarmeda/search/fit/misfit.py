"""What the residuals of a fit's best point say about the errors of the observations, for each matched metric."""

import copy

import numpy as np
from scipy.special import chdtrc

from swarmeda.core.arrays import Floats
from swarmeda.models.noise import robust_std
from swarmeda.parsing.quoting import quote
from swarmeda.spec.series import Observations

_RISK = 1e-3  # that a right model with a right sigma is warned of
_FAR_BEYOND = 1.5  # times sigma
_RUNS = 0.5, 4.0  # the correlation of neighbouring residuals that is warned of, and the same in standard errors
_UNEQUAL = 3.0  # the ratio of two metrics' estimated sigmas


class Misfit:
    """Of one metric. A robust one is an M-estimator, whose covariance follows Huber (1964)."""

    def __init__(self, observations: Observations, name: str, scaled: Floats) -> None:
        part = observations.slices[name]
        self.name, self.has_sigma = name, observations.has_sigma[name]
        self.columns = np.flatnonzero(observations.is_observed[part]) + part.start
        self.residuals = scaled[self.columns]
        self._is_robust = bool(np.isfinite(observations.robust_scale[part.start]))
        damping = 1 / np.hypot(1, self.residuals / observations.robust_scale[part.start])
        self.influence = self.residuals * damping  # half the slope of each residual's loss
        self.curvature = float(np.mean(damping**3))  # half its second derivative, on average
        self.freedom = float(len(self.columns))  # the observations, less this metric's share of the parameters
        self.size = float(np.square((observations.values / observations.sigma)[self.columns]).sum())  # of the data
        self.negligible = 1e-12 * self.size  # a smaller sum of squares counts as an exact fit

    def after_fitting(self, parameters: float) -> "Misfit":
        fitted = copy.copy(self)
        fitted.freedom = len(self.columns) - float(parameters)
        return fitted

    @property
    def variance(self) -> float:
        """Of `influence`. It is NaN if no observation is left to estimate it."""
        if self.has_sigma and not self._is_robust:
            return 1.0
        return float(self.influence @ self.influence) / self.freedom if self.freedom >= 0.5 else np.nan

    @property
    def scatter(self) -> float:
        """The standard deviation of the scaled residuals."""
        if self._is_robust and self.freedom >= 0.5:
            return robust_std(self.residuals) * float(np.sqrt(len(self.columns) / self.freedom))
        return float(np.sqrt(self.residuals @ self.residuals / self.freedom)) if self.freedom >= 0.5 else np.nan

    def warnings(self) -> list[str]:
        found, scatter, name = [], self.scatter, quote(self.name)
        if self.has_sigma and scatter > _FAR_BEYOND and chdtrc(self.freedom, scatter**2 * self.freedom) < _RISK:
            found.append(
                f"The misfit of {name} is far beyond its sigma: {scatter:.3g} times as large. Either the model does "
                "not describe the data, or sigma is too small. The true errors are then larger than those shown."
            )
        total = float(self.influence @ self.influence)
        if total > self.negligible and not (self.has_sigma and scatter < 1 / _FAR_BEYOND):
            correlation = self.influence[1:] @ self.influence[:-1] / total
            if correlation > max(_RUNS[0], _RUNS[1] / np.sqrt(len(self.columns))):
                found.append(
                    f"The residuals of {name} are not random: neighbours have a correlation of {correlation:.2f}. "
                    "The model may miss something, and the true errors are then larger than those shown."
                )
        return found


def unequal_sigmas(misfits: list[Misfit]) -> list[str]:
    """A metric without sigma counts in the sum as if it were 1, which wastes data if its scatter is much less."""
    scatters = [misfit.scatter for misfit in misfits if misfit.residuals @ misfit.residuals > misfit.negligible]
    if all(misfit.has_sigma for misfit in misfits) or not max(scatters, default=0) > _UNEQUAL * min(scatters or [0]):
        return []
    return [
        "The metrics scatter by very different amounts, so some count for too little. "
        "Give each its `sigma`, such as the one estimated here, and fit again."
    ]
