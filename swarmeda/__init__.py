"""Black-box optimization with hybrids of particle swarms and estimation of distribution algorithms.

The names in `__all__` are public. Every module below this one is internal.
"""

from importlib.metadata import version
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
from swarmeda.local.minimize import Result, minimize
from swarmeda.spec.answers import Best, Evaluation, JobInfo, TellAnswer, Trial
from swarmeda.spec.job import JobSpec

if TYPE_CHECKING:
    from swarmeda.client import Client, Job
else:

    def __getattr__(name: str) -> Any:
        """The client loads on first use, so that `minimize` and the servers do not wait for its HTTP library."""
        if name not in ("Client", "Job"):
            raise AttributeError(f"module 'swarmeda' has no attribute {name!r}")
        from swarmeda import client

        return getattr(client, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__version__ = version("swarmeda")
__all__ = [
    "ApiError",
    "Best",
    "Client",
    "Evaluation",
    "InvalidRequestError",
    "Job",
    "JobFailedError",
    "JobInfo",
    "JobSpec",
    "NotFoundError",
    "Result",
    "SpecError",
    "SwarmedaError",
    "TellAnswer",
    "Trial",
    "UnreachableError",
    "minimize",
]
