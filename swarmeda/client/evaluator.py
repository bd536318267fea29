"""A Python function as the evaluator of a job's trials, here or on an executor."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

import numpy as np

from swarmeda.client import leases
from swarmeda.client.dispatch import Evaluate
from swarmeda.client.protocol import Document
from swarmeda.client.transport import Transport
from swarmeda.local.calls import Call, Evaluated, Function, Report, check_function, warn_of_failure
from swarmeda.local.executors import Workers
from swarmeda.local.outcomes import Shape


class Trials:
    """Turns a job's trials into the function's arguments, and the function's answers into results to tell."""

    def __init__(self, spec: Document) -> None:
        self.shape = Shape.of(spec["constraints"], spec.get("metrics"))
        self.stops_early = bool(spec.get("early_stop"))
        self._first_failure = threading.Lock()

    def argument(self, trial: Document) -> Any:
        return np.array(trial["x"], float) if isinstance(trial["x"], list) else trial["x"]

    def result(self, evaluated: Evaluated) -> Document | None:
        if "error" in evaluated.fields and self._first_failure.acquire(blocking=False):
            warn_of_failure(evaluated)
        return None if evaluated.stopped else evaluated.fields


@contextlib.contextmanager
def evaluator(
    f: Function, executor: Executor | None, transport: Transport, path: str, spec: Document
) -> Iterator[Evaluate]:
    check_function(f, "optimize")
    trials = Trials(spec)

    with contextlib.nullcontext() if executor is None else Workers(executor) as workers:

        def evaluate(trial: Document, report: Report) -> Document | None:
            if workers:
                report = functools.partial(_report_from_worker, transport, path, trial["id"])
            call = Call(f, trials.shape, trial["id"], trials.argument(trial), report if trials.stops_early else None)
            return trials.result(workers.run(call) if workers else call())

        yield evaluate


def _report_from_worker(transport: Transport, path: str, trial: int, step: int, value: float) -> bool:
    """The executor's process sends its reports to the server itself."""
    return transport.run(leases.report(path, trial, step, value))
