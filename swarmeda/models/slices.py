"""What a model of the job expects when one or two parameters move, and the others stay at the best point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.models.analysis import AnalysisModel
from swarmeda.space import Axis

_STOPS = 41  # along a range
_MAX_CHOICES = 100


def slice_along(surface: AnalysisModel, index: int) -> tuple[list[Any], Floats, Floats]:
    """Values of the parameter at this place in the space, and the mean and the deviation at each."""
    axis = surface.space.axes[index]
    stops = _stops(axis)
    return axis.show(stops), *surface.predict(_moved(surface, [index], stops[:, None]))


def contour(surface: AnalysisModel, across: int, up: int) -> tuple[list[Any], list[Any], Floats]:
    """Values of both parameters, and the means, with a row for each value of the second."""
    first, second = surface.space.axes[across], surface.space.axes[up]
    xs, ys = _stops(first), _stops(second)
    grid = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    return first.show(xs), second.show(ys), surface.mean(_moved(surface, [across, up], grid)).reshape(len(ys), len(xs))


def _stops(axis: Axis) -> Floats:
    if axis.choices is not None:
        return np.arange(min(axis.levels, _MAX_CHOICES), dtype=float)
    return np.unique(axis.decode(np.linspace(*axis.box(), _STOPS)[:, None]))


def _moved(surface: AnalysisModel, indices: Sequence[int], stops: Floats) -> Floats:
    """The best point with these settings. Where they are idle in it, the best in which they are not."""
    awake = surface.space.active(surface.params)[:, indices].sum(axis=1)
    params = np.tile(surface.params[awake.argmax()], (len(stops), 1))
    params[:, indices] = stops
    return surface.cube.to_unit(surface.space.encode(params))
