"""Housekeeping that any number of worker processes can do at once: wake-ups, presence, retention and experiments."""

import contextlib
import secrets
import time

from swarmeda.store import keys
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda_worker.runtime import Runtime

_SWEEP_SECONDS = 0.2
_MAINTENANCE_SECONDS = 1.0


def sweep_until_stopped(runtime: Runtime) -> None:
    store, name, next_maintenance = runtime.store, secrets.token_hex(8), 0.0
    while not runtime.stopping.is_set():
        # Outages are reported by whoever has work to do.
        with contextlib.suppress(RedisError, NewerFormatError):
            store.check()
            if time.monotonic() >= next_maintenance:
                next_maintenance = time.monotonic() + _MAINTENANCE_SECONDS
                if retention := runtime.settings.retention_seconds:  # first, because it works in a full store
                    store.jobs.delete_expired(retention)
                    store.experiments.delete_expired(retention)
                store.scheduler.announce_worker(name)
            store.scheduler.wake(*keys.QUEUES)
            store.collector.sweep()
        time.sleep(_SWEEP_SECONDS)
    with contextlib.suppress(RedisError):
        store.scheduler.retire_worker(name)
