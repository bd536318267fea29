"""One face for the two ways of remembering points."""

from typing import Any

import numpy as np

from swarmeda.core.arrays import Floats
from swarmeda.core.state import Stateful
from swarmeda.search.repeats.floats import FloatRepeats
from swarmeda.search.repeats.grid import GridRepeats
from swarmeda.search.repeats.memory import Memory
from swarmeda.space import Space


class Repeats(Stateful):
    """All points are settings. Only a discrete space uses the `memory`."""

    def __init__(self, space: Space, memory: Memory, rng: np.random.Generator) -> None:
        self.space = space
        self.memory = memory
        self._known = GridRepeats(space, memory, rng) if space.discrete else FloatRepeats(space, rng)

    @property
    def exhausted(self) -> bool:
        return self._known.exhausted

    def claim(self, params: Floats) -> list[int]:
        """Remember points that the user gave, and say which were new.

        One that was measured between steps or beyond a bound is left out, so the point next to it is still tried.
        """
        allowed = self.space.allows(params)
        rows = np.flatnonzero(allowed)
        return sorted([*rows[self._known.claim(params[rows])].tolist(), *np.flatnonzero(~allowed).tolist()])

    def replace(self, params: Floats) -> tuple[Floats, list[int]]:
        """The points with no repeats, and which were moved. Fewer come back when the space runs out."""
        return self._known.replace(params)

    def release(self, params: Floats) -> None:
        """Forget points that were dropped before anybody got them."""
        self._known.release(params[self.space.allows(params)])

    def state(self) -> dict[str, Any]:
        return self._known.state()

    def restore(self, state: dict[str, Any] | None) -> None:
        if state is not None:  # format 1 kept none for a space with floats
            self._known.restore(state)
