"""Who holds which trial since when and until when, and how often each has been lost."""

import math
from typing import Any

import orjson


class Leases:
    def __init__(self, stored: bytes | None = None) -> None:
        parts = [*orjson.loads(stored or b"[]"), (), (), (), (), ()]  # older formats have fewer parts
        self.expiries: dict[int, float] = dict(parts[0])
        self._losses: dict[int, int] = dict(parts[1])
        self.asked_at: dict[int, float] = dict(parts[2])
        self.lengths: dict[int, float] = dict(parts[3])  # by which a report renews each
        self.deferrals: dict[int, int] = dict(parts[4])  # how often a callback answered 202

    def to_json(self) -> bytes:
        return orjson.dumps([list(part.items()) for part in self._parts()])

    def grant(self, trial: int, now: float, seconds: float) -> None:
        self.expiries[trial], self.lengths[trial] = now + seconds, seconds
        self.asked_at.setdefault(trial, now)

    def forget(self, trial: int) -> None:
        for part in self._parts():
            part.pop(trial, None)

    def expire(self, now: float, max_leases: int) -> list[int]:
        """Free the trials whose time is up, and return those that have now been lost too often."""
        lost = [trial for trial, expiry in self.expiries.items() if expiry <= now]
        for trial in lost:
            del self.expiries[trial]
            self._losses[trial] = self._losses.get(trial, 0) + 1
        return sorted(trial for trial in lost if self._losses[trial] >= max_leases)

    def next_expiry(self, with_losses: int = 0) -> float:
        """Among the trials that have been lost at least so often. Infinite if there are none."""
        times = (expiry for trial, expiry in self.expiries.items() if self._losses.get(trial, 0) >= with_losses)
        return min(times, default=math.inf)

    def _parts(self) -> tuple[dict[int, Any], ...]:
        return self.expiries, self._losses, self.asked_at, self.lengths, self.deferrals
