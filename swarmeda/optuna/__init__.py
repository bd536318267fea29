"""`auto` as a sampler for Optuna's studies. It needs the extra `optuna`."""

from swarmeda.errors import needs_extra

with needs_extra("optuna", "swarmeda.optuna"):
    from swarmeda.optuna.sampler import Sampler

__all__ = ["Sampler"]
