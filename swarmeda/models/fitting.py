"""Fits a Gaussian process to values that are skewed, or that have outliers or noise of varying size.

Warping (Snelson and others 2004): the values pass through the increasing function under which they are most likely. A
logarithm keeps a few huge values from flattening the rest, and a mirrored one suits a narrow well in a plateau.

Robust fit: results with extreme leave-one-out residuals are left out (after Martinez-Cantin and others 2018). A second
process then models the size of the residuals, as in the most likely heteroscedastic GP (Kersting and others 2007).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.state import Stateful
from swarmeda.models.gp import GaussianProcess, Process
from swarmeda.models.noise import robust_std
from swarmeda.models.observations import Observations
from swarmeda.tuning.models import FittingTuning as Tuned

_SMALLEST = 1e-100  # scale, as a share of the largest value, so that no ratio overflows
_OUTLIER_ROUNDS = 4  # each costs a fit


class Warp(NamedTuple):
    """Some values after a transformation."""

    values: Floats
    log_jacobian: float  # what the transformation adds to their log likelihood
    inverse: Callable[[Floats], Floats]


def objective_warps(values: Floats, offsets: Sequence[float] = Tuned.LOG_OFFSETS) -> list[Warp]:
    size = float(np.abs(values).max()) or 1.0
    small = values / size
    lowest, highest = small.min(), small.max()
    if lowest == highest:
        return [_linear(values, size)]
    typical = max(float(np.quantile(small[small > lowest] - lowest, Tuned.TYPICAL_QUANTILE)), _SMALLEST)

    def logarithm(end: float, sign: int, offset: float, penalty: float) -> Warp:
        logs = np.log(sign * (small - end) + offset)
        return Warp(sign * logs, -logs.sum() - penalty, lambda y: size * (end + sign * (np.exp(sign * y) - offset)))

    return [
        _linear(values, size),
        *(logarithm(lowest, 1, offset * typical, Tuned.LOG_PENALTY) for offset in offsets),
        *(logarithm(highest, -1, offset * (highest - lowest), 0) for offset in Tuned.MIRRORED_OFFSETS),
    ]


def constraint_warps(values: Floats) -> list[Warp]:
    """They all keep 0 where it is."""
    size = float(np.abs(values).max()) or 1.0
    small = values / size
    typical = max(float(np.median(np.abs(small))), _SMALLEST)

    def arcsinh(scale: float) -> Warp:
        return Warp(
            np.arcsinh(small / scale), -np.log(np.hypot(small, scale)).sum(), lambda y: size * scale * np.sinh(y)
        )

    return [_linear(values, size), *(arcsinh(share * typical) for share in Tuned.ARCSINH_SCALES)]


def _linear(values: Floats, size: float) -> Warp:
    return Warp(values / size, 0.0, lambda y: size * y)


def most_likely(process: GaussianProcess, warps: Sequence[Warp]) -> Warp:
    """The warp whose values the process explains best."""
    return max(warps, key=lambda warp: process.with_values(warp.values).log_marginal_likelihood + warp.log_jacobian)


def fit_robustly(units: Floats, values: Floats, parameter_index: Ints) -> tuple[GaussianProcess, Ints]:
    """A process of noisy values, and the rows that it kept."""

    def fit(targets: Floats, factors: Floats | float = 1.0) -> GaussianProcess:
        process = GaussianProcess(units[rows], targets, parameter_index, noisy=True, noise_factors=factors)
        return process.fit(Tuned.ROBUST_STEPS)

    rows = np.arange(len(values))
    for remaining in reversed(range(_OUTLIER_ROUNDS + 1)):
        process = fit(values[rows])
        means, stds = process.loo_predict()
        z = (values[rows] - means) / stds
        # A good result far from the others may be a real discovery. Only close neighbours can contradict it.
        sizes = np.abs(z) * ((z > 0) | (stds < Tuned.CONTRADICTED * process.noise))
        limit = Tuned.OUTLIER * robust_std(z)
        if not (remaining and len(rows) > Tuned.MIN_ROBUST_RESULTS and 0 < limit < sizes.max()):
            break
        rows = rows[sizes <= max(limit, sizes.max() / 2)]  # an outlier also spoils the residuals of its neighbours
    # The root of a residual's size is about normally distributed, which its logarithm is not.
    for _ in range(Tuned.NOISE_ROUNDS * (len(rows) > Tuned.MIN_ROBUST_RESULTS)):
        means, stds = process.loo_predict()
        roots = np.sqrt(np.abs(values[rows] - means) / stds * np.sqrt(process.noise_factors))
        noise_model = fit(roots)
        if noise_model.log_bayes_factor < Tuned.MIN_NOISE_EVIDENCE:
            break
        expected = np.maximum(noise_model.mean(units[rows]) / roots.mean(), Tuned.MIN_NOISE_ROOT)
        process = fit(values[rows], expected**4)
    return process, rows


class HyperparameterCache(Stateful):
    """Fits processes by name. Each starts from the hyperparameters of its last fit, and so needs few steps or none."""

    saved = ("logs", "due")

    def __init__(self, parameter_index: Ints) -> None:
        self.parameter_index = parameter_index
        self.logs: dict[str, Floats] = {}
        self.due: dict[str, float] = {}  # at how many results each is optimized again
        self.candidate_share = 1.0  # of the usual number of candidates, how many a search of its models can afford

    def has_prior(self, name: str) -> bool:
        """Whether more is known of these values than the results show."""
        return False

    def process(
        self, name: str, data: Observations, values: Floats, warps: Callable[[Floats], Sequence[Warp]], noisy: bool
    ) -> Process:
        """As `fit`, with the prior if it has one."""
        return self.fit(name, data, values, warps, noisy)

    def fit(
        self,
        name: str,
        data: Observations,
        values: Floats,
        warps: Callable[[Floats], Sequence[Warp]] | None = None,
        noisy: bool = False,
    ) -> GaussianProcess:
        """Of the finite ones among `values`, which has one for each observation, under the most likely warp."""
        rows = np.isfinite(values)
        values, extra = values[rows], np.where(data.approximate[rows], Tuned.APPROXIMATE_VARIANCE, 0.0)
        process = GaussianProcess(data.units[rows], values, self.parameter_index, self.logs.get(name), noisy, extra)
        if warps:
            process = process.with_values(most_likely(process, warps(values)).values)
        if data.count >= self.due.get(name, 0):
            process = process.fit(Tuned.LATER_STEPS if name in self.logs else Tuned.FIRST_STEPS)
            self.logs[name], self.due[name] = process.log_hyperparameters, data.count * Tuned.REFIT_GROWTH
        return process
