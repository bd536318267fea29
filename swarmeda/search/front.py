"""The results that no other dominates, their hypervolume, and the balanced point among them."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats, Ints
from swarmeda.core.pareto import scaled, spread_out, undominated
from swarmeda.core.state import Stateful
from swarmeda.search.hypervolume import Measure, cleared, is_cheaper_afresh, neighbours
from swarmeda.search.members import Members, dominance

# A continuous front can be filled in for ever, so `patience` overlooks gains until they add up to this share of the
# box that the front spans.
_NOTABLE_GAIN = 1e-4


@dataclass
class _Balance:
    ideal: Floats
    nadir: Floats
    rank: tuple[float, float, int]  # of the balanced point: its worst scaled objective, their sum, and its id


class Front(Stateful):
    """Objectives are to be minimized. Nothing but the order of the rows depends on the order in which results come.

    The hypervolume is in the product of the objectives' units. Its reference point is an objective's limit, if it has
    one. Otherwise it is a tenth of the range beyond the worst value that the front has had, and only ever moves out.
    A benchmark fixes it with `frame`, its ideal and reference points, so that runs can be compared.
    """

    saved = ("members", "fallen", "low", "high", "closed_volume", "closed_id", "mark")

    def __init__(self, limits: Floats, frame: tuple[Floats, Floats] | None = None) -> None:
        count = len(limits)
        self.limits = np.asarray(limits if frame is None else frame[1], float)
        self.members = Members(count)
        self.fallen: Floats = np.empty((0, count))  # were members when this generation began, and are no longer
        self.low, self.high = np.full(count, np.inf), np.full(count, -np.inf)  # of all that have been on the front
        # As of the last complete generation:
        self.closed = None if frame is None else Measure.empty(*frame)
        self.closed_volume = 0.0
        self.closed_id = -1
        self.mark = 0.0  # the measure's size when `closed_id` last moved
        # Derived, and so not saved:
        self._current: tuple[Measure, bool] | None = None
        self._balance: _Balance | None = None
        self._neighbours: dict[int, Floats] = {}

    def __len__(self) -> int:
        return self.members.count

    @property
    def ids(self) -> Ints:
        """This, `objectives` and `payload` are views that hold until the next `add`. See `ordered` for an order."""
        return self.members.ids

    @property
    def objectives(self) -> Floats:
        return self.members.columns.T

    @property
    def payload(self) -> Floats:
        return self.members.payload

    @property
    def hypervolume(self) -> float:
        return max(self.closed_volume, self._measure()[0].hypervolume) if len(self) else 0.0

    @property
    def reference(self) -> Floats | None:
        return self._measure()[0].reference if len(self) else None

    @property
    def improved_id(self) -> int:
        """The highest id that raised the hypervolume notably, or -1."""
        if not len(self) or not self._measure()[1]:
            return self.closed_id
        members = self.members
        fresh = np.flatnonzero(members.fresh)
        for row in fresh[np.argsort(-members.ids[fresh])]:
            twins = np.flatnonzero((members.columns == members.columns[:, [row]]).all(axis=0))
            if members.fresh[twins].all() and members.ids[twins].min() == members.ids[row]:
                return max(self.closed_id, int(members.ids[row]))
        return self.closed_id

    def add(self, ids: Ints, objectives: Floats, payload: Floats) -> None:
        """Results that are feasible and did not fail, with distinct ids, and a row of `payload` to keep for each."""
        members = self.members
        lost, lost_before, beaten = members.compare(objectives)
        if len(self.fallen) and lost.any():
            lost_before |= dominance(self.fallen.T, objectives)[0].any(axis=1)
        if lost_before.all():
            return
        # Judged against the last generation's front, the range is the same for any order of this one's results.
        self.low = np.minimum(self.low, objectives[~lost_before].min(axis=0))
        self.high = np.maximum(self.high, objectives[~lost_before].max(axis=0))
        self._current = None
        new = np.flatnonzero(~lost)
        new = new[undominated(objectives[new])]
        if not len(new):
            return
        gone = np.flatnonzero(beaten)
        self._rebalance(ids[new], objectives[new], gone)
        if len(gone):
            self.fallen = np.vstack((self.fallen, self.objectives[gone[~members.fresh[gone]]]))
            members.remove(beaten)
        members.append(ids[new], objectives[new], payload[new])

    def close_generation(self) -> None:
        if not len(self):
            return
        self.closed_volume, self.closed_id = self.hypervolume, self.improved_id
        self.closed, notable = self._measure()
        if notable:
            self.mark = self.closed.size
        self.members.fresh[:] = False
        self.fallen, self._current, self._neighbours = self.fallen[:0], (self.closed, False), {}

    def balanced(self) -> int:
        """The row whose worst objective is best, each scaled from its best to its worst value on the front."""
        return int((self.ids == self._balanced().rank[2]).argmax())

    def ordered(self) -> Ints:
        """All rows, from the best in the first objective to the worst."""
        return np.lexsort((self.ids, *self.members.columns[::-1]))

    def thinned(self, count: int) -> Ints:
        """At most `count` rows, in order and evenly spread, among them the best in each objective."""
        rows = self.ordered()
        if len(rows) <= count:
            return rows
        balance = self._balanced()
        points = scaled(self.objectives[rows], balance.ideal, balance.nadir)
        first = self.objectives[rows].argmin(axis=0)
        if len(self.limits) == 2:  # a line, which equal steps divide more evenly than halving its gaps would
            way = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
            steps = np.interp(np.linspace(0, way[-1], count)[1:-1], way, np.arange(len(way)))
            first = np.append(first, steps.round().astype(np.int64))
        return rows[np.sort(spread_out(points, count, first))]

    def state(self) -> dict[str, Any]:
        return super().state() | {"closed": self.closed and asdict(self.closed)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.closed = state["closed"] and Measure(**state["closed"])
        self._current, self._balance, self._neighbours = None, None, {}

    def _measure(self) -> tuple[Measure, bool]:
        """Of the members, and whether it is notably above the mark."""
        if self._current is None:
            closed = self.closed
            before = np.full(len(self.limits), -np.inf) if closed is None else closed.reference
            reference = np.where(np.isfinite(self.limits), self.limits, cleared(before, self.low, self.high))
            if closed is None or (reference != before).any():
                self._current = Measure.empty(self.low, reference).of(self.objectives), True
            else:
                measure, balance = self._grown(closed), self._balanced()
                box = np.prod(measure.in_units(balance.nadir) - measure.in_units(balance.ideal))
                gained = measure.size - self.mark > _NOTABLE_GAIN * min(float(box), measure.size)
                # Short of the reference point there is no volume yet, and any new member is progress.
                self._current = measure, gained or not measure.size
        return self._current

    def _grown(self, closed: Measure) -> Measure:
        members = self.members
        fresh = np.flatnonzero(members.fresh)
        newcomers = self.objectives[fresh]
        if not len(fresh):
            return closed
        if len(closed.reach):
            return closed.along_rays(newcomers)
        if is_cheaper_afresh(len(self), len(fresh)):
            return closed.of(self.objectives)
        for trial, point in zip(members.ids[fresh].tolist(), newcomers, strict=True):
            if trial not in self._neighbours:
                self._neighbours[trial] = neighbours(members.columns, ~members.fresh, self.fallen, point)
        near = [self._neighbours[trial] for trial in members.ids[fresh].tolist()]
        return closed.beside(np.vstack(near), newcomers)

    def _balanced(self) -> _Balance:
        if self._balance is None:
            ideal, nadir = self.members.columns.min(axis=1), self.members.columns.max(axis=1)
            self._balance = _Balance(ideal, nadir, _best_rank(self.ids, scaled(self.objectives, ideal, nadir)))
        return self._balance

    def _rebalance(self, ids: Ints, objectives: Floats, gone: Ints) -> None:
        """While the front's box stays as it is, only the newcomers can take the balanced point's place."""
        balance, self._balance = self._balance, None
        if balance is None or (objectives < balance.ideal).any() or (objectives > balance.nadir).any():
            return
        if (self.objectives[gone] == balance.nadir).any() or balance.rank[2] in self.ids[gone]:
            return
        balance.rank = min(balance.rank, _best_rank(ids, scaled(objectives, balance.ideal, balance.nadir)))
        self._balance = balance


def _best_rank(ids: Ints, points: Floats) -> tuple[float, float, int]:
    worst = points.max(axis=1)
    rows = np.flatnonzero(worst == worst.min())
    return min((float(worst[row]), sum(points[row].tolist()), int(ids[row])) for row in rows)
