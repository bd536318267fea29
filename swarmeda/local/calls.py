"""One evaluation of a user's function, here or in another process."""

import contextlib
import inspect
import logging
import pickle
import traceback
from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from typing import Any

from swarmeda.local.outcomes import Fields, Shape

log = logging.getLogger("swarmeda")

Function = Callable[[Any], Any]
Report = Callable[[int, float], bool]
"""Takes a step and the trial's value there, and returns whether the trial should stop."""


@dataclass
class Evaluated:
    fields: Fields
    exception: Exception | None = None
    curve: list[float] = field(default_factory=list)  # a generator's values, from step 1 on
    stopped: bool = False

    def __getstate__(self) -> dict[str, Any]:
        """An exception that cannot be unpickled would break the pool that carries it. Its text is in `fields`."""
        try:
            pickle.loads(pickle.dumps(self.exception))
        except Exception:
            return vars(self) | {"exception": None}
        return vars(self)


@dataclass(eq=False)
class Call:
    """An executor gets this as one object, since Dask would look for tasks inside plain arguments."""

    f: Function
    shape: Shape
    trial: int  # also keeps Dask from answering a repeated point from its cache
    x: Any
    report: Report | None = None

    def __call__(self) -> Evaluated:
        try:
            outcome = self.f(self.x)
        except Exception as error:
            return failure(error)
        return self.finish(outcome)

    def finish(self, outcome: Any) -> Evaluated:
        if not isinstance(outcome, Generator):
            return Evaluated(self.shape.read(outcome))
        with contextlib.closing(outcome):
            return self._follow(outcome)

    def _follow(self, steps: Generator[Any, None, Any]) -> Evaluated:
        """Its result is what it returns, or else what it yielded last."""
        curve: list[float] = []
        latest = None
        while True:
            try:
                latest = next(steps)
            except StopIteration as end:
                return Evaluated(self.shape.read(latest if end.value is None else end.value), curve=curve)
            except Exception as error:
                return replace(failure(error), curve=curve)
            curve.append(self.shape.value_of(latest))
            if self.report and self.report(len(curve), curve[-1]):
                return Evaluated({}, curve=curve, stopped=True)


def failure(error: Exception) -> Evaluated:
    return Evaluated({"error": describe(error)}, error)


def describe(error: BaseException) -> str:
    text = "".join(traceback.format_exception_only(error)).strip()
    return text.encode(errors="backslashreplace").decode()  # a file name may hold bytes that are not text


def warn_of_failure(evaluated: Evaluated) -> None:
    text = "The function failed with %s. Exceptions count as failed evaluations."
    log.warning(text, evaluated.fields["error"], exc_info=evaluated.exception)


def check_function(f: Function, caller: str) -> None:
    if not callable(f):
        raise TypeError(f"{caller} takes a function, not {type(f).__name__}")
    if inspect.iscoroutinefunction(f) or inspect.isasyncgenfunction(f):
        raise TypeError(f"{caller} takes a plain function: for an `async def`, use a job of swarmeda.AsyncClient")
