"""Who holds which trial until when, and how often each has been lost."""

import orjson


class Leases:
    def __init__(self, stored: bytes | None = None) -> None:
        expiries, losses = orjson.loads(stored) if stored else ((), ())
        self.expiries: dict[int, float] = dict(expiries)
        self._losses: dict[int, int] = dict(losses)

    def to_json(self) -> bytes:
        return orjson.dumps([list(self.expiries.items()), list(self._losses.items())])

    def forget(self, trial: int) -> None:
        self.expiries.pop(trial, None)
        self._losses.pop(trial, None)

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
        return min(times, default=float("inf"))
