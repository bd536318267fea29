"""A Gaussian process of one metric over a job's whole space, for people to look at: importances, slices and contours.

It uses a limited number of results, so its cost does not grow with the job.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.models.fitting import most_likely, objective_warps
from swarmeda.models.gp import MAX_RESULTS, GaussianProcess
from swarmeda.models.penalties import is_penalty
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.space import Axis, Space
from swarmeda.tuning.models import AnalysisTuning as Tuned

MIN_RESULTS = 8  # with fewer, any picture would show the priors and not the job
MAX_PARAMETERS = 40  # in the model, counting each entry or item. Of more, it takes those that explain most alone
_GRID, _MAX_CHOICES = 41, 100  # values along a range, and of a categorical parameter
# Pairs of points for each Sobol index: as many as this work allows, which grows with the square of the parameters.
_WORK, _MIN_PAIRS, _MAX_PAIRS = 100_000, 128, 4096


class AnalysisModel:
    """Made by `fit`. `params` and `values` are the results, best first. Axes go by their index in the space."""

    def __init__(self, space: Space, params: Floats, values: Floats, noisy: bool) -> None:
        self.space, self.params, self.cube = space, params, UnitCube(space.problem(1))
        self._units = self.cube.scale(space.encode(params))  # as measured, even between steps
        rows = _farthest_first(self._units, MAX_RESULTS)
        free = [at for at, axis in enumerate(space.axes) if axis.width]  # fixed parameters have no coordinates
        index = np.arange(len(free)).repeat([space.axes[at].width for at in free])
        units, values = self._units[rows], _winsorized(values[rows])
        kept = _screened(units, values, index)
        self._columns = np.isin(index, kept)
        self.coordinates = {free[parameter]: index == parameter for parameter in kept}
        index = np.unique(index[self._columns], return_inverse=True)[1]
        process = GaussianProcess(units[:, self._columns], values, index, noisy=noisy)
        warps = objective_warps(values, Tuned.LOG_OFFSETS)
        for _ in range(2):  # the best warp depends on the hyperparameters, and the reverse
            self._warp = most_likely(process, warps)
            self._process = process = process.with_values(self._warp.values).fit()
        # Beside a few huge values, a process overshoots. So predictions stay near the range of the results.
        lowest, lower, upper, highest = np.quantile(values, [0, 0.25, 0.75, 1])
        self._limits = np.array([2 * lowest - lower, 2 * highest - upper])
        if self._warp is not warps[0]:  # skewed values of one sign, such as errors or costs, keep their sign
            self._limits = self._limits.clip(0 if lowest >= 0 else -np.inf, 0 if highest <= 0 else np.inf)
        residuals, variance = process.loo_predict()[0] - self._warp.values, self._warp.values.var()
        self.fit = max(0.0, float(1 - (residuals**2).mean() / variance)) if variance else 0.0  # leave-one-out R²

    def importances(self) -> Floats:
        """Each parameter's total Sobol index, as a share of their sum.

        The index is the mean squared change when that parameter alone is drawn again (Jansen 1999), so it includes
        interactions. Drawing an inactive parameter again changes nothing, and drawing its parent may activate it.
        An order, a subset or a list is drawn again as a whole.
        """
        count = min(max(_WORK // len(self.coordinates) ** 2, _MIN_PAIRS), _MAX_PAIRS)
        low, high, levels = self._units.min(axis=0), self._units.max(axis=0), self.cube.problem.levels
        half_level = 0.499 / np.maximum(levels, 1)  # so that the outermost levels get their full share
        margin = np.where(levels > 0, half_level, Tuned.MARGIN * (high - low))
        rng = np.random.default_rng(0)  # the same job always gives the same answer
        first, second = rng.uniform(np.maximum(low - margin, 0), np.minimum(high + margin, 1), (2, count, len(low)))
        before = self._mean(self.cube.snap(first))
        changes, modelled = np.zeros((len(self.space.parameters), count)), []
        for index, columns in enumerate(self.space.columns.values()):
            if self._columns[own := self.space.coordinates_of(columns)].any():
                drawn = first.copy()
                drawn[:, own] = second[:, own]
                changes[index] = self._mean(self.cube.snap(drawn)) - before
                modelled.append(index)
        if not changes.any():  # the model sees no effect at all, and so prefers no parameter
            changes[modelled] = 1
        totals = ((changes / np.abs(changes).max()) ** 2).mean(axis=1)
        return totals / totals.sum()

    def through(self, indices: Sequence[int]) -> Floats:
        """The best result among those in which most of these parameters are active."""
        return self.params[self.space.active(self.params)[:, indices].sum(axis=1).argmax()]

    def slice(self, index: int) -> tuple[list[Any], Floats, Floats]:
        """Values of the parameter, and the prediction and its standard deviation at each."""
        axis = self.space.axes[index]
        grid = _grid(axis)
        means, stds = self._process.predict(self._moved([index], grid[:, None])[:, self._columns])
        with np.errstate(over="ignore", invalid="ignore"):
            widths = self._warp.inverse(means + stds) / 2 - self._warp.inverse(means - stds) / 2
        return axis.show(grid), self._unwarp(means), np.fmin(widths, np.ptp(self._limits))

    def contour(self, across: int, up: int) -> tuple[list[Any], list[Any], Floats]:
        """Values of both parameters, and the predictions, with a row for each value of the second."""
        first, second = self.space.axes[across], self.space.axes[up]
        xs, ys = _grid(first), _grid(second)
        grid = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
        return first.show(xs), second.show(ys), self._mean(self._moved([across, up], grid)).reshape(len(ys), len(xs))

    def _moved(self, indices: Sequence[int], grid: Floats) -> Floats:
        params = np.tile(self.through(indices), (len(grid), 1))
        params[:, indices] = grid
        return self.cube.to_unit(self.space.encode(params))

    def _mean(self, units: Floats) -> Floats:
        return self._unwarp(self._process.mean(units[:, self._columns]))

    def _unwarp(self, warped: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._warp.inverse(warped).clip(*self._limits)


def fit(space: Space, params: Floats, values: Floats, noisy: bool = False, sign: float = 0) -> AnalysisModel | None:
    """None if the results are too few, or all alike. The first row is the best, and failures are NaN.

    For an objective, `sign` is 1 if it is minimized and -1 if it is maximized. Its penalty values are then left out.
    """
    # Without the rules, since their repairs would move other parameters than the one that is being looked at.
    space, good = Space(space.layout.kinds, space.names, space.conditions), np.isfinite(values)
    good &= ~space.outside(params)  # beyond the bounds
    params, values = params[good], values[good]
    if len(values) < MIN_RESULTS or (params == params[0]).all():
        return None
    if sign:
        cube = UnitCube(space.problem(1))
        real = ~is_penalty(sign * values, cube.scale(space.encode(params))[:, cube.continuous], sign * values[0], 0)
        if np.count_nonzero(real) >= MIN_RESULTS:
            params, values = params[real], values[real]
    return AnalysisModel(space, params, values, noisy) if values.min() < values.max() else None


def _grid(axis: Axis) -> Floats:
    if axis.choices is not None:
        return np.arange(min(axis.levels, _MAX_CHOICES), dtype=float)
    return np.unique(axis.decode(np.linspace(*axis.box(), _GRID)[:, None]))


def _farthest_first(units: Floats, count: int) -> Ints:
    """The first row, and then always the one that is farthest from those already taken.

    A search crowds its points around the best. Taken as they come, they would leave the rest of the space unseen, and
    each would predict its neighbours so well that `fit` would look too good.
    """
    rows, nearest = [0], np.full(len(units), np.inf)
    while len(rows) < min(count, len(units)):
        steps = units - units[rows[-1]]
        nearest = np.minimum(nearest, np.einsum("ij,ij->i", steps, steps))
        nearest[rows[-1]] = -1
        if len(rows) >= Tuned.ENOUGH_ROWS and nearest.max() < Tuned.MIN_DISTANCE**2:
            break
        rows.append(int(nearest.argmax()))
    return np.array(rows)


def _winsorized(values: Floats) -> Floats:
    values = values.clip(-1e300, 1e300)  # which leaves room for predictions beyond them
    low, high = np.quantile(values, [0.1, 0.9], method="nearest")
    return values.clip(low - Tuned.FENCE * (high - low), high + Tuned.FENCE * (high - low)) if low < high else values


def _screened(units: Floats, values: Floats, parameter_index: Ints) -> Ints:
    """The parameters that vary. Of too many, those whose parabolas follow the ranks of the values best."""
    varied = np.flatnonzero(np.bincount(parameter_index, np.ptp(units, axis=0)))
    if len(varied) <= MAX_PARAMETERS:
        return varied if len(varied) else parameter_index[:1]
    ranks = values.argsort().argsort() - (len(values) - 1) / 2
    linear = units - units.mean(axis=0)
    squares = linear**2 - (linear**2).mean(axis=0)
    explained = sum((ranks @ terms) ** 2 / ((terms**2).sum(axis=0) + 1e-100) for terms in (linear, squares))
    return np.sort(varied[(-np.bincount(parameter_index, explained)[varied]).argsort(kind="stable")[:MAX_PARAMETERS]])
