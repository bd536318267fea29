"""A model of one metric over a job's whole space, for people to look at. Its cost does not grow with the job."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.models.gp import MAX_RESULTS, GaussianProcess
from swarmeda.operators.unit_cube import UnitCube
from swarmeda.space import Space

MIN_RESULTS = 8  # below this, any picture would show the priors and not the job
MAX_PARAMETERS = 40  # in the model; of more, it takes those that explain most on their own
_CROWDED, _CROWDED_FROM = 0.03, 30  # in ranges: once it has so many rows, it takes none this close to another
_FENCE = 10  # how far a value may lie outside the middle 80%, in widths of that. A penalty of 1e30 would hide all else


class AnalysisModel:
    """Made by `fit`. `params` and `values` are the results, best first, and none has failed."""

    def __init__(self, space: Space, params: Floats, values: Floats, noisy: bool) -> None:
        # Without the rules, since their repairs would move other parameters than the one that is being looked at.
        self.space = Space(space.axes, space.names, space.conditions)
        self.params, self.cube = params, UnitCube(self.space.problem(1))
        self.units = self.cube.to_unit(self.space.encode(params))
        rows = _far_apart(self.units, MAX_RESULTS)
        units, values = self.units[rows], _fenced(values[rows])
        kept = _most_telling(units, values, self.cube.parameter_index)
        self._columns = np.isin(self.cube.parameter_index, kept)
        # For each parameter of the model, by its place in the space, its coordinates. Fixed ones have none.
        free = [index for index, axis in enumerate(space.axes) if axis.width]
        self.coordinates = {free[owner]: self.cube.parameter_index == owner for owner in kept}
        parameter_index = np.unique(self.cube.parameter_index[self._columns], return_inverse=True)[1]
        self._process = GaussianProcess(units[:, self._columns], values, parameter_index, noisy=noisy).learn()
        size = np.abs(values).max() or 1.0
        misses, variance = (self._process.loo_predict()[0] - values) / size, (values / size).var()
        # The share of the variance that it predicts, each result from the others.
        self.fit = max(0.0, float(1 - (misses**2).mean() / variance)) if variance else 0.0

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        return self._process.predict(units[:, self._columns])

    def mean(self, units: Floats) -> Floats:
        return self._process.mean(units[:, self._columns])


def fit(space: Space, params: Floats, values: Floats, noisy: bool = False) -> AnalysisModel | None:
    """None if the results are too few, or all alike. The first row is the best, and failures are NaN."""
    good = np.isfinite(values)
    params, values = params[good], values[good]
    if len(values) < MIN_RESULTS or values.min() == values.max() or (params == params[0]).all():
        return None
    return AnalysisModel(space, params, values, noisy)


def _far_apart(units: Floats, count: int) -> Ints:
    """The first row, and then always the one furthest from those taken.

    A search crowds its points around the best. Taken as they come, they would leave the rest of the space unseen,
    and each would predict its twins so well that `fit` would flatter the model.
    """
    rows, nearest = [0], np.full(len(units), np.inf)
    while len(rows) < min(count, len(units)):
        gaps = units - units[rows[-1]]
        nearest = np.minimum(nearest, np.einsum("ij,ij->i", gaps, gaps))
        nearest[rows[-1]] = -1
        if len(rows) >= _CROWDED_FROM and nearest.max() < _CROWDED**2:
            break
        rows.append(int(nearest.argmax()))
    return np.array(rows)


def _fenced(values: Floats) -> Floats:
    values = values.clip(-1e300, 1e300)  # which leaves room for what is predicted beyond them
    low, high = np.quantile(values, [0.1, 0.9], method="nearest")
    return values.clip(low - _FENCE * (high - low), high + _FENCE * (high - low)) if low < high else values


def _most_telling(units: Floats, values: Floats, parameter_index: Ints) -> Ints:
    """The parameters that vary, or of too many, those whose parabolas follow the values' ranks best."""
    varied = np.flatnonzero(np.bincount(parameter_index, np.ptp(units, axis=0)))
    if len(varied) <= MAX_PARAMETERS:
        return varied if len(varied) else parameter_index[:1]
    ranks = values.argsort().argsort() - (len(values) - 1) / 2
    centred = units - units.mean(axis=0)
    bent = centred**2 - (centred**2).mean(axis=0)
    explained = sum((ranks @ terms) ** 2 / ((terms**2).sum(axis=0) + 1e-100) for terms in (centred, bent))
    return np.sort(varied[(-np.bincount(parameter_index, explained)[varied]).argsort(kind="stable")[:MAX_PARAMETERS]])
