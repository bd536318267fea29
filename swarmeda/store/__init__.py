"""All that knows a Redis key. The API and the workers keep nothing that matters anywhere else."""

from swarmeda.store.store import Store

__all__ = ["Store"]
