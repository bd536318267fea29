"""The methods of a job that hand out trials and record results."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any, SupportsFloat, SupportsIndex

from swarmeda.client.operations.common import (
    PAGE_ROWS,
    UNSET,
    AnyJob,
    Attributes,
    Metrics,
    TrialLike,
    id_of,
    log,
    log_warnings,
    post,
    unless_none,
    unless_unset,
)
from swarmeda.client.protocol import Operation, Request, all_items, if_match_header
from swarmeda.errors import SpecError
from swarmeda.spec.answers import AskAnswer, Evaluation, TellAnswer, Trial, WaitingTrial

DEFAULT_LEASE_SECONDS = 3600  # as on the server, whose module would load numpy


def ask(
    job: AnyJob, count: int = 1, *, wait: float = 0, lease_seconds: float = DEFAULT_LEASE_SECONDS
) -> Operation[list[Trial]]:
    """Get points to evaluate.

    Args:
        count: At most this many trials.
        wait: Seconds to wait if no trial is available, up to 60.
        lease_seconds: A trial that has no result after this time is handed out again.

    Returns:
        The trials. There are none if the job has ended, or if it first needs the results of those handed out.

    Example:
        for trial in job.ask(2):
            print(trial.id, trial.x)
    """
    body = {"count": count, "wait": wait, "lease_seconds": lease_seconds}
    answer = AskAnswer.model_validate((yield post(job, "ask", body)))
    _log_advice(job, answer.advice, count)
    return answer.trials


def tell(
    job: AnyJob,
    trial: TrialLike | Iterable[Mapping[str, Any]],
    /,
    value: SupportsFloat | None = UNSET,
    *,
    constraints: Iterable[SupportsFloat] | None = None,
    metrics: Metrics | None = None,
    error: str | BaseException | None = None,
    notes: str | None = None,
    attributes: Attributes | None = None,
    ask: int = 0,
) -> Operation[TellAnswer]:
    """Record the result of one trial, or of several.

    Args:
        trial: A trial or its id. For several, a list of results such as `[{"id": 0, "value": 6.25}, ...]`.
        value: The objective's value. None or NaN is a failed evaluation.
        constraints: A number for each of the job's constraints. The point is feasible if all are at most 0.
        metrics: Numbers by name: the job's metrics, and any others that you want recorded.
        error: Why the evaluation failed.
        notes: Free text.
        attributes: Any JSON object of up to 16 kB, such as a sample's code or a link to a log.
        ask: Also ask for at most this many new trials, which saves a round trip.

    Returns:
        How many results were accepted, the best point so far, and the new `trials`.

    Example:
        [trial] = job.ask()
        answer = job.tell(trial, sum(trial.x), attributes={"sample": "B-17"})
    """
    fields = unless_unset(value=value)
    fields |= unless_none(constraints=constraints, metrics=metrics, error=error, notes=notes, attributes=attributes)
    results: Any
    if isinstance(trial, Trial | WaitingTrial | Evaluation) or not isinstance(trial, Iterable):
        results = [{"id": id_of(trial), **fields}]
    elif fields:
        raise SpecError('tell one trial and its value, or a list such as [{"id": 0, "value": 6.25}]')
    else:
        results = [trial] if isinstance(trial, Mapping) else trial
    body = {"results": results, "ask": {"count": ask}} if ask else {"results": results}
    answer = TellAnswer.model_validate((yield post(job, "tell", body)))
    _log_advice(job, answer.advice, ask)
    return answer


def report(job: AnyJob, trial: TrialLike, step: SupportsIndex, value: SupportsFloat | None) -> Operation[bool]:
    """Report an intermediate value of a running trial. This also renews its lease.

    Args:
        trial: A trial or its id.
        step: How far it has come, such as the epoch. Use the same scale for every trial.
        value: The objective's value at that step.

    Returns:
        True if the job has `early_stop` and the trial should stop. It then needs no `tell`.

    Example:
        [trial] = job.ask()
        should_stop = job.report(trial, 1, 0.73)
    """
    answer = yield post(job, "report", {"id": id_of(trial), "step": step, **unless_unset(value=value)})
    return bool(answer["stop"])


def extend(job: AnyJob, trials: Iterable[TrialLike], lease_seconds: float = DEFAULT_LEASE_SECONDS) -> Operation[None]:
    """Renew the leases of trials, or give the trials back.

    Args:
        trials: Trials or their ids.
        lease_seconds: How long to keep them, from now. 0 gives them back.

    Example:
        job.extend(job.ask(), lease_seconds=86_400)
    """
    yield post(job, "extend", {"ids": [id_of(trial) for trial in trials], "lease_seconds": lease_seconds})


def trials(job: AnyJob) -> Operation[list[WaitingTrial]]:
    """List the trials that wait for a result.

    Returns:
        Those that were handed out or added, in order of id.

    Example:
        print([trial.id for trial in job.trials()])
    """
    rows = yield from all_items(f"{job._path}/trials", {"limit": PAGE_ROWS})
    return [WaitingTrial.model_validate(row) for row in rows]


def annotate(
    job: AnyJob,
    trial: TrialLike,
    /,
    *,
    notes: str | None = UNSET,
    attributes: Attributes = UNSET,
    if_match: int | None = None,
) -> Operation[WaitingTrial]:
    """Set the notes or attributes of a trial that waits for its result. They pass to its evaluation.

    Args:
        trial: A trial or its id.
        notes: Free text. None removes it.
        attributes: Merged into its attributes. None as a value removes that attribute.
        if_match: Its `version` as you read it. If it was edited since, `ApiError` with status 412 is raised.

    Returns:
        The changed trial.

    Example:
        [trial] = job.ask()
        job.annotate(trial, notes="in the oven", attributes={"sample": "B-17"})
    """
    path = f"{job._path}/trials/{operator.index(id_of(trial))}"
    fields = unless_unset(notes=notes, attributes=attributes)
    return WaitingTrial.model_validate((yield Request("PATCH", path, fields, headers=if_match_header(if_match))))


def add(
    job: AnyJob,
    x: Any,
    value: SupportsFloat | None = None,
    *,
    constraints: Iterable[SupportsFloat] | None = None,
    metrics: Metrics | None = None,
    error: str | BaseException | None = None,
    notes: str | None = None,
    attributes: Attributes | None = None,
) -> Operation[int]:
    """Add a point of your own. Without a result, it is handed out next. With one, it uses no budget.

    Args:
        x: A list for a job with `bounds`, or a dict for one with a `space`. With a result it is recorded as given,
            even outside the space: then a warning is logged, and it can never be the best.
        value, constraints, metrics, error, notes, attributes: As for `tell`.

    Returns:
        The point's trial id.

    Example:
        trial_id = job.add([0.5, 0.25], 1.7)
    """
    point = unless_none(x=x, value=value, constraints=constraints, metrics=metrics, error=error, notes=notes)
    point |= unless_none(attributes=attributes)
    return int(log_warnings((yield post(job, "trials", {"trials": [point]})))["ids"][0])


def correct(
    job: AnyJob,
    trial: TrialLike,
    /,
    value: SupportsFloat | None = UNSET,
    *,
    constraints: Iterable[SupportsFloat] = UNSET,
    metrics: Metrics = UNSET,
    error: str | BaseException | None = UNSET,
    notes: str | None = UNSET,
    attributes: Attributes = UNSET,
    x: Any = UNSET,
    excluded: bool = UNSET,
    if_match: int | None = None,
) -> Operation[Evaluation]:
    """Change a recorded result. What you leave out stays. The best point, the front and the search are updated.

    Args:
        trial: An evaluation or its id.
        value, constraints, metrics, error, notes: As for `tell`. None removes an error or the notes.
        attributes: Merged into its attributes. None as a value removes that attribute.
        x: The point that was really evaluated.
        excluded: True keeps the row but ignores it, for the best, the front and the search. False takes that back.
        if_match: Its `version` as you read it. If it was edited since, `ApiError` with status 412 is raised.

    Returns:
        The corrected evaluation. Its `before` holds what it was.

    Example:
        job.correct(0, 6.52, notes="two digits were swapped")
    """
    fields = unless_unset(value=value, constraints=constraints, metrics=metrics, error=error, notes=notes, x=x)
    fields |= unless_unset(attributes=attributes, excluded=excluded)
    path = f"{job._path}/evaluations/{operator.index(id_of(trial))}"
    answer = yield Request("PATCH", path, fields, headers=if_match_header(if_match))
    return Evaluation.model_validate(log_warnings(answer))


def _log_advice(job: AnyJob, advice: str | None, count: int) -> None:
    if advice and not job._has_advised:
        job._has_advised = True
        log.warning("%s, as job.change(parallelism=%d) does", advice, count)
