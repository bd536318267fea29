"""When a descent ends: at a minimum, on its way to one that is known, or too far behind the record to catch up."""

from typing import Literal

import numpy as np

from swarmeda.algorithms.auto.constrained.walk import Walk
from swarmeda.core.state import Stateful

# A descent is given up when its last two walks have gained less than a share of what it still has to gain:
_HOPE = 0.05  # of its gap to the record
_CRAWL = 0.03  # or, while restoring, of its distance to feasibility
_SAME = 0.01  # a walk that ends within this share of its gain of a known minimum is on its way there again
_DONE = 1e-10  # a gain that is worth less than a step of this length is none
_BLURS = 10  # values that differ by less than so many times their noise may be the same
_MAX_WALKS, _MAX_WALKS_PER_COLUMN, _MAX_WALKS_IN_A_BLOCK = 50, 10, 12

Verdict = Literal["onward", "stuck", "over"]  # stuck: it has stopped level with the record, where more is worth having


class Patience(Stateful):
    saved = ("walks", "gain")

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self.walks = 0
        self.gain = np.inf  # of the last walk, against the least that keeps the descent going

    def judge(self, walk: Walk, record: float, known: float) -> Verdict:
        """After a walk. `record` is the best feasible value, and `known` that of a minimum that need not be found."""
        frame, merit, doubt = walk.frame, walk.merit(walk.best.values), _BLURS * walk.blur
        needed = _CRAWL * merit if walk.restoring else _HOPE * (merit - record)
        before, self.gain = self.gain, walk.gain / needed if needed > 0 else np.inf
        most = _MAX_WALKS_IN_A_BLOCK if frame.partial else _MAX_WALKS + _MAX_WALKS_PER_COLUMN * len(frame)
        repeats = not walk.restoring and abs(merit - known) < _SAME * walk.gain - doubt
        if before + self.gain < 1 or self.walks > most or repeats:
            return "over"
        if walk.moved and not (walk.base.feasible and walk.gain < _DONE * walk.base.steepness[0]):
            return "onward"
        return "stuck" if merit - record <= doubt and not walk.restoring else "over"
