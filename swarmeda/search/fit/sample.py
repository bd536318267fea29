"""Picks the evaluations from which the report of a fit is made: the best one, and some around it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.scores import make_scores
from swarmeda.search.results import Results
from swarmeda.space import Space
from swarmeda.space.axis import FloatAxis, GridAxis
from swarmeda.spec.job import JobSpec
from swarmeda.tuning.fits import ReportTuning as Tuned

MAX_FLOATS = 200  # beyond this, the report has no errors
_DISTANCES = (1e-10, 0.5)  # from the best point, in ranges
_USUAL_ROWS, _USUAL_NUMBERS, _MAX_NUMBERS = 150, 4_000_000, 25_000_000  # of the series that are read
_MAX_IN_SHELL = 2000


class FloatScale:
    """The floats that exist at a point, from 0 to 1 on their linear or log scales."""

    def __init__(self, space: Space, params: Floats) -> None:
        active = space.active(params[None])[0]
        is_float = [type(axis) in (FloatAxis, GridAxis) and axis.low < axis.high for axis in space.axes]
        self.columns = np.flatnonzero(active & is_float)
        self.axes = [space.axes[column] for column in self.columns]
        self.labels = [space.labels[column] for column in self.columns]
        self.names = self.labels if space.names else [f"x[{label}]" for label in self.labels]  # for sentences
        self._is_log = np.array([axis.log for axis in self.axes], bool)
        self.low, self.high = np.array([(axis.low, axis.high) for axis in self.axes], float).reshape(-1, 2).T
        self._start, self._span = self._position(self.low), self._position(self.high) - self._position(self.low)

    def units(self, params: Floats) -> Floats:
        return (self._position(params[..., self.columns]) - self._start) / self._span

    def values(self, units: Floats) -> Floats:
        positions = self._start + units * self._span
        return np.exp(positions, where=self._is_log, out=positions)

    def slopes(self, params: Floats) -> Floats:
        """Of `values`."""
        return self._span * np.where(self._is_log, params[self.columns], 1)

    def _position(self, values: Floats) -> Floats:
        return np.log(values, where=self._is_log, out=values.astype(float))


class FitSample(NamedTuple):
    near: Results  # with their series. The first is the best
    params: Floats  # of all feasible results
    values: Floats


def sample_fit(
    spec: JobSpec, rows: Results, with_series: Callable[[Results], Results] = lambda rows: rows
) -> FitSample | None:
    """None if no evaluation has succeeded. `with_series` adds the series to rows that come without them."""
    schema = spec.metric_schema
    assert schema.observations is not None
    scores = make_scores(rows.values, schema.constraints(rows.values, rows.others))
    usable = np.isfinite(scores) & ~(rows.having("excluded") | rows.having("outside") | rows.having("stopped_at_step"))
    if not usable.any():
        return None
    rows, scores = rows.pick(usable), scores[usable]
    best = int(scores.argmin())
    scale, length = FloatScale(spec.search_space, rows.params[best]), len(schema.observations)
    same_others = np.delete(rows.params == rows.params[best], scale.columns, axis=1).all(axis=1)
    steps = (scale.units(rows.params) - scale.units(rows.params[best])) * same_others[:, None]
    count = max(min(_USUAL_ROWS, _USUAL_NUMBERS // length), min(4 * len(scale.axes) + 20, _MAX_NUMBERS // length))
    around = _spread(steps, count if len(scale.axes) <= MAX_FLOATS else 0)
    feasible = scores.real == 0
    return FitSample(with_series(rows.pick(np.append(best, around))), rows.params[feasible], rows.values[feasible])


def _spread(steps: Floats, count: int) -> Ints:
    """Rows in all directions and at all distances, because near ones show the noise and far ones the curvature."""
    distances = np.linalg.norm(steps, axis=1)
    rows = np.flatnonzero((distances > _DISTANCES[0]) & (distances < _DISTANCES[1]))
    if len(rows) <= count:
        return rows
    shells, costs = np.rint(np.log10(distances[rows] / Tuned.BEST_DISTANCE)), np.full(len(rows), np.inf)
    for shell in np.unique(shells):
        places = np.flatnonzero(shells == shell)[:_MAX_IN_SHELL]
        directions, closeness = steps[rows[places]] / distances[rows[places], None], np.full(len(places), -1.0)
        for rank in range(min(count, len(places))):
            pick = closeness.argmin()  # the direction that is furthest from those already picked
            costs[places[pick]] = (rank + 1) * (1 + abs(shell))
            closeness = np.maximum(closeness, directions @ directions[pick])
            closeness[pick] = np.inf
    return rows[costs.argsort(kind="stable")[:count]]
