"""Finds the bounds on which the best result presses.

To lie at a bound is not enough, since a parameter that has no effect often ends there. The results must also get worse
with their distance from it. The test is Spearman's partial rank correlation, given how far each result is from the
best in the other parameters.
"""

import math
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.search.advice.sample import Sample, to_units
from swarmeda.space import Axis, Space
from swarmeda.space.axis import IntAxis
from swarmeda.space.compound import Arrangement
from swarmeda.tuning.advice import BoundAdviceTuning as Tuned

_MAX_TESTED = 20  # bounds


class Bound(NamedTuple):
    name: str
    column: int  # of the params. A list has several
    side: Literal["low", "high"]


def near_bounds(space: Space, best: Floats) -> list[Bound]:
    """Those that the best is close to. A number with one or two values is always at a bound, and is left out."""
    found, is_active = [], space.active(best[None])[0].tolist()
    for name, kind in space.parameters.items():
        own = space.columns[name]
        axis = space.axes[own.start]
        if is_active[own.start] and not (isinstance(kind, Arrangement) or axis.choices or axis.levels in (1, 2)):
            for side in ("low", "high"):
                is_near = _distances(axis, best[own], side) <= Tuned.NEAR
                found += [Bound(name, own.start + entry, side) for entry in np.flatnonzero(is_near).tolist()]
    return found[:_MAX_TESTED]


def pressed_bounds(space: Space, best: Floats, near: list[Bound], sample: Sample) -> list[dict[str, Any]]:
    """As `Advice` describes them."""
    advice: dict[tuple[str, str], dict[str, Any]] = {}
    for name, column, side in near:
        if (name, side) not in advice and _presses(space, best, Bound(name, column, side), sample):
            axis = space.axes[column]
            bound, proposed = getattr(axis, side), _wider(axis, side)
            text = (
                f"the best result presses on the {'lower' if side == 'low' else 'upper'} bound of parameter {name}, "
                f"{bound:.15g}: if it can go further, widen that to {proposed:.15g}"
            )
            if math.isfinite(proposed) and proposed != bound:
                advice[name, side] = {
                    "kind": "bound",
                    "text": text,
                    "parameter": name,
                    "side": side,
                    "proposed": proposed,
                }
    return list(advice.values())


def _distances(axis: Axis, params: Floats, side: str) -> Floats:
    """From that end of its values, as shares of its range."""
    ends = np.array([axis.low, axis.at_level(np.array([math.inf]))[0]], float)
    low, high = axis.position(ends) / 2
    shares = (axis.position(params.clip(*ends)) / 2 - low) / (high - low)
    return np.asarray(shares if side == "low" else 1 - shares)


def _presses(space: Space, best: Floats, bound: Bound, sample: Sample) -> bool:
    rows = np.flatnonzero(sample.feasible & space.active(sample.params)[:, bound.column])
    fewest = Tuned.MIN_RESULTS + Tuned.RESULTS_PER_PARAMETER * min(len(space.axes), _MAX_TESTED)
    if len(rows) < fewest:
        return False
    axis, values = space.axes[bound.column], sample.values[rows]
    distances = _distances(axis, sample.params[rows, bound.column], bound.side)
    own, leaders = _distances(axis, best[[bound.column]], bound.side)[0], distances[values.argsort()[: Tuned.LEADERS]]
    has_settled_short = own > 1e-9 + 2 * np.ptp(leaders)
    if has_settled_short or np.median(leaders) > Tuned.NEAR:
        return False
    offsets = sample.units[rows] - to_units(space, best[None])
    offsets[:, space.coordinates_of(slice(bound.column, bound.column + 1))] = 0
    elsewhere = (offsets * offsets).sum(axis=1)
    # A search that has found the bound stays there, and its later results only dilute what the first ones show.
    counts = {max(len(rows) >> halvings, fewest) for halvings in range(Tuned.HALVINGS + 1)}
    return any(_t_statistic(distances[:count], values[:count], elsewhere[:count]) > Tuned.MIN_T for count in counts)


def _t_statistic(distances: Floats, values: Floats, elsewhere: Floats) -> float:
    count = len(values)
    given = np.column_stack((np.ones(count), _ranks(elsewhere)))
    ranks = np.column_stack((_ranks(distances), _ranks(values)))
    rest = ranks - given @ np.linalg.lstsq(given, ranks, rcond=None)[0]
    (first, product), (_, second) = rest.T @ rest
    if min(first, second) < 1:  # one of the two does not vary
        return 0.0
    return float(product * math.sqrt((count - 4) / max(first * second - product**2, 1e-9)))


def _ranks(numbers: Floats) -> Floats:
    """Equal numbers share their mean rank."""
    ordered = np.sort(numbers)
    return (ordered.searchsorted(numbers, "left") + ordered.searchsorted(numbers, "right")) / 2


def _wider(axis: Axis, side: str) -> float:
    """Further out by half the range, on the axis's own scale and steps. Towards 0, it goes only half of the way."""
    direction, bound = (-1 if side == "low" else 1), getattr(axis, side)
    if axis.log:
        wider = bound * min(max(math.sqrt(axis.high / axis.low), 2), 100) ** direction
        return max(round(wider), 1) if isinstance(axis, IntAxis) else float(f"{wider:.2g}")
    by = (axis.high - axis.low) / 2
    if direction * bound < 0:
        by = min(by, abs(bound) / 2)
    if axis.step:
        step = Decimal(str(axis.step))
        exact = Decimal(str(bound)) + direction * step * max(int(Decimal(by) / step), 1)
        return int(exact) if isinstance(axis, IntAxis) else float(exact)
    return round(bound + direction * by, 1 - math.floor(math.log10(by or 1)))
