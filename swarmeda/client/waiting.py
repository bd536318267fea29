"""Waiting for a job or an experiment to end."""

import math
import threading
import time
from collections.abc import Iterator
from typing import Any

from swarmeda.client.progress import ProgressBar, show_job
from swarmeda.client.transport import Query, Transport
from swarmeda.spec.answers import ENDED

_WATCHED_POLL_SECONDS = 0.5
_POLL_SECONDS = 30

Document = dict[str, Any]


def follow(
    transport: Transport, path: str, every: float, timeout: float | None = None, query: Query = None
) -> Iterator[Document]:
    """The resource now, then at intervals, and as soon as it ends. Without a timeout, this outlasts any outage."""
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    until = threading.Event() if timeout is None else None
    document = transport.get(path, query)
    yield document
    while document["status"] not in ENDED and (left := deadline - time.monotonic()) > 0:
        document = transport.get(path, {**(query or {}), "wait": min(every, left)}, until=until)
        yield document


def wait_for(transport: Transport, path: str, progress: bool | None, timeout: float | None = None) -> Document:
    """The job once it has ended, or as it is when the time is up."""
    with ProgressBar("evaluations", progress) as bar:
        for job in follow(transport, path, _WATCHED_POLL_SECONDS if bar.shown else _POLL_SECONDS, timeout):
            show_job(bar, job)
    return job
