"""Stops hopeless trials, by asynchronous successive halving (Li and others, 2020)."""

import math

from swarmeda.core.state import Stateful

_REDUCTION = 3  # rungs lie this far apart, and one trial in so many passes each
_MOST_RIVALS = 500  # the latest values at each rung


class EarlyStop(Stateful):
    saved = ("rungs", "reached")

    def __init__(self) -> None:
        self.rungs: dict[str, list[float]] = {}  # the values with which trials arrived at each
        self.reached: dict[str, int] = {}  # the latest rung of each open trial

    def is_hopeless(self, trial: int, step: int, value: float) -> bool:
        """`value` is to be minimized. A trial is judged only on its first report at each rung."""
        rung = int(math.log(step + 0.5, _REDUCTION)) if step else -1
        if rung <= self.reached.get(str(trial), -1):
            return False
        self.reached[str(trial)] = rung
        rivals = self.rungs[str(rung)] = [*self.rungs.get(str(rung), [])[1 - _MOST_RIVALS :], value]
        return len(rivals) >= _REDUCTION and value > sorted(rivals)[len(rivals) // _REDUCTION - 1]

    def forget(self, trial: int) -> None:
        self.reached.pop(str(trial), None)
