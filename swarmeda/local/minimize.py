"""`minimize`: a search driven in the caller's own process, with no server."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import ValidationError

from swarmeda.core.arrays import Floats
from swarmeda.errors import SpecError, SwarmedaError
from swarmeda.local.outcomes import Function, read_outcome
from swarmeda.reading.validation import explain, faults_of
from swarmeda.search import Search
from swarmeda.spec.job import DEFAULT_ALGORITHM, JobSpec

log = logging.getLogger("swarmeda")


@dataclass(frozen=True)
class Result:
    x: Any  # as the function takes it: an array for `bounds`, a dict for a `space`
    value: float
    feasible: bool
    evaluations: int
    failed_evaluations: int
    stop_reason: str
    seed: int
    trace: list[dict[str, Any]] = field(repr=False)


def minimize(
    f: Function,
    bounds: Sequence[Sequence[float]] | Floats | None = None,
    *,
    space: Mapping[str, Mapping[str, Any]] | None = None,
    algorithm: str | Mapping[str, Any] = DEFAULT_ALGORITHM,
    evaluations: int | None = None,
    target: float | None = None,
    seconds: float | None = None,
    patience: int | None = None,
    seed: int | None = None,
    direction: str = "minimize",
    constraints: int = 0,
    initial: Sequence[Mapping[str, Any]] = (),
    parallelism: int = 1,
    noisy: bool = False,
    vectorized: bool = False,
) -> Result:
    """Optimize `f`. The arguments mean what the fields of a job do, and give the same points.

    `f` gets an array for `bounds` or a dict for a `space`. It returns a number, or `(value, constraint_values)` if
    there are `constraints`. NaN, None and an exception are failed evaluations; if all fail, the first is raised.

    With `vectorized`, `f` gets an array with a row per point (a list of dicts for a `space`) and returns an array of
    values, or that and an array with a row of constraint values per point. Its exceptions are not caught.
    """
    given = {
        "objective": {"type": "external"},
        "bounds": bounds.tolist() if isinstance(bounds, np.ndarray) else bounds,
        "space": space,
        "algorithm": algorithm,
        "stop": {"evaluations": evaluations, "target": target, "seconds": seconds, "patience": patience},
        "seed": seed,
        "direction": direction,
        "constraints": constraints,
        "initial": initial,
        "parallelism": parallelism,
        "noisy": noisy,
    }
    try:
        spec = JobSpec.model_validate(given)
    except ValidationError as error:
        raise SpecError(explain(faults_of(error))) from None

    search = Search(spec)
    caller = _Caller(f, spec)
    evaluate = caller.all_at_once if vectorized else caller.one_by_one
    elapsed = 0.0
    while not (reason := search.stop_reason(elapsed)):
        ids, settings = search.next_batch()
        values, limits = evaluate(settings)
        elapsed = caller.elapsed()
        search.tell(ids[: len(values)], values, limits, elapsed)

    best, tally = search.best(), search.tally
    if best is None:
        raise caller.first_error or SwarmedaError(f"none of the {tally.evaluations} evaluations gave a finite value")
    last_row = search.open_row(elapsed)
    assert spec.seed is not None
    return Result(
        x=best["x"] if spec.space else tally.best_settings,
        value=best["value"],
        feasible=best["feasible"],
        evaluations=tally.evaluations,
        failed_evaluations=tally.failures,
        stop_reason=reason,
        seed=spec.seed,
        trace=search.take_rows() + ([last_row] if last_row else []),
    )


class _Caller:
    def __init__(self, f: Function, spec: JobSpec) -> None:
        self.f = f
        self.spec = spec
        self.first_error: Exception | None = None
        self._start = time.monotonic()

    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def _arguments(self, settings: Floats) -> Any:
        return self.spec.search_space.show(settings) if self.spec.space else settings

    def all_at_once(self, settings: Floats) -> tuple[Floats, Floats | None]:
        count, constraints = len(settings), self.spec.constraints or 0
        outcome = self.f(self._arguments(settings))
        try:
            values, limits = outcome if constraints else (outcome, None)
            values = np.asarray(values, float).reshape(count)
            if constraints:
                limits = np.asarray(limits, float)
                if limits.shape != (count, constraints) and (constraints, limits.shape) != (1, (count,)):
                    raise ValueError(f"the constraints have shape {limits.shape}")
                limits = limits.reshape(count, constraints)
        except (TypeError, ValueError) as error:
            wanted = f"{count} values" + (f" and a {count} × {constraints} array of constraints" if constraints else "")
            raise TypeError(f"for {count} points, a vectorized function must return {wanted}: {error}") from None
        return values, limits

    def one_by_one(self, settings: Floats) -> tuple[Floats, Floats | None]:
        """Stops short of the batch's end when the job is over, because every evaluation costs the user."""
        spec, stop = self.spec, self.spec.stop
        values, all_limits = [], []
        for x in self._arguments(settings):
            value, limits = read_outcome(self._call(x), spec.constraints or 0)
            values.append(value)
            all_limits.append(limits)
            on_target = stop.target is not None and spec.sign * value <= spec.sign * stop.target
            if on_target and all(limit <= 0 for limit in limits):
                break
            if stop.seconds is not None and self.elapsed() >= stop.seconds:
                break
        return np.array(values), np.array(all_limits) if spec.constraints else None

    def _call(self, x: Any) -> Any:
        try:
            return self.f(x)
        except Exception as error:
            if self.first_error is None:
                self.first_error = error
                log.warning("The function raised %r. Exceptions count as failed evaluations.", error)
            return None
