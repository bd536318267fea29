"""The results that a search for a front breeds from."""

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.pareto import scaled, spread_out, undominated
from swarmeda.core.state import Stateful
from swarmeda.operators.fronts.gains import gains, separations

_MAX_NUMBERS = 30_000  # in all of its rows, which are part of every snapshot
_SLACK = 1.15  # a front is thinned only when it is this much too large, since thinning compares all pairs
_FARTHEST = 1e6  # in spans of the front; squares of it are finite
# A member that gains less than this in one objective for each unit that it loses in the others is a stray. It stays,
# but does not stretch the scale.
_MIN_TRADE = 1e-3
_RIVALS = 4  # in a tournament for the loneliest member
_END_SHARE = 0.15  # of the leaders


class Elite(Stateful):
    """The first `size` rows are the front. While they are few, the next best follow: the feasible first, by rank."""

    saved = ("points", "objectives", "constraints", "size", "ideal", "nadir")

    def __init__(self, dimensions: int, objectives: int, constraints: int, fewest: int, most: int) -> None:
        self.fewest, self.most = fewest, max(fewest, min(most, _MAX_NUMBERS // (dimensions + constraints)))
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

    def gains(self, objectives: Floats, constraints: Floats) -> Floats:
        """What each of these results would add by itself."""
        good = np.isfinite(objectives).all(axis=1) & (constraints <= 0).all(axis=1)
        added = np.zeros(len(objectives))
        if good.any() and self.size:  # without a front there is no scale
            added[good] = gains(self.scale(objectives[good]), self.front, 1.1)
        return added

    def add(self, points: Floats, objectives: Floats, constraints: Floats) -> None:
        # The new come first, so that they win ties and the search drifts across a plateau.
        points = np.vstack((points, self.points))
        objectives, constraints = np.vstack((objectives, self.objectives)), np.vstack((constraints, self.constraints))
        excess, valued = violations(constraints), np.isfinite(objectives).all(axis=1)
        left = np.flatnonzero((excess == 0) & valued)
        ranks: list[Ints] = []
        while len(left) and sum(map(len, ranks)) < self.fewest:
            best = undominated(objectives[left])
            ranks, left = [*ranks, left[best]], left[~best]
        if valued.any():
            layers = [ranks[0], np.concatenate(ranks), valued] if ranks else [valued]
            self._rescale([objectives[rows] for rows in layers])
        if ranks and len(ranks[0]) > _SLACK * self.most:
            ranks[0] = ranks[0][_thinned(self.scale(objectives[ranks[0]]), self.most)]
        self.size = len(ranks[0]) if ranks else 0
        infeasible = np.flatnonzero((excess > 0) & np.isfinite(excess))
        kept = np.concatenate((*ranks, infeasible[excess[infeasible].argsort(kind="stable")]))
        kept = kept[: max(self.fewest, self.size)]
        self.points, self.objectives, self.constraints = points[kept], objectives[kept], constraints[kept]

    def leaders(self, rng: np.random.Generator, count: int) -> Ints:
        """Rows to search around: lonely members, the front's ends, and the runners-up while there are any."""
        rows = (len(self.points) * rng.random(count) ** 3).astype(np.int64)
        if self.size < 2:
            return rows
        front, rivals = self.front, rng.integers(self.size, size=(count, _RIVALS))
        distinct, places = np.unique(rivals, return_inverse=True)
        room = separations(front[distinct], front)
        room[np.arange(len(distinct)), distinct] = np.inf
        lonely = rivals[np.arange(count), room.min(axis=1)[places.reshape(rivals.shape)].argmax(axis=1)]
        ends = _ends(front)[rng.integers(front.shape[1], size=count)]
        return np.where(rows >= self.size, rows, np.where(rng.random(count) < _END_SHARE, ends, lonely))

    def _rescale(self, layers: list[Floats]) -> None:
        """By the first of these growing sets. In an objective in which it has no extent yet, the next one serves."""
        front = layers[0]
        self.ideal, self.nadir = front.min(axis=0), front.max(axis=0)
        sound = front[undominated(_traded(self.scale(front)))]
        for layer in (*layers[::-1], sound):
            worst = np.maximum(layer.max(axis=0), self.ideal + (self.ideal - layer.min(axis=0)))
            self.nadir = np.where((worst > self.ideal) & np.isfinite(worst), worst, self.nadir)


def violations(constraints: Floats) -> Floats:
    """Each constraint counts in shares of its worst violation here, so that its unit is no matter. NaN if unknown."""
    excess = np.maximum(constraints, 0)
    worst = np.where(np.isfinite(excess), excess, 0).max(axis=0, initial=0)
    return np.maximum(excess / np.where(worst > 0, worst, 1), 1e-300 * (excess > 0)).sum(axis=1)


def _traded(front: Floats) -> Floats:
    return front + _MIN_TRADE * front.sum(axis=1, keepdims=True)


def _ends(front: Floats) -> Ints:
    return _traded(front).argmin(axis=0)


def _thinned(front: Floats, count: int) -> Ints:
    """Drops the member that adds least, again and again. The ends stay."""
    if len(front) > 2 * count:  # too many to compare in pairs
        rows = np.sort(spread_out(front, 2 * count, _ends(front)))
        return rows[_thinned(front[rows], count)]
    room = separations(front, front)
    np.fill_diagonal(room, np.inf)
    room[_ends(front)] = np.inf
    nearest, least, kept = room.argmin(axis=1), room.min(axis=1), np.ones(len(front), bool)
    for _ in range(len(front) - count):
        dropped = len(front) - 1 - least[::-1].argmin()  # the oldest of equals
        kept[dropped], least[dropped], room[:, dropped] = False, np.inf, np.inf
        stale = np.flatnonzero((nearest == dropped) & kept)
        nearest[stale], least[stale] = room[stale].argmin(axis=1), room[stale].min(axis=1)
    return np.flatnonzero(kept)
