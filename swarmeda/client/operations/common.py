"""What the operations share."""

import functools
import inspect
import logging
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, SupportsFloat, SupportsIndex, TypeVar, get_args

from swarmeda.client.encoding import for_request
from swarmeda.client.protocol import Document, Request, path_of
from swarmeda.errors import JobFailedError
from swarmeda.spec.answers import Evaluation, JobInfo, Trial, WaitingTrial

log = logging.getLogger("swarmeda")

J = TypeVar("J", covariant=True)
F = TypeVar("F", bound=Callable[..., Any])

PAGE_ROWS = 10_000

TrialLike = Trial | WaitingTrial | Evaluation | SupportsIndex
Metrics = Mapping[str, SupportsFloat | Iterable[SupportsFloat | None] | None]
Attributes = Mapping[str, Any]


class _Unset:
    def __repr__(self) -> str:
        return "..."


UNSET: Any = _Unset()  # None has a meaning: that an evaluation failed, or that a text is to be removed


class AnyClient(Protocol[J]):
    def _job(self, job_id: str) -> J: ...


class AnyJob:
    def __init__(self, job_id: str) -> None:
        self.id = job_id
        self._path = path_of("jobs", job_id)
        self._has_advised = False


def like(operation: Callable[..., Any], method: F) -> F:
    """Gives a method its operation's name, docstring and arguments, for `help`."""
    signature = inspect.signature(operation)
    first, *rest = signature.parameters.values()
    method = functools.wraps(operation)(method)  # type: ignore[assignment]
    vars(method)["__signature__"] = signature.replace(
        parameters=[inspect.Parameter("self", first.kind), *rest],
        return_annotation=get_args(signature.return_annotation)[-1],
    )
    return method


def post(job: AnyJob, action: str, body: Document | None = None) -> Request:
    return Request("POST", f"{job._path}/{action}", body)


def id_of(trial: TrialLike) -> Any:
    return trial.id if isinstance(trial, Trial | WaitingTrial | Evaluation) else trial


def unless_none(**fields: Any) -> Document:
    return for_request({name: item for name, item in fields.items() if item is not None})


def unless_unset(**fields: Any) -> Document:
    return for_request({name: item for name, item in fields.items() if item is not UNSET})


def log_warnings(answer: Document) -> Document:
    for warning in answer.get("warnings") or ():
        log.warning("%s", warning)
    return answer


def unless_failed(job: Document) -> JobInfo:
    if job["status"] == "failed":
        raise JobFailedError(f"job {job['id']} failed: {job['error']}")
    return JobInfo.model_validate(job)
