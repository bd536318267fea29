"""A bounded Pareto archive, from which a search with several objectives selects its parents.

Results are ranked by feasibility and then by non-dominated sorting, as in NSGA-II (Deb and others 2002). A front that
is too large loses its most crowded points. Objectives are scaled between the ideal and the nadir point.
"""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.pareto import scaled, spread_out, undominated
from swarmeda.core.state import Stateful
from swarmeda.operators.fronts.indicators import hypervolume_improvement, shifted_distances
from swarmeda.tuning.models import ParetoSwarmTuning as Tuned

_MAX_NUMBERS = 30_000  # in all of its rows, which are part of every snapshot
_SLACK = 1.15  # a front is truncated only when it is this much too large, since that compares all pairs
_FARTHEST = 1e6  # in spans of the front; squares of it are finite
# A member that gains less than this in one objective for each unit that it loses in the others is nearly dominated.
# It stays in the archive, but does not set the nadir point (alpha-dominance, Ikeda and others 2001).
_MIN_TRADE = 1e-3


class ParetoArchive(Stateful):
    """The first `size` rows are the front. While they are few, the next best follow: the feasible first, by rank."""

    saved = ("points", "objectives", "constraints", "size", "ideal", "nadir")

    def __init__(self, dimensions: int, objectives: int, constraints: int, min_size: int, max_size: int) -> None:
        self.min_size, self.max_size = (
            min_size,
            max(min_size, min(max_size, _MAX_NUMBERS // (dimensions + constraints))),
        )
        self.points: Floats = np.empty((0, dimensions))
        self.objectives: Floats = np.empty((0, objectives))
        self.constraints: Floats = np.empty((0, constraints))
        self.size = 0
        self.ideal, self.nadir = np.zeros(objectives), np.ones(objectives)

    @property
    def front(self) -> Floats:
        return self.scale(self.objectives[: self.size])

    def scale(self, objectives: Floats) -> Floats:
        return scaled(objectives, self.ideal, self.nadir).clip(-_FARTHEST, _FARTHEST)

    def hypervolume_improvement(self, objectives: Floats, constraints: Floats) -> Floats:
        """What each of these results would add by itself."""
        good = np.isfinite(objectives).all(axis=1) & (constraints <= 0).all(axis=1)
        added = np.zeros(len(objectives))
        if good.any() and self.size:  # without a front there is no scale
            added[good] = hypervolume_improvement(self.scale(objectives[good]), self.front, 1.1)
        return added

    def add(self, points: Floats, objectives: Floats, constraints: Floats) -> None:
        # The new come first, so that they win ties and the search drifts across a plateau.
        points = np.vstack((points, self.points))
        objectives, constraints = np.vstack((objectives, self.objectives)), np.vstack((constraints, self.constraints))
        excess, valued = violations(constraints), np.isfinite(objectives).all(axis=1)
        left = np.flatnonzero((excess == 0) & valued)
        ranks: list[Ints] = []
        while len(left) and sum(map(len, ranks)) < self.min_size:
            best = undominated(objectives[left])
            ranks, left = [*ranks, left[best]], left[~best]
        if valued.any():
            layers = [ranks[0], np.concatenate(ranks), valued] if ranks else [valued]
            self._rescale([objectives[rows] for rows in layers])
        if ranks and len(ranks[0]) > _SLACK * self.max_size:
            ranks[0] = ranks[0][_truncate(self.scale(objectives[ranks[0]]), self.max_size)]
        self.size = len(ranks[0]) if ranks else 0
        infeasible = np.flatnonzero((excess > 0) & np.isfinite(excess))
        kept = np.concatenate((*ranks, infeasible[excess[infeasible].argsort(kind="stable")]))
        kept = kept[: max(self.min_size, self.size)]
        self.points, self.objectives, self.constraints = points[kept], objectives[kept], constraints[kept]

    def leaders(self, rng: np.random.Generator, count: int) -> Ints:
        """Rows to search around: uncrowded points, the front's extremes, and the next best while the front is small."""
        rows = (len(self.points) * rng.random(count) ** 3).astype(np.int64)
        if self.size < 2:
            return rows
        front, rivals = self.front, rng.integers(self.size, size=(count, Tuned.TOURNAMENT_SIZE))
        distinct, places = np.unique(rivals, return_inverse=True)
        distances = shifted_distances(front[distinct], front)
        distances[np.arange(len(distinct)), distinct] = np.inf
        least_crowded = rivals[np.arange(count), distances.min(axis=1)[places.reshape(rivals.shape)].argmax(axis=1)]
        extremes = _extremes(front)[rng.integers(front.shape[1], size=count)]
        return np.where(
            rows >= self.size, rows, np.where(rng.random(count) < Tuned.EXTREME_SHARE, extremes, least_crowded)
        )

    def _rescale(self, layers: list[Floats]) -> None:
        """Sets the ideal and the nadir from the first of these nested sets. Where it has no extent, from the next."""
        front = layers[0]
        self.ideal, self.nadir = front.min(axis=0), front.max(axis=0)
        proper = front[undominated(_alpha_transform(self.scale(front)))]
        for layer in (*layers[::-1], proper):
            worst = np.maximum(layer.max(axis=0), self.ideal + (self.ideal - layer.min(axis=0)))
            self.nadir = np.where((worst > self.ideal) & np.isfinite(worst), worst, self.nadir)


def violations(constraints: Floats) -> Floats:
    """Each row's total. A constraint is divided by its largest violation, to remove its unit. NaN if unknown."""
    excess = np.maximum(constraints, 0)
    worst = np.where(np.isfinite(excess), excess, 0).max(axis=0, initial=0)
    return np.maximum(excess / np.where(worst > 0, worst, 1), 1e-300 * (excess > 0)).sum(axis=1)


def _alpha_transform(front: Floats) -> Floats:
    return front + _MIN_TRADE * front.sum(axis=1, keepdims=True)


def _extremes(front: Floats) -> Ints:
    return _alpha_transform(front).argmin(axis=0)


def _truncate(front: Floats, count: int) -> Ints:
    """The rows that are left when the most crowded one is removed repeatedly. The extremes always stay."""
    if len(front) > 2 * count:  # too many to compare in pairs
        rows = np.sort(spread_out(front, 2 * count, _extremes(front)))
        return rows[_truncate(front[rows], count)]
    distances = shifted_distances(front, front)
    np.fill_diagonal(distances, np.inf)
    distances[_extremes(front)] = np.inf
    nearest, least, kept = distances.argmin(axis=1), distances.min(axis=1), np.ones(len(front), bool)
    for _ in range(len(front) - count):
        dropped = len(front) - 1 - least[::-1].argmin()  # the oldest of equals
        kept[dropped], least[dropped], distances[:, dropped] = False, np.inf, np.inf
        stale = np.flatnonzero((nearest == dropped) & kept)
        nearest[stale], least[stale] = distances[stale].argmin(axis=1), distances[stale].min(axis=1)
    return np.flatnonzero(kept)
