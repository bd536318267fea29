"""The latest results, in small numbers. A model of all pairs of items needs more of them than the history holds."""

import numpy as np

from swarmeda.core.arrays import Bools, Floats, Ints
from swarmeda.core.scores import failed
from swarmeda.core.state import Stateful
from swarmeda.models.penalties import penalties_as_failures
from swarmeda.operators.moves import Rounded
from swarmeda.operators.neighbourhood import Neighbourhood

_MAX_BYTES = 600_000  # it is part of every snapshot
_MIN_ROWS, _MAX_ROWS = 50, 4000
_MAX_CONSTRAINTS = 32  # the others share the last column, which holds the largest of them


class Archive(Stateful):
    saved = ("points", "values", "keys", "parents", "seen", "read")

    def __init__(self, neighbourhood: Neighbourhood) -> None:
        self.neighbourhood, self.problem = neighbourhood, neighbourhood.problem
        self.points: Rounded = np.empty((0, self.problem.dimensions), neighbourhood.dtype)
        # The objectives, which are NaN for a failure, and then the constraints.
        self.values: Floats = np.empty((0, self.problem.objectives + min(self.problem.constraints, _MAX_CONSTRAINTS)))
        self.keys: Floats = np.empty(0)  # a hash of each point
        self.parents: Ints = np.empty(0, np.int64)  # whose neighbour each is: a number counted as `seen`, or -1
        self.seen = 0  # results that it has held
        self.read = 0  # the history's count at the latest update. The history may have dropped some before that
        row_bytes = self.points.itemsize * self.points.shape[1] + self.values.itemsize * (self.values.shape[1] + 2)
        self.capacity = min(max(_MAX_BYTES // row_bytes, _MIN_ROWS), _MAX_ROWS)
        self._multipliers = np.random.default_rng(0).integers(2**30, size=self.problem.dimensions).astype(float)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def first(self) -> int:
        """The number of its oldest result."""
        return self.seen - len(self)

    def update(self, parent: int = -1) -> None:
        """Reads the results that are new in the history, whoever asked for them."""
        history = self.problem.history
        new, self.read = min(history.count - self.read, len(history)), history.count
        if new <= 0:
            return
        self.seen += new
        objectives, constraints = history.latest(new)
        lost = failed(penalties_as_failures(self.problem, history.scores[-new:])) & ~history.outside[-new:]
        if constraints.shape[1] > _MAX_CONSTRAINTS:
            own, others = np.hsplit(constraints, [_MAX_CONSTRAINTS - 1])
            constraints = np.column_stack((own, others.max(axis=1)))
        values = np.column_stack((np.where(lost[:, None], np.nan, objectives), constraints))
        points = self.problem.round(history.points[-new:]).astype(self.points.dtype)
        self.points = np.concatenate((self.points, points))[-self.capacity :]
        self.values = np.concatenate((self.values, values))[-self.capacity :]
        self.keys = np.concatenate((self.keys, self.keys_of(points)))[-self.capacity :]
        self.parents = np.concatenate((self.parents, np.full(new, parent)))[-self.capacity :]

    def number_of(self, point: Rounded) -> int:
        """Of its latest result, or -1."""
        rows = np.flatnonzero(self.keys == self.keys_of(point[None]))
        return int(rows[-1]) + self.first if len(rows) else -1

    def keys_of(self, points: Rounded) -> Floats:
        return np.asarray((points * self._multipliers).sum(axis=1))

    def is_new(self, points: Rounded, taken: Rounded, repeats: bool = False) -> Bools:
        """Whether each is the first of its kind, not among those `taken`, and unless `repeats` not in the archive."""
        keys = self.keys_of(points)
        known = np.sort(np.concatenate(([np.inf], self.keys_of(taken), () if repeats else self.keys)))
        first = np.zeros(len(keys), bool)
        first[np.unique(keys, return_index=True)[1]] = True
        return np.asarray(first & (known[known.searchsorted(keys)] != keys))
