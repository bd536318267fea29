"""`minimize`: a search driven in the caller's own process, with no server."""

import contextlib
import logging
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from pydantic import ValidationError

from swarmeda.client.progress import ProgressBar
from swarmeda.core.arrays import Floats
from swarmeda.errors import SpecError, SwarmedaError
from swarmeda.local.calls import Function, check_function
from swarmeda.local.executors import Workers, capacity_of
from swarmeda.local.result import Recorder, Result
from swarmeda.local.run import Callback, Run
from swarmeda.local.values import by_name, plain
from swarmeda.parsing.validation import explain, faults_of
from swarmeda.search import Search
from swarmeda.spec.answers import Evaluation
from swarmeda.spec.job import DEFAULT_ALGORITHM, JobSpec

log = logging.getLogger("swarmeda")


def minimize(
    f: Function,
    bounds: Sequence[Sequence[float]] | Floats | None = None,
    *,
    space: Mapping[str, Mapping[str, Any]] | None = None,
    metrics: Sequence[Mapping[str, Any]] | None = None,
    require: Sequence[str] | None = None,
    algorithm: str | Mapping[str, Any] = DEFAULT_ALGORITHM,
    evaluations: int | None = None,
    target: float | None = None,
    seconds: float | None = None,
    patience: int | None = None,
    stop: Mapping[str, Any] | None = None,
    seed: int | None = None,
    direction: str | None = None,
    constraints: int | None = None,
    initial: Iterable[Mapping[str, Any] | Evaluation] = (),
    parallelism: int | None = None,
    noisy: bool = False,
    open_ended: bool | None = None,
    early_stop: bool = False,
    goal: float | None = None,
    trace: str | None = None,
    vectorized: bool = False,
    executor: Executor | None = None,
    progress: bool | None = None,
    callback: Callback | None = None,
) -> Result:
    """Optimize `f`. The arguments mean what the fields of a job do, and give the same points.

    `f` gets an array for `bounds` or a dict for a `space`. It returns a number, `(value, constraint_values)` if there
    are `constraints`, or a dict if there are `metrics`. A generator yields that at each step, and `early_stop` closes
    it if it is hopeless. NaN, None and an exception are failed evaluations; if all fail, the first is raised.

    With `vectorized`, `f` gets an array with a row per point (a list of dicts for a `space`) and returns arrays in
    place of numbers. Its exceptions are not caught. With an `executor`, `parallelism` evaluations run on that at once.

    `callback` gets the `Result` so far, and ends the run by returning True. Whatever else ends it, such as Ctrl-C, has
    the result so far as its attribute `result`.
    """
    check_function(f, "minimize")
    if callback is not None:
        check_function(callback, "callback")
    if vectorized and (executor is not None or early_stop):
        other = "early_stop" if early_stop else "an executor"
        raise SpecError(f"vectorized does not go with {other}, which takes one point at a time: keep one of them")
    if parallelism is None and executor is not None:
        parallelism = capacity_of(executor)
    conditions = {"evaluations": evaluations, "target": target, "seconds": seconds, "patience": patience}
    spec = _read_spec(
        objective={"type": "external"},
        bounds=bounds,
        space=space,
        metrics=metrics,
        require=require,
        algorithm=algorithm,
        stop={**plain(stop or {}), **_given(conditions)},
        seed=seed,
        direction=direction,
        constraints=constraints,
        initial=_with_names(initial) if space is not None else initial,
        parallelism=parallelism,
        noisy=noisy,
        open_ended=open_ended,
        early_stop=early_stop,
        goal=goal,
        trace=trace,
    )

    search = Search(spec)
    recorder, bar = Recorder(search, bounded=trace is None), ProgressBar("evaluations", progress, shy=True)
    run = Run(f, search, recorder, bar, callback)
    try:
        with bar:
            if executor is not None:
                with Workers(executor) as workers:
                    run.spread(workers)
            elif vectorized:
                run.all_at_once()
            else:
                run.one_by_one()
            run.show()
    except BaseException as error:
        _attach_result(error, recorder, run)
        raise
    if result := recorder.result(run.stop_reason() or "exhausted", run.elapsed()):
        return result
    raise _all_failed(run, search.progress.evaluations)


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: item for name, item in fields.items() if item is not None}


def _with_names(initial: Any) -> Any:
    """A point of a `space` may be a Series."""
    if isinstance(initial, Mapping | str) or not isinstance(initial, Iterable):
        return initial
    return [{**each, "x": by_name(each["x"])} if isinstance(each, dict) and "x" in each else each for each in initial]


def _read_spec(**fields: Any) -> JobSpec:
    try:
        return JobSpec.model_validate(plain(_given(fields)))
    except ValidationError as error:
        raise SpecError(explain(faults_of(error))) from None


def _attach_result(error: BaseException, recorder: Recorder, run: Run) -> None:
    result = None
    with contextlib.suppress(Exception):  # the search may have been cut off in mid-step, and `error` matters more
        result = recorder.result("interrupted", run.elapsed())
    vars(error)["result"] = result
    if result and isinstance(error, KeyboardInterrupt):  # any other may be the caller's own way to end the run
        x = result.x if isinstance(result.x, dict) else result.x.tolist()
        text = "Interrupted after %d evaluations. The best value is %r%s, at %r. The exception's `result` has the rest."
        log.warning(text, result.evaluations, result.value, "" if result.feasible else " (infeasible)", x)


def _all_failed(run: Run, evaluations: int) -> Exception:
    text = f"none of the {evaluations} evaluations gave a finite value"
    if first := run.first_failure:
        return first.exception or SwarmedaError(f"{text}: {first.fields['error']}")
    return SwarmedaError(text)
