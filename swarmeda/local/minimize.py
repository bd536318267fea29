"""`minimize`: a search that runs in the caller's own process, with no server."""

import contextlib
import inspect
import logging
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Never

from pydantic import ValidationError

from swarmeda.core.arrays import Floats
from swarmeda.errors import SpecError, SwarmedaError
from swarmeda.local.calls import Function, check_function
from swarmeda.local.earlier import EarlierRuns
from swarmeda.local.executors import Workers, capacity_of
from swarmeda.local.progress import ProgressBar
from swarmeda.local.result import Recorder, Result
from swarmeda.local.run import Callback, Run
from swarmeda.local.values import by_name, plain
from swarmeda.parsing.validation import explain, faults_of, suggest
from swarmeda.search import Search
from swarmeda.spec.algorithm import DEFAULT_ALGORITHM
from swarmeda.spec.answers import Evaluation
from swarmeda.spec.job import JobSpec

log = logging.getLogger("swarmeda")

_NEEDS_A_SERVER = {
    **dict.fromkeys(("name", "notes", "labels"), "it describes a stored job, and minimize stores none"),
    **dict.fromkeys(("notify", "notify_url"), "a server sends notifications, and here `callback` gets each result"),
    "objective": "the function is the objective",
    "initial_from": "it names jobs on a server, and here `initial=job.evaluations()` does the same",
}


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
    learn_from: Iterable[Result | Iterable[Mapping[str, Any] | Evaluation]] = (),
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
    **unsupported: Never,
) -> Result:
    """Find the best input of a function, in this process and with no server.

    The arguments mean what a job's fields of the same name do, and with the same seed they give the same points.

    Args:
        f: Gets a numpy array if you give `bounds`, or a dict if you give a `space`. Returns a number, or
            `(value, constraint_values)` if there are `constraints`, or a dict if there are `metrics`. A dict may also
            hold `notes` and `attributes`. An exception, None or NaN is a failed evaluation. A generator may yield
            intermediate values.
        bounds: `(low, high)` for each parameter.
        space: In place of `bounds`, parameters by name, such as `{"rate": {"type": "float", "low": 0, "high": 1}}`.
        metrics: Named objectives and constraints, such as
            `[{"name": "price", "direction": "minimize"}, {"name": "mass", "max": 5}]`.
        require: Rules that every point must keep, such as `["a + b <= 1"]`.
        algorithm: A name, or a dict with `name` and that algorithm's parameters. The default chooses for you.
        evaluations: The budget. By default, 1,000 for each parameter.
        target: Stop at a feasible value that is this good.
        seconds: Stop after this time.
        patience: Stop after this many evaluations without improvement.
        stop: The four conditions above, as a dict.
        seed: Makes the run repeatable. By default one is drawn, and the result reports it.
        direction: `minimize` or `maximize`. Not with `metrics`.
        constraints: How many constraint values `f` returns. A point is feasible if all are at most 0.
        initial: Points such as `{"x": [1, 2]}`, which are evaluated first, or with a result, such as
            `{"x": [1, 2], "value": 3}` or the rows of an earlier `history`. Results use no budget.
        learn_from: Related earlier runs, each a `Result` or a list of rows such as `{"x": [1, 2], "value": 3}`. Their
            values may have another level, scale and optimum. They only guide the search.
        parallelism: How many evaluations run at once. By default 1, or as many as the executor has workers.
        noisy: The same point can give different values. Use the result's `recommended`, not its `x`.
        open_ended: The run may be stopped long before its budget. By default, true if you give no budget.
        early_stop: Close a generator whose intermediate values are far behind those of earlier trials.
        goal: A value whose first reaching is recorded as `goal_evaluations`. It does not stop the run.
        trace: `evaluations` keeps the whole history, however large. `generations` keeps none.
        vectorized: `f` gets many points at once, a row for each, and returns arrays. Its exceptions are not caught.
        executor: A `concurrent.futures.Executor` or a Dask client that runs the evaluations.
        progress: Whether to show a progress bar. By default it is shown on a terminal and in a notebook.
        callback: Gets the `Result` so far as results arrive, and ends the run by returning True.
        **unsupported: A job's fields that need a server, such as `labels`, are refused with the reason.

    Returns:
        The best point with its value, and the history. If an exception such as Ctrl-C ends the run, its attribute
        `result` holds the result so far.

    Raises:
        SpecError: The arguments are not valid.
        SwarmedaError: No evaluation succeeded. If `f` raised exceptions, the first of them is raised instead.

    Example:
        result = swarmeda.minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-5, 5), (-5, 5)], evaluations=20)
        print(result.x, result.value)
    """
    _refuse_unsupported(unsupported)
    check_function(f, "minimize")
    if callback is not None:
        check_function(callback, "callback")
    if vectorized and (executor is not None or early_stop):
        other = "early_stop" if early_stop else "an executor"
        raise SpecError(f"vectorized does not go with {other}, which takes one point at a time: keep one of them")
    if parallelism is None and executor is not None:
        parallelism = capacity_of(executor)
    conditions = {"evaluations": evaluations, "target": target, "seconds": seconds, "patience": patience}
    earlier = EarlierRuns(learn_from, has_names=space is not None)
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
        initial=_initial_points(initial, has_names=space is not None),
        learn_from=earlier.entries,
        parallelism=parallelism,
        noisy=noisy,
        open_ended=open_ended,
        early_stop=early_stop,
        goal=goal,
        trace=trace,
    )

    kept = earlier.keep(spec)
    search = Search(spec.model_copy(update={"learn_from": []}), earlier=kept.data)  # so the result holds no old rows
    recorder, bar = Recorder(search, trace is None, kept.warnings), ProgressBar("evaluations", progress, delayed=True)
    run = Run(f, search, recorder, bar, callback)
    try:
        with bar:
            if executor is not None:
                with Workers(executor) as workers:
                    run.on_executor(workers)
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


def _refuse_unsupported(arguments: Mapping[str, Any]) -> None:
    for name in arguments:
        if name in _NEEDS_A_SERVER:
            raise SpecError(f"minimize does not take `{name}`: {_NEEDS_A_SERVER[name]}")
        known = list(inspect.signature(minimize).parameters)[:-1]
        raise TypeError(f"minimize() got an unexpected keyword argument {name!r}: {suggest(name, known)}")


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: item for name, item in fields.items() if item is not None}


def _initial_points(initial: Any, has_names: bool) -> Any:
    if isinstance(initial, Mapping | str) or not isinstance(initial, Iterable):
        return initial  # for the spec to refuse
    points: list[Any] = []
    for point in initial:
        if has_names and isinstance(point, dict) and "x" in point:
            point = {**point, "x": by_name(point["x"])}  # it may be a Series
        if not _is_copy(point, points):
            points.append(point)
    return points


def _is_copy(row: Any, earlier: list[Any]) -> bool:
    """A history begins with its `initial` results, so after `known += result.history` they are in the list twice."""
    if not (isinstance(row, Evaluation) and row.added and row.id is not None and row.id < len(earlier)):
        return False
    return isinstance(first := earlier[row.id], Evaluation) and (first.x, first.value) == (row.x, row.value)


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
