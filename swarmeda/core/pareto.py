"""Pareto dominance and hypervolume. Each row holds one point's objectives, which are finite and are to be minimized."""

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints

MAX_OBJECTIVES = 10
_SPREAD_ROWS = 100


def undominated(objectives: Floats) -> Bools:
    """Which rows no other row matches in all objectives and beats in one. Equal rows are all kept, or all dropped."""
    if len(objectives) < 2:
        return np.ones(len(objectives), bool)
    import moocore  # a tenth of a second that jobs with one objective need not spend

    return moocore.is_nondominated(objectives, keep_weakly=True)


def volume(objectives: Floats, reference: float = 0.0) -> float:
    """The exact hypervolume: how much of the space below `reference`, in every objective, the rows dominate."""
    import moocore

    inside = objectives[(objectives < reference).all(axis=1)]
    return float(moocore.hypervolume(inside, ref=np.full(inside.shape[1], reference))) if len(inside) else 0.0


def best_first(objectives: Floats, constraints: Floats) -> Ints:
    """Orders rows by their violation, and then by non-dominated sorting. Here a number may be NaN, for not known.

    The front starts with a sample that is spread along it.
    """
    excess = np.fmax(constraints, 0)
    violations = (excess / np.maximum(excess.max(axis=0, initial=0), 1e-300)).sum(axis=1)
    objectives = objectives[:, ~np.isnan(objectives).all(axis=0)]
    if objectives.shape[1] < 2:
        return np.lexsort((*objectives.T, violations))
    import moocore

    objectives = np.where(np.isnan(objectives), np.nanmax(objectives, axis=0), objectives)
    layers, least = np.zeros(len(objectives)), np.flatnonzero(violations == violations.min())
    layers[least] = moocore.pareto_rank(objectives[least])
    front = least[layers[least] == layers[least].min()]
    units = scaled(objectives[front], objectives[front].min(axis=0), objectives[front].max(axis=0))
    spread = front[spread_out(units, _SPREAD_ROWS, units.argmin(axis=0))]
    layers[spread] = np.arange(-len(spread), 0)
    return np.lexsort((layers, violations))


def scaled(objectives: Floats, low: Floats, high: Floats) -> Floats:
    """0 at `low` and 1 at `high`. Everything is halved first, so that no difference overflows."""
    span = high / 2 - low / 2
    return (objectives / 2 - low / 2) / np.where(span > 0, span, 1)


def spread_out(points: Floats, count: int, first: Ints) -> Ints:
    """`count` distinct rows: the `first`, and then always the one that is farthest from those already taken."""
    columns = np.ascontiguousarray(points.T)
    taken: list[int] = list(dict.fromkeys(first.tolist()))[:count]
    distances = np.full(len(points), np.inf)
    for step in range(min(count, len(points))):
        if step == len(taken):
            taken.append(int(distances.argmax()))
        steps = columns - columns[:, taken[step], None]
        np.minimum(distances, np.einsum("ij,ij->j", steps, steps), out=distances)
        distances[taken[step]] = -1
    return np.array(taken, np.int64)
