"""Black-box optimization with hybrids of particle swarms and estimation of distribution algorithms.

The names in `__all__` are public, and so is `swarmeda.optuna.Sampler`. Every other module below this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from swarmeda.errors import (
    ApiError,
    InvalidRequestError,
    JobFailedError,
    NotFoundError,
    SpecError,
    SwarmedaError,
    UnreachableError,
)

# Each name loads on first use, so that a client does not wait for the algorithms, nor `minimize` for HTTP.
_MODULES = {
    "Algorithm": "algorithms.plugins.base",
    "AsyncClient": "client.aio",
    "AsyncJob": "client.aio",
    "Client": "client.sync",
    "Fit": "spec.fit",
    "Job": "client.sync",
    "JobSpec": "spec.job",
    "Result": "local.result",
    "minimize": "local.minimize",
    **dict.fromkeys(
        ("Best", "Evaluation", "JobInfo", "Recommended", "TellAnswer", "Trial", "WaitingTrial"), "spec.answers"
    ),
    **dict.fromkeys(("Advice", "SpaceVersion"), "spec.answers"),
    **dict.fromkeys(("KeyInfo", "Me", "NewKey"), "spec.keys"),
}

if TYPE_CHECKING:
    from swarmeda import optuna as optuna
    from swarmeda.algorithms.plugins.base import Algorithm
    from swarmeda.client.aio import AsyncClient, AsyncJob
    from swarmeda.client.sync import Client, Job
    from swarmeda.local.minimize import minimize
    from swarmeda.local.result import Result
    from swarmeda.spec.answers import (
        Advice,
        Best,
        Evaluation,
        JobInfo,
        Recommended,
        SpaceVersion,
        TellAnswer,
        Trial,
        WaitingTrial,
    )
    from swarmeda.spec.fit import Fit
    from swarmeda.spec.job import JobSpec
    from swarmeda.spec.keys import KeyInfo, Me, NewKey

    __version__: str
else:

    def __getattr__(name: str) -> Any:
        if name == "optuna":
            return import_module("swarmeda.optuna")
        if name == "__version__":
            item = import_module("importlib.metadata").version("swarmeda")
        elif name in _MODULES:
            item = getattr(import_module(f"swarmeda.{_MODULES[name]}"), name)
        else:
            raise AttributeError(f"module 'swarmeda' has no attribute {name!r}")
        globals()[name] = item
        return item

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Advice",
    "Algorithm",
    "ApiError",
    "AsyncClient",
    "AsyncJob",
    "Best",
    "Client",
    "Evaluation",
    "Fit",
    "InvalidRequestError",
    "Job",
    "JobFailedError",
    "JobInfo",
    "JobSpec",
    "KeyInfo",
    "Me",
    "NewKey",
    "NotFoundError",
    "Recommended",
    "Result",
    "SpaceVersion",
    "SpecError",
    "SwarmedaError",
    "TellAnswer",
    "Trial",
    "UnreachableError",
    "WaitingTrial",
    "minimize",
]
