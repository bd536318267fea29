"""Where noisy results are lowest, by the model that draws on the most of them and still fits to within the noise."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.special import chdtri

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.models.gp import GaussianProcess
from swarmeda.models.response import MAX_DIMENSIONS, QuadraticRegression, Whitening, terms
from swarmeda.operators.unit_cube import UnitCube

FEWEST = 4  # results, to say anything about their noise
_CONTENDERS = 12  # the best results and the latest, among which the one with the best neighbours anchors the model
_NEIGHBOURS = (4, 8, 16)  # counts of the nearest results, whose scatter the noise cannot exceed
_TWINS = 0.01  # of the usual distance to a nearest neighbour: values so close together differ by noise alone
_MIDDLE = (0.16, 0.5, 0.84)  # quantiles: a deviation to either side of the median
_DROWNED = 0.6  # of the scatter of some results: with so much noise, the best of them is mostly luck
_PAIRS = 16  # of twins, the nearest; more would be further off, where the noise may be another
_MAX_FOR_A_PROCESS = 120  # results; with more, quadratics do as well in a tenth of the time
_PROCESS_STEPS = 12  # of learning its settings
_MAX_MODELLED = 60  # coordinates; with more, a process would take tens of milliseconds
_OUTLIER = 10.0  # times the median's height above the best: such values would set a process's scale alone
_POINTS_PER_TERM = 2  # of the smallest quadratic
_GROWTH = 1.6  # from one neighbourhood to the next
_RISK = 0.02  # of taking chance for a misfit
_HOPELESS = 2.0  # times the noise: a misfit that is no chance, and that larger neighbourhoods would not mend
_SUPPORTED = 0.5  # of the noise: the largest standard error at which a surface is believed between the results
_BEYOND_LUCK = 4.5  # deviations: one result in 300,000 is so lucky
_CAUTION = 1.5  # standard errors that count against a candidate, so that none wins by being far from the results
_CANDIDATES = 200  # of the nearest results
_AVERAGES = np.array([2, 4, 8, 16, 32])  # counts of the best candidates, whose centres are candidates too
_CHECKED = 8  # one result in so many, the nearest, is held against the value that a model promises


class Estimate(NamedTuple):
    point: Floats
    value: float  # to be minimized, without noise
    uncertainty: float  # its standard error
    constraints: Floats = np.empty(0)  # the expected value of each constraint column


class _Model(Protocol):
    @property
    def noise(self) -> float: ...

    def predict(self, points: Floats, /) -> tuple[Floats, Floats]: ...


def _bounds(deviation: float, freedom: int) -> tuple[float, float]:
    """Between which the true deviation lies, given one that was measured with so many degrees of freedom."""
    low, high = deviation * np.sqrt(freedom / chdtri(freedom, [_RISK, 1 - _RISK]))
    return low, high


class NoisyOptimumEstimator(NamedTuple):
    cube: UnitCube
    units: Floats
    values: Floats  # 0 at the best feasible one
    feasible: Bools
    failures: Floats  # where they were

    def estimate(self, fair: Bools) -> Estimate:
        best = int(np.where(self.feasible, self.values, np.inf).argmin())
        rows = np.flatnonzero(fair) if np.count_nonzero(fair & self.feasible) >= FEWEST else np.arange(len(fair))
        anchor = self._anchor(rows)
        near = self._nearest(rows, anchor)
        scatters = [self.values[near[:count]] for count in _NEIGHBOURS]
        noise = min(_bounds(float(each.std(ddof=1)), len(each) - 1)[1] for each in scatters)
        measured, pairs = self._between_twins(near[:_CANDIDATES])
        noise = min(noise, _bounds(measured, pairs)[1]) if pairs else noise
        dimensions, fit = self.units.shape[1], None
        if len(near) <= _MAX_FOR_A_PROCESS and dimensions <= _MAX_MODELLED:
            fit = self._process(near, noise)
        elif dimensions <= MAX_DIMENSIONS:
            fit = self._surface(near, noise)
        if fit is not None:
            found, rows = self._lowest(*fit), fit[1]
        elif (pairs or dimensions > MAX_DIMENSIONS) and (crowd := self._crowd(near, measured)):
            found, rows = crowd
        else:
            return self._plain(best)
        # A result that is too good for luck is an outlier if it lies among the others, and a find if it does not.
        lead = found.value - self.values[best]
        if lead > _BEYOND_LUCK * (noise + found.uncertainty) and not self._among(rows, self.units[best][None]):
            return self._plain(best)
        return found

    def _among(self, rows: Ints, units: Floats) -> bool:
        """Whether any of these points lies in the box that the results span."""
        low, high = self.units[rows].min(axis=0), self.units[rows].max(axis=0)
        return bool(((low <= units) & (units <= high)).all(axis=1).any())

    def _crowd(self, near: Ints, noise: float) -> tuple[Estimate, Ints] | None:
        """With no model: the centre of the better half of the nearest results, if noise is most of their scatter."""
        rows = near[: _NEIGHBOURS[-1]]
        low, level, high = np.quantile(self.values[rows], _MIDDLE)
        scatter = (high - low) / 2
        if noise < _DROWNED * scatter:
            return None
        while len(rows) < len(near) and np.median(self.values[near[len(rows) : 2 * len(rows)]]) <= level + scatter:
            rows = near[: 2 * len(rows)]
        if not self.feasible[rows].all() or self._among(rows, self.failures):
            return None
        better = rows[self.values[rows].argsort(kind="stable")[: len(rows) // 2]]
        centre = self.cube.snap(self.units[better].mean(axis=0, keepdims=True))[0]
        # The centre of a bowl is lower than the results around it, by up to about their scatter.
        return Estimate(centre, float(np.median(self.values[rows])), scatter), rows

    def _between_twins(self, near: Ints) -> tuple[float, int]:
        """The noise at points that were evaluated about twice, and how many pairs show it."""
        gaps = squareform(pdist(self.units[near]))
        np.fill_diagonal(gaps, np.inf)
        partners, least = gaps.argmin(axis=1), gaps.min(axis=1)
        twins = np.flatnonzero((least <= _TWINS * np.median(least)) & (partners > np.arange(len(near))))[:_PAIRS]
        if not len(twins):
            return math.inf, 0
        differences = self.values[near[twins]] - self.values[near[partners[twins]]]
        return float(np.sqrt(np.mean(differences**2) / 2)), len(twins)

    def _plain(self, row: int) -> Estimate:
        """With no model that fits: a result itself, its value drawn towards those of its nearest neighbours."""
        values = self.values[self._nearest(np.arange(len(self.values)), row)[: _NEIGHBOURS[0]]]
        return Estimate(self.units[row], max(float(np.median(values)), self.values[row]), float(values.std(ddof=1)))

    def _nearest(self, rows: Ints, origin: int) -> Ints:
        steps = self.units[rows] - self.units[origin]
        return rows[np.einsum("ij,ij->i", steps, steps).argsort(kind="stable")]

    def _anchor(self, rows: Ints) -> int:
        """A good result among good neighbours, which is less likely to be a fluke than the best."""
        feasible = rows[self.feasible[rows]]
        contenders = [*feasible[self.values[feasible].argsort(kind="stable")[:_CONTENDERS]], *feasible[-_CONTENDERS:]]
        count = min(_NEIGHBOURS[-1], 1 + len(rows) // _CONTENDERS)
        ranks = np.sort(self.values).searchsorted(self.values)  # which no outlier can sway
        return int(min(contenders, key=lambda row: ranks[self._nearest(rows, row)[:count]].mean()))

    def _process(self, near: Ints, noise: float) -> tuple[_Model, Ints] | None:
        rows = near[(self.values[near] <= _OUTLIER) | (near == near[0])]
        process = GaussianProcess(self.units[rows], self.values[rows], self.cube.parameter_index, noisy=True).learn(
            _PROCESS_STEPS
        )
        return (process, rows) if process.noise <= noise else None

    def _surface(self, near: Ints, noise: float) -> tuple[_Model, Ints] | None:
        """Each neighbourhood is measured in the shape of the one before, so that it follows a narrow valley."""
        origin, fit, most = self.units[near[0]], None, noise
        size = _POINTS_PER_TERM * terms(len(origin))
        rows = near[:size]
        while size <= len(near):
            rows = near[Whitening(self.units[rows]).distances(self.units[near], origin).argsort(kind="stable")[:size]]
            surface = QuadraticRegression(self.units[rows], self.values[rows])
            low, high = _bounds(surface.noise, surface.freedom)
            if low <= noise and surface.noise <= most and self.feasible[rows].any():
                fit, noise = (surface, rows), min(noise, high)
            elif low > _HOPELESS * noise:
                break
            size = min(math.ceil(_GROWTH * size), max(len(near), size + 1))
        return fit

    def _lowest(self, model: _Model, rows: Ints) -> Estimate:
        """Where the model is surely lowest: at a result, or between them if no trouble has been seen nearby."""
        candidates = self.units[rows[self.feasible[rows]][:_CANDIDATES]]
        means, errors = model.predict(candidates)
        candidates = candidates[(means + _CAUTION * errors).argsort(kind="stable")]
        low, high = self.units[rows].min(axis=0), self.units[rows].max(axis=0)
        if self.feasible[rows].all() and not self._among(rows, self.failures):
            between = np.array([candidates[:count].mean(axis=0) for count in _AVERAGES])
            if isinstance(model, QuadraticRegression):
                downhill = model.downhill().clip(low, high)
                between = np.vstack((between, downhill[model.predict(downhill)[1] <= _SUPPORTED * model.noise]))
            parameter_index = self.cube.parameter_index
            floats = (self.cube.problem.levels == 0) & (np.bincount(parameter_index)[parameter_index] == 1)
            between = self.cube.snap(np.where(floats, between, candidates[0]))
            candidates = np.vstack((candidates[:1], between))
        means, errors = model.predict(candidates)
        best = (means + _CAUTION * errors).argmin()
        # A model that dips below the results nearest to its minimum promises too much.
        steps = Whitening(self.units[rows]).distances(self.units[rows], candidates[best])
        nearest = rows[steps.argsort(kind="stable")[: max(_NEIGHBOURS[1], len(rows) // _CHECKED)]]
        excess = max(0.0, float(np.mean(self.values[nearest] - model.predict(self.units[nearest])[0])))
        return Estimate(candidates[best], float(means[best]) + excess, math.hypot(errors[best], excess))
