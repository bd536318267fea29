"""Waiting for a job or an experiment to end."""

import math
import time
from collections.abc import Callable

from swarmeda.client.protocol import Document, Operation, Query, Request
from swarmeda.local.progress import ProgressBar, notes_on
from swarmeda.parsing.quoting import quote
from swarmeda.spec.answers import ENDED

_WATCHED_POLL_SECONDS = 0.5
_POLL_SECONDS = 30


def show_job(bar: ProgressBar, job: Document) -> None:
    if bar.shown:
        status = "" if job["status"] == "running" else f"{job['status']}  "
        notes = status + notes_on(job["best"], job["failed_evaluations"])
        if health := job.get("callback"):
            notes += f"  the callback is failing: {quote(health['last_error'])}"
        bar.update(job["evaluations"], job["spec"]["stop"]["evaluations"], notes)


def follow(
    path: str, show: Callable[[Document], None], every: float, timeout: float | None = None, query: Query = None
) -> Operation[Document]:
    """Shows the resource at intervals, until it ends. Without a timeout, this waits through any outage."""
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    show(document := (yield Request("GET", path, query=query)))
    while document["status"] not in ENDED and (left := deadline - time.monotonic()) > 0:
        poll = Request("GET", path, query={**(query or {}), "wait": min(every, left)}, retry_forever=timeout is None)
        show(document := (yield poll))
    return document


def wait_for(path: str, progress: bool | None, timeout: float | None = None) -> Operation[Document]:
    """The job once it has ended, or as it is when the time is up."""
    with ProgressBar("evaluations", progress) as bar:
        every = _WATCHED_POLL_SECONDS if bar.shown else _POLL_SECONDS
        return (yield from follow(path, lambda job: show_job(bar, job), every, timeout))
