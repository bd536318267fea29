"""Trials that wait for a result, and that the space no longer holds since it was changed."""

from typing import Any

import numpy as np
import orjson

from swarmeda.core.arrays import Ints
from swarmeda.core.state import Stateful
from swarmeda.search.placing import place
from swarmeda.search.results import Results
from swarmeda.space import Space


class OutsideTrials(Stateful):
    """Each still takes its result, and is never handed out again.

    Once nobody holds one, it is withdrawn: the algorithm stops waiting for it, and its share of the budget goes to a
    new trial. If its result comes after all, that is recorded as an added one.
    """

    def __init__(self) -> None:
        self.points: dict[int, Any] = {}  # each one's `x`, by id
        self.withdrawn: Ints = np.empty(0, np.int64)

    def state(self) -> dict[str, Any]:
        return {"points": orjson.dumps(list(self.points.items())).decode(), "withdrawn": self.withdrawn}

    def restore(self, state: dict[str, Any]) -> None:
        self.points, self.withdrawn = dict(orjson.loads(state["points"])), state["withdrawn"]

    def is_withdrawn(self, trial: int) -> bool:
        return trial in self.points and trial in self.withdrawn

    def close(self, space: Space, results: Results) -> bool:
        """Marks the results of such trials, and forgets the trials. Says whether there were any."""
        ids = [trial for trial in results.ids.tolist() if trial in self.points]
        _, marks = place(space, [self.points.pop(trial) for trial in ids])
        for trial, own in zip(ids, marks, strict=True):
            if own := own | ({"added": True} if trial in self.withdrawn else {}):
                results.details[trial] = results.details.get(trial, {}) | own
        self.withdrawn = np.setdiff1d(self.withdrawn, ids)
        return bool(ids)
