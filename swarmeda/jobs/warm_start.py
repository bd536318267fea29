"""`initial_from`: the results of earlier jobs, as points for a new one."""

from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from swarmeda.parsing.validation import Path, quote, refuse, suggest
from swarmeda.space.compound import difference_in_shape
from swarmeda.spec.fit import SUM_OF_SQUARES
from swarmeda.spec.job import JobSpec
from swarmeda.spec.points import KnownPoint, check_point

Row = dict[str, Any]


def inherit(spec: JobSpec, earlier: JobSpec, rows: Iterable[Row], best: Row | None, path: Path) -> list[KnownPoint]:
    """Results outside the new space are carried too. If the best is one of them, it is also moved inside and tried."""
    _check_fit(spec, earlier, path)
    readable = (row for row in rows if not row["excluded"] and _fits(spec, row["x"]))
    points = [_as_point(spec, earlier, row) for row in readable]
    is_carried = best and any(point.x == best["x"] for point in points)
    if best and (not is_carried or spec.search_space.outside(spec.params_of([best["x"]]))[0]):
        points.append(KnownPoint(x=_moved_inside(spec, earlier, best["x"])))
    return points


def _check_fit(spec: JobSpec, earlier: JobSpec, path: Path) -> None:
    ours, theirs = list(spec.search_space.parameters), list(earlier.search_space.parameters)
    if spec.search_space.names is None or earlier.search_space.names is None:
        if ours != theirs:
            refuse(path, f"has {len(theirs)} parameters that are not this job's {len(ours)}: give both the same ones")
    elif odd := sorted(set(ours) ^ set(theirs)):
        refuse(path, f"differs from this job in the parameter {quote(odd[0])}: give both the same ones")
    for name, kind in spec.search_space.parameters.items():
        if difference := difference_in_shape(kind, earlier.search_space.parameters[name]):
            refuse(path, f"its results do not fit here, since {quote(name)} {difference}: use learn_from")
    new, old = spec.metric_schema, earlier.metric_schema
    for name, part in new.observations.slices.items() if new.observations else ():
        before = old.observations.slices.get(name) if old.observations else None
        if before is None or before.stop - before.start != part.stop - part.start:
            refuse(path, f"has no lists of {part.stop - part.start:,} numbers for {quote(name)}, which this job fits")
    if new.named and old.named:
        for name in (new.names[column] for column in new.required):
            if name not in old.names:
                refuse(path, f"has no metric {quote(name)}: {suggest(name, old.names)}")
    elif len(new.required) != len(old.required) or (new.named != old.named and len(new.required) > 1):
        refuse(path, "measures other things than this job: give both the same metrics, or the same constraints")


def _fits(spec: JobSpec, x: Any) -> bool:
    """It does not if it has a choice that the new job lacks."""
    try:
        check_point(x, spec.search_space, (), is_measured=True)
    except ValidationError:
        return False
    return True


def _as_point(spec: JobSpec, earlier: JobSpec, row: Row) -> KnownPoint:
    """Between jobs with metrics, numbers go by name, since another may be the first objective now."""
    if not (spec.metric_schema.named and earlier.metric_schema.named):
        return KnownPoint.model_validate(row)
    if row["stopped_at_step"] is not None and spec.metric_schema.names[0] == earlier.metric_schema.names[0]:
        return KnownPoint.model_validate(row)
    fields = {name: row[name] for name in ("x", "metrics", "notes", "attributes", "error")}
    if spec.metric_schema.observations is not None:
        lists = row.get("series", {})
        fields["metrics"] = row["metrics"] | {name: lists.get(name) for name in spec.metric_schema.observations.slices}
    elif earlier.metric_schema.observations is not None:
        fields["metrics"] = row["metrics"] | {SUM_OF_SQUARES: row["value"]}
    return KnownPoint(**fields)


def _moved_inside(spec: JobSpec, earlier: JobSpec, x: Any) -> Any:
    space = spec.search_space
    params, _ = space.translate(earlier.params_of([x]), earlier.search_space)
    return space.show(space.decode(space.encode(params)))[0]
