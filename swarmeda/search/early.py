"""Stops hopeless trials, by asynchronous successive halving (Li and others, 2020).

Steps 1, 3, 9, 27, … are rungs. A trial goes on past one only if it is in the best third of those that got there.
"""

import math

from swarmeda.core.state import Stateful

_REDUCTION = 3  # rungs lie this far apart, and one trial in so many passes each
_MOST_RIVALS = 500  # the latest values at each rung
# As shares of a whole run. Earlier values say little of the end, and a later stop saves too little to lose the result.
_EARLIEST, _LATEST = 0.01, 0.5


class EarlyStop(Stateful):
    saved = ("rungs", "arrivals", "steps", "length")

    def __init__(self) -> None:
        self.rungs: dict[str, list[float]] = {}  # the values with which trials arrived at each
        self.arrivals: dict[str, dict[str, float]] = {}  # of each open trial, by rung
        self.steps: dict[str, int] = {}  # the latest of each open trial
        self.length = 0  # in steps, of the longest trial that ended well

    def is_hopeless(self, trial: int, step: int, value: float) -> bool:
        """`value` is to be minimized. A trial is judged only on its first report at each rung."""
        if step <= self.steps.get(str(trial), 0):
            return False
        self.steps[str(trial)] = step
        rung, arrivals = str(int(math.log(step + 0.5, _REDUCTION))), self.arrivals.setdefault(str(trial), {})
        if rung in arrivals:
            return False
        arrivals[rung] = value
        rivals = self.rungs[rung] = [*self.rungs.get(rung, [])[1 - _MOST_RIVALS :], value]
        if len(rivals) < _REDUCTION or not _EARLIEST * self.length <= step <= _LATEST * self.length:
            return False
        return value > sorted(rivals)[len(rivals) // _REDUCTION - 1]

    def close(self, trial: int, stopped: bool, usable: bool) -> None:
        """One that ran to its end and is of no use, being infeasible or failed, must not stand in others' way."""
        arrivals, step = self.arrivals.pop(str(trial), {}), self.steps.pop(str(trial), 0)
        if stopped:
            return
        if usable:
            self.length = max(self.length, step)
            return
        for rung, value in arrivals.items():
            if value in self.rungs[rung]:
                self.rungs[rung].remove(value)
