"""Stops hopeless trials, by asynchronous successive halving (Li and others, 2020).

Steps 1, 3, 9, 27, … are rungs. A trial goes on past one only if it is in the best third of those that got there.
"""

import math
from statistics import median

from swarmeda.core.state import Stateful

_REDUCTION = 3  # rungs lie this far apart, and one trial in so many passes each
_MAX_COMPARED, _MAX_FINISHERS = 500, 20  # the latest at each rung
# As shares of a whole run. Earlier values say little of the end, and a later stop saves too little to lose the result.
_EARLIEST, _LATEST = 0.01, 0.5


class EarlyStop(Stateful):
    """All values are to be minimized."""

    saved = ("rungs", "finishers", "arrivals", "steps", "length")

    def __init__(self) -> None:
        self.rungs: dict[str, list[float]] = {}  # the values with which trials arrived at each
        self.finishers: dict[str, list[list[float]]] = {}  # by rung: such a value, and the trial's last
        self.arrivals: dict[str, dict[str, float]] = {}  # of each open trial, by rung
        self.steps: dict[str, int] = {}  # the latest of each open trial
        self.length = 0  # in steps, of the longest trial that ended well

    def is_hopeless(self, trial: int, step: int, value: float) -> bool:
        """A trial is judged only on its first report at each rung."""
        if step <= self.steps.get(str(trial), 0):
            return False
        self.steps[str(trial)] = step
        rung, arrivals = _rung(step), self.arrivals.setdefault(str(trial), {})
        if rung in arrivals:
            return False
        arrivals[rung] = value
        compared = self.rungs[rung] = [*self.rungs.get(rung, [])[1 - _MAX_COMPARED :], value]
        if len(compared) < _REDUCTION or not _EARLIEST * self.length <= step <= _LATEST * self.length:
            return False
        return value > sorted(compared)[len(compared) // _REDUCTION - 1]

    def guess(self, step: int, value: float) -> float:
        """Where a stopped trial would have ended, going by those that did. Its own value would look like a cliff."""
        if not (pairs := self.finishers.get(_rung(step))):
            return value
        if value > 0 and all(then > 0 and last > 0 for then, last in pairs):  # a loss falls by a factor
            guess = value * median(last / then for then, last in pairs)
        else:
            guess = value + median(last - then for then, last in pairs)
        return guess if math.isfinite(guess) else value

    def close(self, trial: int, stopped: bool, value: float | None) -> None:
        """There is no `value` if it failed or is infeasible. Such a trial must not stand in the way of others."""
        arrivals, step = self.arrivals.pop(str(trial), {}), self.steps.pop(str(trial), 0)
        if stopped:
            return
        if value is not None:
            self.length = max(self.length, step)
        for rung, then in arrivals.items():
            if value is not None:
                self.finishers[rung] = [*self.finishers.get(rung, [])[1 - _MAX_FINISHERS :], [then, value]]
            elif then in self.rungs[rung]:
                self.rungs[rung].remove(then)


def _rung(step: int) -> str:
    return str(int(math.log(step + 0.5, _REDUCTION)))
