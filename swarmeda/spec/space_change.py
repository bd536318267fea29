"""A job's spec with other parameters, rules or limits, as a `PATCH` asks for them."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError

from swarmeda.parsing.validation import Path, faults_of, quote, refuse, suggest
from swarmeda.space import Space
from swarmeda.space.choices import identity
from swarmeda.space.compound import difference_in_shape
from swarmeda.spec.callback_templates import names_in
from swarmeda.spec.job import JobSpec
from swarmeda.spec.metrics import Metric
from swarmeda.spec.objectives import CallbackObjective
from swarmeda.spec.parameters import Parameter
from swarmeda.spec.points import as_measured
from swarmeda.spec.requests import Amend
from swarmeda.spec.spaces import check_steps

T = TypeVar("T")

LIMITS = ("min", "max", "equals", "tolerance")
_NEW_JOB = "post a new job, with this one in `learn_from`"
_INTERCHANGEABLE = ({"float", "int"}, {"bool", "categorical"})

_PARAMETER: TypeAdapter[Parameter] = TypeAdapter(Parameter)
_METRIC = TypeAdapter(Metric)


class SpaceChange(NamedTuple):
    spec: JobSpec
    was: dict[str, Any]  # by parameter: its value in the results that have none


def read_change(spec: JobSpec, given: Amend, earlier_was: Mapping[str, Any]) -> SpaceChange | None:
    """None if it changes nothing. The new spec has no `initial`, whose points are among the job's trials by now.

    `earlier_was` is what earlier changes gave as `was`, so that a repeat of one of them is not refused.
    """
    new: dict[str, Any] = {}
    if given.bounds is not None:
        new["bounds"] = _bounds(spec, given.bounds)
    if given.space:
        new["space"] = _parameters(spec, given.space)
    if given.require is not None:
        new["require"] = given.require
    if given.metrics:
        new["metrics"] = _metrics(spec, given.metrics)
    was = _was(spec, new.get("space", {}), given.space or {}, earlier_was)
    if all(_as_json(item) == _as_json(getattr(spec, name)) for name, item in new.items()):
        return None
    changed = JobSpec(**{name: getattr(spec, name) for name in JobSpec.model_fields} | new | {"initial": []})
    _check_callback(spec, changed)
    return SpaceChange(changed, {name: _checked(changed.search_space, name, value) for name, value in was.items()})


def _as_json(item: Any) -> Any:
    """Python takes the choice `true` for 1."""
    return identity(TypeAdapter(Any).dump_python(item, mode="json"))


def _bounds(spec: JobSpec, bounds: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if spec.bounds is None:
        refuse(("bounds",), "does not go with this job, whose parameters have names: send `space`")
    if len(bounds) != len(spec.bounds):
        hint = "send a pair for each. Only a job with a `space` can get a new parameter"
        refuse(("bounds",), f"has {len(bounds)} pairs, and the job has {len(spec.bounds)} parameters: {hint}")
    return bounds


def _parameters(spec: JobSpec, given: Mapping[str, Mapping[str, Any] | None]) -> dict[str, Parameter]:
    if spec.space is None:
        refuse(("space",), "does not go with this job, whose parameters have no names: send `bounds`")
    changed = {}
    for name, fields in given.items():
        path, old = ("space", name), spec.space.get(name)
        if fields is None:
            refuse(
                path, "cannot be removed, since results were measured with it: fix it, with equal ends or one choice"
            )
        if old is None and "type" not in fields:
            refuse(path, f"is not a parameter: {suggest(name, spec.space)} A new one needs `type` and `was`")
        whole = fields if old is None or "type" in fields else old.model_dump() | dict(fields)
        changed[name] = _validated(_PARAMETER, {key: item for key, item in whole.items() if key != "was"}, path)
        if old is not None:
            _check_same_kind(old, changed[name], path)
    check_steps(changed)
    return spec.space | changed


def _check_same_kind(old: Parameter, new: Parameter, path: Path) -> None:
    """Refuses a change after which no earlier result would be a point of the space."""
    if old.type != new.type and {old.type, new.type} not in _INTERCHANGEABLE:
        refuse((*path, "type"), f"cannot change from {old.type} to {new.type}: {_NEW_JOB}")
    if difference := difference_in_shape(new.kind(), old.kind()):
        refuse(path, f"{difference}, so no result so far would fit it: {_NEW_JOB}")


def _was(
    spec: JobSpec, parameters: Mapping[str, Parameter], given: Mapping[str, Any], earlier: Mapping[str, Any]
) -> dict[str, Any]:
    was = {}
    for name, fields in given.items():
        path, old = ("space", name, "was"), (spec.space or {}).get(name)
        if "was" not in fields:
            if old is None:
                refuse(path, "is required for a new parameter: give the value that it had in the results so far")
        elif old is None or old.when != parameters[name].when:
            was[name] = fields["was"]
        elif name not in earlier or identity(earlier[name]) != identity(fields["was"]):
            refuse(path, "is only for a new parameter, and each result already has a value for this one: remove it")
    return was


def _checked(space: Space, name: str, was: Any) -> Any:
    """It is a measured value, so it may lie beyond the bounds."""
    try:
        return as_measured(space.parameters[name], was)
    except ValueError as error:
        refuse(("space", name, "was"), str(error))


def _metrics(spec: JobSpec, given: list[dict[str, Any]]) -> list[Metric]:
    if spec.metrics is None:
        refuse(("metrics",), f"does not go with this job, which has no named metrics: {_NEW_JOB}")
    metrics, seen = {metric.name: metric for metric in spec.metrics}, set[str]()
    for index, fields in enumerate(given):
        path, name = ("metrics", index), fields.get("name")
        if not isinstance(name, str) or name not in metrics:
            refuse((*path, "name"), f"{quote(name)} is not a metric of this job: {suggest(name, metrics)}")
        if name in seen:
            refuse((*path, "name"), f"{quote(name)} is listed twice: join the two into one metric")
        seen.add(name)
        old = metrics[name].model_dump(exclude=set(LIMITS))
        metrics[name] = _validated(_METRIC, old | fields, path)
        for field, item in metrics[name].model_dump(exclude=set(LIMITS)).items():
            if item != old[field]:
                refuse((*path, field), f"cannot change, and only a metric's limits can: {_NEW_JOB}")
    return list(metrics.values())


def _check_callback(old: JobSpec, new: JobSpec) -> None:
    """A service that never gets a new parameter would have its results recorded at values that it did not use."""
    objective = new.objective
    if isinstance(objective, CallbackObjective) and not objective.sends_trials:
        sent = {name.partition("[")[0] for name in names_in([objective.url, objective.request])}
        for name in sorted((new.space or {}).keys() - (old.space or {}).keys() - sent):
            hint = f"send `objective` too, with {{{name}}} in its `request` or `url`"
            refuse(("space", name), f"would never reach the callback: {hint}")


def _validated(adapter: TypeAdapter[T], fields: Mapping[str, Any], path: Path) -> T:
    try:
        return adapter.validate_python(fields)
    except ValidationError as error:
        where, text = faults_of(error)[0]
        refuse((*path, *where), text)
