"""A Python function as the evaluator of a job's trials, here or on an executor."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from swarmeda.client.dispatch import Evaluate
from swarmeda.client.transport import Transport
from swarmeda.client.waiting import Document
from swarmeda.local.calls import Call, Function, Report, check_function, warn_of_failure
from swarmeda.local.executors import Workers
from swarmeda.local.outcomes import Shape


@contextlib.contextmanager
def evaluator(
    f: Function, executor: Executor | None, transport: Transport, path: str, spec: Document
) -> Iterator[Evaluate]:
    check_function(f, "optimize")
    shape, first_failure = Shape.of(spec["constraints"], spec.get("metrics")), threading.Lock()

    with contextlib.nullcontext() if executor is None else Workers(executor) as workers:

        def evaluate(trial: Document, report: Report) -> Document | None:
            x = np.array(trial["x"], float) if isinstance(trial["x"], list) else trial["x"]
            if workers:
                report = functools.partial(_report_from_afar, transport, path, trial["id"])
            call = Call(f, shape, trial["id"], x, report if spec.get("early_stop") else None)
            evaluated = workers.run(call) if workers else call()
            if "error" in evaluated.fields and first_failure.acquire(blocking=False):
                warn_of_failure(evaluated)
            return None if evaluated.stopped else evaluated.fields

        yield evaluate


def _report_from_afar(transport: Transport, path: str, trial: int, step: int, value: float) -> bool:
    """The executor's process talks to the server itself, and waits out an outage as the rest of the work does."""
    body = {"id": trial, "step": step, "value": value}
    return bool(transport.post(f"{path}/report", body, until=threading.Event())["stop"])
