"""Where the tried points of a discrete space are kept."""

from collections.abc import Sequence
from typing import Protocol


class Memory(Protocol):
    """The points proposed so far. It grows with the run, so it is kept apart from the checkpoint."""

    def contains(self, keys: Sequence[bytes]) -> list[bool]: ...

    def add(self, keys: Sequence[bytes]) -> None: ...

    def discard(self, keys: Sequence[bytes]) -> None: ...


class LocalMemory:
    def __init__(self) -> None:
        self.keys: set[bytes] = set()

    def contains(self, keys: Sequence[bytes]) -> list[bool]:
        return [key in self.keys for key in keys]

    def add(self, keys: Sequence[bytes]) -> None:
        self.keys.update(keys)

    def discard(self, keys: Sequence[bytes]) -> None:
        self.keys.difference_update(keys)
