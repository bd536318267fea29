"""A Gaussian process that predicts the results near one order, subset or assignment.

Its kernel is exp(-sum of weight times distance) over the `similarities`, as in kriging for combinatorial spaces. The
weights maximize the likelihood, so it finds out for itself which similarity matters. With small weights it is a linear
model of the features. The objective and the constraints share the kernel, and so one Cholesky factor.
"""

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.optimize import minimize

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful
from swarmeda.models.fitting import objective_warps
from swarmeda.models.similarities import Measure, Similarity
from swarmeda.operators.moves import Rounded
from swarmeda.tuning.combinatorial import NeighbourModelTuning as Tuned

_MIN_DISTANCE = 1e-30  # a mean distance below this is only rounding
_FIRST_STEP = 8.0  # L-BFGS-B takes the gradient as its first step, so the loss is scaled to this over the results


class Kernel(Stateful):
    saved = ("weights", "shares", "nugget", "warp")

    def __init__(self, similarities: list[Similarity]) -> None:
        self.similarities = similarities
        self.weights: Floats = np.zeros(len(similarities))  # 0 for one that is left out
        self.shares: Floats = np.zeros(len(similarities))  # of each in a typical distance, at the latest fit
        self.nugget = 1e-2  # the noise's variance, over the signal's
        self.warp = 0  # which of the `objective_warps`

    def distances_to(self, others: Rounded) -> Measure:
        """The function that gives each point's weighted distances to the `others`."""
        pairs = zip(self.weights, self.similarities, strict=True)
        terms = [(weight, similarity.distances_to(others)) for weight, similarity in pairs if weight]

        def distances(points: Rounded) -> Floats:
            total = np.zeros((len(points), len(others)))
            for weight, term in terms:
                total += weight * term(points)
            return total

        return distances

    def distances_from(self, point: Rounded, points: Rounded) -> Floats:
        return self.distances_to(point[None])(points)[:, 0]

    def warped(self, values: Floats) -> Floats:
        if not self.warp:
            return values
        warps = objective_warps(values, Tuned.LOG_OFFSETS)
        return warps[min(self.warp, len(warps) - 1)].values

    def fit(self, points: Rounded, values: Floats) -> None:
        """A few steps towards the most likely weights, nugget and warp. `values` has the objective first."""
        distances = np.array([each.distances_to(points)(points) for each in self.similarities], float)
        means = distances.mean(axis=(1, 2))
        varies = means > _MIN_DISTANCE
        if not varies.any():
            return
        distances = distances[varies] / means[varies, None, None]
        weights = (self.weights * means)[varies]
        total = weights.sum()
        weights = np.maximum(weights, Tuned.REVIVED_SHARE * total if total else Tuned.FIRST_WEIGHT / len(weights))
        bounds = np.log([*[Tuned.WEIGHTS] * len(weights), Tuned.NUGGETS])
        logs = np.log([*weights, self.nugget]).clip(*bounds.T)
        targets = np.column_stack((self.warped(values[:, 0]), values[:, 1:]))
        if (targets := targets[:, np.ptp(targets, axis=0) > 0]).size:
            options = {"maxfun": Tuned.FIT_STEPS, "maxiter": Tuned.FIT_STEPS, "ftol": 1e-5}
            logs = minimize(_loss, logs, (distances, targets), "L-BFGS-B", jac=True, bounds=bounds, options=options).x
        weights, self.nugget = np.exp(logs[:-1]), float(np.exp(logs[-1]))
        if np.ptp(values[:, 0]):
            warps = objective_warps(values[:, 0], Tuned.LOG_OFFSETS)
            factor = _factor(np.exp(-np.tensordot(weights, distances, 1)), self.nugget)
            variances = _regress(factor, np.column_stack([warp.values for warp in warps]))[2]
            self.warp = int(np.argmin(len(points) / 2 * np.log(variances) - [warp.log_jacobian for warp in warps]))
        self.shares = np.zeros(len(means))
        self.shares[varies] = weights / weights.sum()
        self.weights = self.weights.copy()
        self.weights[varies] = weights / means[varies] * (self.shares[varies] >= Tuned.MIN_SHARE)


class NeighbourModel:
    """`values` are finite, and hold the objective and then the constraints. It predicts the objective warped."""

    def __init__(self, kernel: Kernel, points: Rounded, values: Floats) -> None:
        self.kernel, self.points = kernel, points
        self.targets = np.column_stack((kernel.warped(values[:, 0]), values[:, 1:]))
        self._distances = kernel.distances_to(points)
        self._factor = _factor(np.exp(-self._distances(points)), kernel.nugget)
        self._means, self._alphas, variances = _regress(self._factor, self.targets)
        self.scales: Floats = np.sqrt(variances)  # each column's prior standard deviation

    @property
    def smoothed(self) -> Floats:
        """The posterior means at its own points."""
        return self.targets - self.kernel.nugget * self._alphas

    def predict(self, points: Rounded) -> tuple[Floats, Floats]:
        """The means, with a column for each column of the values, and the variances as shares of `scales` squared."""
        means, solved = self._solve(points)
        return means, 1 - np.einsum("ij,ij->j", solved, solved)

    def predict_jointly(self, points: Rounded) -> tuple[Floats, Floats]:
        """As `predict`, with covariances."""
        means, solved = self._solve(points)
        return means, np.exp(-self.kernel.distances_to(points)(points)) - solved.T @ solved

    def _solve(self, points: Rounded) -> tuple[Floats, Floats]:
        cross = np.exp(-self._distances(points))
        solved = solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        return self._means + cross @ self._alphas, solved


def model_values(values: Floats) -> Floats:
    """Results made fit for a model. A failure is the worst value, and wild values are cut off. Signs stay."""
    columns = []
    for index, column in enumerate(values.T):
        known = column[np.isfinite(column)]
        size = np.abs(known).max(initial=0) or 1.0
        known = np.sort(known / size) if len(known) else np.zeros(1)
        high = known[int(0.9 * (len(known) - 1))]
        worst = min(known[-1], high + Tuned.OUTLIER * (high - known[0])) if high > known[0] else known[-1]
        if index and worst <= 0 < known[-1]:
            worst = min(known[-1], -known[0])
        if not index and worst == known[0]:
            worst += 1
        columns.append(np.fmin(column / size, worst) / (max(abs(worst), abs(known[0])) or 1.0))
    return np.column_stack(columns)


def _factor(correlations: Floats, nugget: float) -> Floats:
    matrix = correlations.copy()
    matrix.flat[:: len(matrix) + 1] += nugget
    return np.asarray(cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False))


def _regress(factor: Floats, targets: Floats) -> tuple[Floats, Floats, Floats]:
    """For each column: the most likely constant mean, the weights of the points, and the signal's variance."""
    centre = targets.mean(axis=0)
    solved = cho_solve((factor, True), np.column_stack((np.ones(len(factor)), targets - centre)), check_finite=False)
    offsets = solved[:, 1:].sum(axis=0) / solved[:, 0].sum()
    alphas = solved[:, 1:] - solved[:, :1] * offsets
    return centre + offsets, alphas, np.maximum(((targets - centre - offsets) * alphas).mean(axis=0), 1e-200)


def _loss(logs: Floats, distances: Floats, targets: Floats) -> tuple[float, Floats]:
    """The negative log likelihood for each column, at the best means and variances, and its gradient."""
    weights, nugget = np.exp(logs[:-1]), np.exp(logs[-1])
    correlations = np.exp(-np.tensordot(weights, distances, 1))
    factor = _factor(correlations, nugget)
    _, alphas, variances = _regress(factor, targets)
    lower = lapack.dpotri(factor, lower=True)[0]
    slopes = (lower + np.tril(lower, -1).T - (alphas / variances) @ alphas.T / len(variances)) / 2
    gradient = np.append(-weights * np.tensordot(distances, slopes * correlations, 2), nugget * slopes.trace())
    loss = len(targets) / 2 * np.log(variances).mean() + np.log(factor.diagonal()).sum()
    scale = _FIRST_STEP / len(targets)
    return float(scale * loss), scale * gradient
